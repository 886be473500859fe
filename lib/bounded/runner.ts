import type { Output } from '../engine/output.ts';
import { PaneWriter } from '../engine/panes.ts';
import { emptyKey, type Part, type Rules, rulesOf } from '../engine/state.ts';
import { step } from '../engine/step.ts';
import { DAY } from '../model/duration.ts';
import { Fingerprint } from '../model/fingerprint.ts';
import { END_OF_TIME, NEVER } from '../model/instant.ts';
import type { KeyId } from '../model/key.ts';
import type { Plan } from '../model/plan.ts';
import { EventReader } from '../model/reader.ts';
import { FingerprintSet } from './fingerprint-set.ts';
import { Parts } from './parts.ts';

/** The time of every row when the pipeline names none, and the clock. Fixed, so that runs agree. */
const NO_TIME = 0;

/** Outputs are handed on in blocks of about this many, to be written at once. */
const BLOCK_SIZE = 256;

/** Few enough parts for the windows made of them to be collected young. */
const BUNDLE_SIZE = 512;

/**
 * Runs a pipeline on bounded input, where nothing is late. `add` combines events by key and slice, and
 * `finish` gives them to the engine with time at its end. The two share nothing but the parts, and keys are
 * independent in both.
 */
export class BoundedRunner {
  /** How many events were skipped for an id that had been seen. */
  repeats = 0;
  /** Whether `finish` met events timed where small counts of milliseconds land. */
  sawEarly1970 = false;

  readonly #plan: Plan;
  readonly #rules: Rules;
  readonly #reader: EventReader;
  /** How far an element reaches past its slice's start: a session's gap, or else just that instant. */
  readonly #reachMs: number;
  readonly #parts: Parts;
  readonly #receipts = new FingerprintSet();
  readonly #receipt = new Fingerprint();

  constructor(plan: Plan) {
    const { windows } = plan.stages[0].windowing;
    this.#plan = plan;
    this.#rules = rulesOf(plan.stages[0].windowing, plan.stages[0].reducer);
    this.#reader = new EventReader(plan);
    this.#parts = new Parts(plan.stages[0].reducer);
    this.#reachMs = windows.kind === 'sessions' ? windows.gapMs : 1;
  }

  /** Throws a Rejection if the event cannot be used, in which case none of it counts. */
  add(event: unknown): void {
    const reader = this.#reader;
    reader.read(event, NO_TIME);
    const { size, id } = reader;
    // Elements of one event may share a receipt without being repeats of each other.
    const fresh = id !== undefined && size > 1 ? new Set<string>() : undefined;
    let counted = 0;
    for (let i = 0; i < size; i++) {
      const key = reader.keys[i] as KeyId;
      const slice = this.#rules.assigner.sliceOf(reader.times[i] as number);
      if (id !== undefined && !this.#isFresh(id, key, i === 0 ? 0 : slice - this.#firstSlice(), fresh))
        continue;
      this.#parts.add(key, slice, slice + this.#reachMs, reader.inputs[i]);
      counted++;
    }
    if (counted === 0 && size > 0) this.repeats++;
  }

  /** One pane for each window, by key and then by time. A key's memory is freed as its panes go out. */
  *finish(): Generator<Output[]> {
    const writer = new PaneWriter(this.#plan.stages[0]);
    let block: Output[] = [];
    for (const key of this.#parts.keys().sort()) {
      for (const bundle of this.#bundlesOf(this.#parts.take(key))) {
        this.sawEarly1970 ||= this.#reader.hasEventTime && Math.abs(bundle[0]?.start ?? NEVER) < 32 * DAY;
        for (const firing of step(this.#rules, emptyKey(), bundle, END_OF_TIME, NO_TIME)) {
          writer.write(key, firing, block);
          if (block.length < BLOCK_SIZE) continue;
          yield block;
          block = [];
        }
      }
    }
    if (block.length > 0) yield block;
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
    const { assigner } = this.#rules;
    const firstEnd = assigner.endAfter(start, start);
    return firstEnd !== NEVER && assigner.startOf(start, firstEnd) > earlier.start;
  }

  #firstSlice(): number {
    return this.#rules.assigner.sliceOf(this.#reader.times[0] as number);
  }

  /** The receipt is the one that a stream makes, so a file and a stream agree on what a repeat is. */
  #isFresh(id: string, key: KeyId, sliceStep: number, ofThisEvent: Set<string> | undefined): boolean {
    const receipt = this.#receipt.reset().text(id).text(key).integer(sliceStep);
    const isNew = this.#receipts.add(receipt);
    if (ofThisEvent === undefined) return isNew;
    const name = `${receipt.high},${receipt.low}`;
    if (isNew) ofThisEvent.add(name);
    return ofThisEvent.has(name);
  }
}
