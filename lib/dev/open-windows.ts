import type { Rules } from '../engine/state.ts';
import { NEVER } from '../model/instant.ts';
import type { KeyId } from '../model/key.ts';
import type { Period } from '../model/time/calendar.ts';

/** The windows of one stage that hold something, and whose end the watermark has not reached. */
export class OpenWindows {
  readonly #rules: Rules;
  /** Each slice's window start, where the rules have `givenBounds`. */
  readonly #slices = new Map<number, number | undefined>();
  /** Each key's sessions, in order of time. */
  readonly #sessions = new Map<KeyId, Period[]>();

  constructor(rules: Rules) {
    this.#rules = rules;
  }

  add(key: KeyId, slice: number, givenStart: number | undefined): void {
    const { windows, givenBounds } = this.#rules;
    if (givenBounds || windows.kind !== 'sessions') return void this.#slices.set(slice, givenStart);
    const sessions = this.#sessions.get(key) ?? [];
    this.#sessions.set(key, sessions);
    const from = sessions.findLastIndex(({ end }) => end <= slice) + 1;
    const to = sessions.findLastIndex(({ start }) => start < slice + windows.gapMs) + 1;
    const touched = sessions.slice(from, to);
    sessions.splice(from, touched.length, {
      start: Math.min(slice, touched[0]?.start ?? slice),
      end: Math.max(slice + windows.gapMs, touched.at(-1)?.end ?? slice),
    });
  }

  /** The first window to end after the watermark. Those that end by it are forgotten. */
  next(watermark: number): Period | undefined {
    const { assigner } = this.#rules;
    let next: Period | undefined;
    for (const [slice, start] of this.#slices) {
      const end = assigner.endAfter(slice, Math.max(slice, watermark));
      if (end === NEVER) this.#slices.delete(slice);
      else if (end < (next?.end ?? NEVER)) next = { start: start ?? assigner.startOf(slice, end), end };
    }
    for (const [key, sessions] of this.#sessions) {
      const ended = sessions.findIndex(({ end }) => end > watermark);
      sessions.splice(0, ended < 0 ? sessions.length : ended);
      const [first] = sessions;
      if (first === undefined) this.#sessions.delete(key);
      else if (first.end < (next?.end ?? NEVER)) next = first;
    }
    return next;
  }
}
