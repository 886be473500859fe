import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadPipeline } from '../load/index.ts';
import type { Plan } from '../model/plan.ts';

const POLL_MS = 100;

/** Changes when a file is written, replaced, removed or made. */
function stampOf(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch {
    return 'missing';
  }
}

/**
 * A pipeline's file and the files that it imports. They are few, so it polls them by name: unlike a
 * watcher, that follows an editor that saves by renaming, and works on shared folders.
 */
export class PipelineSource {
  /** The user's files, as of the last load that worked. */
  files: readonly string[] = [];
  readonly #entry: string;
  #stamps = new Map<string, string>();

  constructor(entry: string) {
    this.#entry = entry;
  }

  async load(): Promise<Plan> {
    // Stamped before they are read, so that a save during the load is not missed.
    const before = new Map([...this.#stamps.keys()].map((path) => [path, stampOf(path)]));
    const watch = (paths: readonly string[]): void => {
      this.#stamps = new Map(paths.map((path) => [path, before.get(path) ?? stampOf(path)]));
    };
    let read: string[] = [];
    try {
      const plan = await loadPipeline(this.#entry, { onFiles: (files) => (read = files) });
      this.files = read;
      watch(read);
      return plan;
    } catch (error) {
      // The fix may be a file that is not there yet, which shows as a change to its folder.
      watch([...this.files, ...read].flatMap((file) => [file, dirname(file)]));
      throw error;
    }
  }

  /** Resolves to true once a file has changed since the last load and come to rest, or to false on `signal`. */
  async changed(signal: AbortSignal): Promise<boolean> {
    const loaded = [...this.#stamps.values()].join();
    let last = loaded;
    while (await sleep(POLL_MS, true, { signal }).catch(() => false)) {
      const now = [...this.#stamps.keys()].map(stampOf).join();
      if (now !== loaded && now === last) return true;
      last = now;
    }
    return false;
  }
}
