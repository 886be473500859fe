// The real CLI as a child process, for the tests of `dev` and of its page, and for the latency benchmark.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** A new folder with these files in it. Returns a function from a name to its path. */
export function folderWith(files: Record<string, string>) {
  const folder = mkdtempSync(join(tmpdir(), 'mullion-dev-'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return (name = '') => join(folder, name);
}

export function spawnDev(...args: string[]) {
  const child = spawn(process.execPath, ['--import', 'tsx', 'bin/mullion.ts', 'dev', ...args], { cwd: ROOT });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  }
  const exited = once(child, 'close').then(([status]) => status as number | null);
  return { child, output, exited };
}

/** Starts `mullion dev` on a free port, and resolves once it has printed its URL. */
export async function startDev(...args: string[]) {
  const { child, output, exited } = spawnDev(...args, '--port', '0');
  while (!output.stdout.includes('\n')) {
    if (child.exitCode !== null) throw new Error(`dev ended: ${output.stderr}`);
    await sleep(20);
  }
  const url = /^.*(http:\/\/127\.0\.0\.1:\d+)/.exec(output.stdout)?.[1] as string;
  return {
    url,
    output,
    get: async (path: string) => (await fetch(url + path)).json(),
    post: (path: string, body: unknown, headers = {}) =>
      fetch(url + path, {
        method: 'POST',
        headers,
        body: typeof body === 'string' ? body : JSON.stringify(body),
      }),
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      return exited;
    },
  };
}

export type Dev = Awaited<ReturnType<typeof startDev>>;
