import { emptyKey, type Part, type Rules, rulesOf } from '../engine/state.ts';
import { type Firing, step } from '../engine/step.ts';
import { END_OF_TIME, NEVER } from '../model/instant.ts';
import type { KeyId } from '../model/key.ts';
import type { Stage } from '../model/plan.ts';
import { KeptParts } from './kept-parts.ts';
import { Parts } from './parts.ts';

/** The time of every row when the pipeline names none, and the clock. Fixed, so that runs agree. */
export const NO_TIME = 0;

/** Few enough parts for the windows made of them to be collected young. */
const BUNDLE_SIZE = 512;

/** One stage on bounded input: it takes all of its elements, and then fires each window once. */
export class BoundedStage {
  readonly rules: Rules;
  /** How close to 1970 the start of any bundle has been. */
  nearestTo1970 = NEVER;

  /** How far an element reaches past its slice's start: a session's gap, or else just that instant. */
  readonly #reachMs: number;
  readonly #parts: Parts | KeptParts;

  constructor({ windowing, reducer }: Stage) {
    this.rules = rulesOf(windowing, reducer);
    const { windows, givenBounds } = this.rules;
    this.#parts = givenBounds ? new KeptParts(reducer) : new Parts(reducer);
    this.#reachMs = windows.kind === 'sessions' && !givenBounds ? windows.gapMs : 1;
  }

  /** `start` is that of the element's window, if the rules have `givenBounds`. */
  add(key: KeyId, slice: number, input: unknown, start = slice): void {
    this.#parts.add(key, start, slice + this.#reachMs, input);
  }

  keys(): KeyId[] {
    return this.#parts.keys();
  }

  /** By key and then by time. */
  *firings(): Generator<[KeyId, Iterable<Firing>]> {
    for (const key of this.keys().sort()) {
      for (const bundle of this.#bundlesOf(this.#parts.take(key))) {
        this.nearestTo1970 = Math.min(this.nearestTo1970, Math.abs(bundle[0]?.start ?? NEVER));
        yield [key, step(this.rules, emptyKey(), bundle, END_OF_TIME, NO_TIME, key)];
      }
    }
  }

  /**
   * A key's parts, cut only where no window spans the cut. Each window is still made in one step, but
   * a key with a million of them does not hold them all at once.
   */
  *#bundlesOf(parts: Iterable<Part>): Generator<Part[]> {
    let bundle: Part[] = [];
    for (const part of parts) {
      if (bundle.length >= BUNDLE_SIZE && this.#areApart(bundle.at(-1) as Part, part)) {
        yield bundle;
        bundle = [];
      }
      bundle.push(part);
    }
    yield bundle;
  }

  #areApart(earlier: Part, { start }: Part): boolean {
    const { assigner, givenBounds, fillMs } = this.rules;
    // Empty windows are made one at a time, but in one walk over all of the others.
    if (fillMs) return false;
    if (givenBounds) return true;
    const firstEnd = assigner.endAfter(start, start);
    return firstEnd !== NEVER && assigner.startOf(start, firstEnd) > earlier.start;
  }
}
