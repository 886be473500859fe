import type { Part } from '../engine/state.ts';
import type { Reducer } from '../model/combiner.ts';
import type { KeyId } from '../model/key.ts';

/** Each key's elements, combined by the window that they came in. Windows that overlap stay apart. */
export class KeptParts {
  readonly #reducer: Reducer;
  /** By key and end. Only sessions and calendar windows can share an end and differ in their start. */
  readonly #parts = new Map<KeyId, Map<number, Part[]>>();

  constructor(reducer: Reducer) {
    this.#reducer = reducer;
  }

  add(key: KeyId, start: number, end: number, input: unknown): void {
    let ends = this.#parts.get(key);
    if (ends === undefined) {
      ends = new Map();
      this.#parts.set(key, ends);
    }
    const parts = ends.get(end);
    let part = parts?.find((each) => each.start === start);
    if (part === undefined) {
      part = { start, end, count: 0, acc: this.#reducer.create() };
      if (parts?.push(part) === undefined) ends.set(end, [part]);
    }
    part.acc = this.#reducer.add(part.acc, input);
    part.count++;
  }

  keys(): KeyId[] {
    return [...this.#parts.keys()];
  }

  /** Gives up a key's parts, by end and then by start. */
  take(key: KeyId): Part[] {
    const parts = [...(this.#parts.get(key) as Map<number, Part[]>).values()].flat();
    this.#parts.delete(key);
    return parts.sort((a, b) => a.end - b.end || a.start - b.start);
  }
}
