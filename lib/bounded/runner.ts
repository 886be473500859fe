import { Account } from '../engine/account.ts';
import type { Output } from '../engine/output.ts';
import { PaneWriter } from '../engine/panes.ts';
import { Relay, type Take } from '../engine/relay.ts';
import type { FedReducer } from '../model/combiners/fed.ts';
import { DAY } from '../model/duration.ts';
import type { KeyId } from '../model/key.ts';
import type { Plan, Stage } from '../model/plan.ts';
import { EventReader } from '../model/reader.ts';
import { BoundedStage, NO_TIME } from './stage.ts';

/** Outputs are handed on in blocks of about this many, to be written at once. */
const BLOCK_SIZE = 256;

/**
 * Runs a pipeline on bounded input, where nothing is late. `add` combines events by key and slice, and
 * `finish` gives them to the engine with time at its end, one stage after another.
 */
export class BoundedRunner {
  /** Of the events that `add` took. Its caller adds those that were rejected. */
  readonly account = new Account();

  readonly #plan: Plan;
  readonly #reader: EventReader;
  readonly #first: BoundedStage;

  constructor(plan: Plan) {
    const [first, ...later] = plan.stages;
    // Each window fires once, and in order, so no stage needs to keep the panes that fed it apart.
    const plain = later.map((stage) => ({ ...stage, reducer: (stage.reducer as FedReducer).inner }));
    this.#plan = { ...plan, stages: [first, ...plain] };
    this.#reader = new EventReader(plan);
    this.#first = new BoundedStage(first);
  }

  /** Throws a Rejection if the event cannot be used, in which case none of it counts. */
  add(event: unknown): void {
    const reader = this.#reader;
    reader.read(event, NO_TIME);
    const { rules } = this.#first;
    this.account.add(reader, event, rules);
    for (let i = 0; i < reader.size; i++) {
      if (!this.account.isFresh[i]) continue;
      const slice = rules.assigner.sliceOf(reader.placings[i] as number);
      this.#first.add(reader.keys[i] as KeyId, slice, reader.inputs[i], reader.starts?.[i]);
    }
  }

  /** How many events were skipped for an id that had been seen. */
  get repeats(): number {
    return this.account.repeated;
  }

  /** The first stage's, until `finish` is called. */
  keys(): KeyId[] {
    return this.#first.keys();
  }

  /** One pane for each window of the last stage, by key and then by time. A key's memory is freed as its panes go out. */
  *finish(): Generator<Output[]> {
    const plan = this.#plan;
    const last = plan.stages.length - 1;
    let block: Output[] = [];
    let stage = this.#first;
    for (let number = 0; number < last; number++) {
      const relay = new Relay(plan, number);
      const next = new BoundedStage(plan.stages[number + 1] as Stage);
      const take: Take = (key, slice, start, input) => next.add(key, slice, input, start);
      for (const [key, firings] of stage.firings())
        for (const firing of firings) relay.pass(key, firing, block, take);
      stage = next;
    }
    const writer = new PaneWriter(plan.stages[last] as Stage, last);
    for (const [key, firings] of stage.firings()) {
      for (const firing of firings) {
        writer.write(key, firing, block);
        if (block.length < BLOCK_SIZE) continue;
        yield block;
        block = [];
      }
    }
    if (block.length > 0) yield block;
  }

  /** Whether `finish` met events timed where small counts of milliseconds land. */
  get sawEarly1970(): boolean {
    return this.#reader.hasEventTime && this.#first.nearestTo1970 < 32 * DAY;
  }
}
