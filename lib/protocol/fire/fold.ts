import { type Feed, type StageWriter, writerFor } from '../../engine/feed.ts';
import { type Arrival, type KeyFiring, lateOutputs } from '../../engine/keys.ts';
import type { Output } from '../../engine/output.ts';
import { PaneWriter } from '../../engine/panes.ts';
import { type KeyState, NO_IDS, type Rules } from '../../engine/state.ts';
import type { Firing } from '../../engine/step.ts';
import type { KeyId } from '../../model/key.ts';
import { type Address, type Deployment, type Fired, isLastStage, rulesIn } from '../deployment.ts';
import { accumulatorsOf, type Head } from '../stored/heads.ts';
import type { StoredArrival } from '../stored/partial-bytes.ts';
import {
  cursorAfter,
  epochAt,
  type Partial,
  type PartialRange,
  partialsAt,
  readPartials,
} from '../stored/partials.ts';
import { type Receipt, uncounted } from '../stored/receipts.ts';
import { type Spillable, Spills, spillable, spillableAccumulators } from '../stored/spill.ts';
import { idsKeptFrom } from './keeping.ts';
import { Minder, type Work } from './minder.ts';
import { moved } from './moved.ts';
import { writeObserved } from './observed.ts';

/** What the folds of one invocation share. */
export interface Budget {
  /** The memory that they may still fill with partials. The rest waits for a later invocation. */
  bytes: number;
  readonly minder: Minder;
}

/** A key that computes for this long without a break is set aside, and is given longer by itself. */
const PATIENCE_MS = 10_000;

export function newBudget({ runtime }: Deployment, patienceMs = PATIENCE_MS): Budget {
  return { bytes: 300 * 1024 * 1024, minder: new Minder(patienceMs * (runtime.settings.patience ?? 1)) };
}

const MAX_READING_MS = 15_000;

/** One key's arrivals of one epoch. All of an epoch's batches saw one watermark. */
interface Bundle {
  readonly epoch: number;
  readonly watermark: number;
  readonly clock: number;
  readonly arrivals: StoredArrival[];
}

/** What the replay of one key came to. */
interface Yield {
  readonly outputs: Output[];
  readonly feeds: Feed[];
  readonly fired: Fired[];
  readonly counted: (Arrival & Receipt)[];
}

/**
 * Brings a head forward in memory. It reads the new partials, and then replays them through the engine
 * one key at a time, so that a key on which the user's code fails spoils no other. It commits nothing.
 */
export class Folding {
  readonly rules: Rules;
  readonly spills: Spills;
  readonly outputs: Output[] = [];
  /** The panes for the next stage. */
  readonly feeds: Feed[] = [];
  /** Kept only for an observer. */
  readonly fired: Fired[] = [];
  /** The receipts that were new. */
  readonly counted: (Arrival & Receipt)[] = [];
  /** What it has taken from the budget. It is 0 if there were no partials. */
  bytes = 0;
  repeats = 0;
  cursor: string;
  watermark: number;
  /** False if there were more partials than one fold takes. */
  complete = true;

  readonly #deployment: Deployment;
  readonly #head: Head;
  readonly #budget: Budget;
  readonly #writer: StageWriter;
  readonly #bundles = new Map<KeyId, Bundle[]>();
  readonly #rules = new Map<number, Rules>();
  #unseen = new Set<bigint>();
  #clock = 0;

  /** The head's keys are changed in place. */
  constructor(deployment: Deployment, head: Head, budget: Budget, use: 'commit' | 'look' = 'commit') {
    const { runtime, plan, stage, index, rules } = deployment;
    this.#budget = budget;
    this.#deployment = deployment;
    this.#head = head;
    this.#writer = writerFor(plan, index, deployment.era.idSalts[index]);
    this.rules = { ...rules, accumulators: spillableAccumulators(stage.reducer) };
    this.spills = new Spills(runtime, stage.reducer, use === 'commit');
    this.cursor = head.cursor;
    this.watermark = head.watermark;
  }

  /** Reads an address's partials up to the end of an epoch. */
  readUpTo(address: Address, to: { epoch: number; watermark: number; clock: number }): Promise<void> {
    return this.read(partialsAt(this.#deployment, address, this.cursor, cursorAfter(to.epoch)), to);
  }

  /**
   * Reads partials, and settles the watermark and the clock that the replay ends at. It runs no user's code.
   * No partial is taken to have come at a watermark past `ceiling`.
   */
  async read(
    range: PartialRange,
    { watermark, clock }: { watermark: number; clock: number },
    ceiling = Infinity,
  ): Promise<void> {
    const { runtime, plan, index } = this.#deployment;
    const partials = await this.#partialsIn(range);
    const arrivals = partials.flatMap((partial) => partial.arrivals).filter(({ inSegment }) => !inSegment);
    // A pane that is sent again always has the time that it had.
    const horizonMs = index === 0 ? plan.source.repeatHorizonMs : 0;
    this.#unseen = await uncounted(
      runtime,
      this.#head.receipts,
      arrivals,
      horizonMs,
      idsKeptFrom(this.#deployment, this.#head),
    );
    for (const ofEpoch of byEpoch(partials)) this.#bundle(ofEpoch, ceiling);
    if (this.complete) {
      if (this.cursor < range.to) this.cursor = range.to;
      this.watermark = Math.max(this.watermark, watermark);
    }
    this.#clock = this.complete ? clock : (partials.at(-1) as Partial).clock;
  }

  /** The keys that have open windows or new events, less those that are set aside. */
  keys(): KeyId[] {
    const { keys, aside } = this.#head;
    return [...new Set([...keys.keys(), ...this.#bundles.keys()])].filter((key) => !aside.has(key));
  }

  hasArrivals(key: KeyId): boolean {
    return this.#bundles.has(key);
  }

  /** Replays some keys. Gives those that failed, whose state is then spoilt, with what they threw. */
  async replay(keys: readonly KeyId[]): Promise<Map<KeyId, unknown>> {
    const yields = new Map<KeyId, Yield>();
    const failed = await this.#budget.minder.each(keys, (key) => {
      const into: Yield = { outputs: [], feeds: [], fired: [], counted: [] };
      yields.set(key, into);
      return this.#replay(key, into);
    });
    for (const [key, { outputs, feeds, fired, counted }] of yields) {
      if (failed.has(key)) continue;
      for (const output of outputs) this.outputs.push(output);
      for (const feed of feeds) this.feeds.push(feed);
      for (const each of fired) this.fired.push(each);
      for (const receipt of counted) this.counted.push(receipt);
    }
    return failed;
  }

  /** A firing as the results queue would get it, whatever the stage. It changes nothing. */
  async show(key: KeyId, firing: Firing): Promise<Output[]> {
    const acc = firing.acc as Spillable;
    await this.spills.load(acc);
    return this.#shown(key, { ...firing, acc: this.spills.whole(acc) });
  }

  #shown(key: KeyId, firing: Firing): Output[] {
    const { stage, index } = this.#deployment;
    const [window, outputs] = [{ ...firing.window, sent: NO_IDS }, [] as Output[]];
    new PaneWriter(stage, index).write(key, { ...firing, window }, outputs);
    return outputs;
  }

  /** Gives firings their values. */
  *#write(firings: Iterable<KeyFiring>, into: Yield): Work {
    for (const [key, firing] of firings) {
      const acc = firing.acc as Spillable;
      if (acc.spills.length > 0) yield () => this.spills.load(acc);
      const whole = { ...firing, acc: this.spills.whole(acc) };
      if (this.#deployment.observer?.fired === undefined)
        this.#writer.write(key, whole, into.outputs, into.feeds);
      else {
        const show = isLastStage(this.#deployment) ? undefined : () => this.#shown(key, whole);
        into.fired.push(writeObserved(this.#writer, this.#deployment.stage.reducer, key, whole, into, show));
      }
    }
  }

  async #partialsIn(range: PartialRange): Promise<Partial[]> {
    const { runtime } = this.#deployment;
    const startedAt = runtime.now();
    const partials: Partial[] = [];
    for await (const partial of readPartials(this.#deployment, range, this.#head.tag === null)) {
      if (partials.length > 0 && (this.#budget.bytes <= 0 || runtime.now() - startedAt > MAX_READING_MS)) {
        this.complete = false;
        break;
      }
      partials.push(partial);
      this.cursor = partial.cursor;
      this.bytes += partial.bytes;
      this.#budget.bytes -= partial.bytes;
    }
    return partials;
  }

  #bundle(partials: readonly Partial[], ceiling: number): void {
    const { epoch, watermark: seen } = partials[0] as Partial;
    const watermark = Math.min(seen, ceiling);
    const clock = partials.reduce((least, partial) => Math.min(least, partial.clock), Infinity);
    for (const arrival of partials.flatMap(({ arrivals }) => arrivals)) {
      const bundles = this.#bundles.get(arrival.key);
      const last = bundles?.at(-1);
      if (last?.epoch === epoch) last.arrivals.push(arrival);
      else {
        const bundle = { epoch, watermark, clock, arrivals: [arrival] };
        if (bundles?.push(bundle) === undefined) this.#bundles.set(arrival.key, [bundle]);
      }
    }
    this.watermark = Math.max(this.watermark, watermark);
  }

  #rulesIn(epoch: number): Rules {
    const rules = this.#rules.get(epoch) ?? {
      ...rulesIn(this.#deployment, epoch),
      accumulators: this.rules.accumulators,
    };
    this.#rules.set(epoch, rules);
    return rules;
  }

  *#replay(key: KeyId, into: Yield): Work {
    const { outputs, counted } = into;
    const { keys } = this.#head;
    const { era, plan } = this.#deployment;
    const own = new Map<KeyId, KeyState>(keys.has(key) ? [[key, keys.get(key) as KeyState]] : []);
    for (const { epoch, arrivals, watermark, clock } of this.#bundles.get(key) ?? []) {
      const rules = this.#rulesIn(epoch);
      const bundle: Arrival[] = [];
      for (const arrival of arrivals) {
        if (!arrival.inSegment && !this.#unseen.delete(arrival.receipt)) {
          this.repeats += arrival.count;
          continue;
        }
        if (!arrival.inSegment) counted.push(arrival);
        for (const output of lateOutputs(rules, arrival, watermark, plan.source.watermark))
          outputs.push(output);
        bundle.push({ ...arrival, acc: spillable(arrival.acc) });
      }
      yield* this.#write(moved(era, rules, own, bundle, watermark, clock), into);
    }
    const rules = this.#rulesIn(epochAt(this.cursor));
    yield* this.#write(moved(era, rules, own, undefined, this.watermark, this.#clock), into);
    if (!this.#deployment.stage.reducer.small)
      for (const acc of accumulatorsOf(own)) yield* this.spills.shrink(acc);
    if (own.has(key)) keys.set(key, own.get(key) as KeyState);
    else keys.delete(key);
  }
}

function byEpoch(partials: readonly Partial[]): Iterable<Partial[]> {
  const epochs = new Map<number, Partial[]>();
  for (const partial of partials) {
    if (epochs.get(partial.epoch)?.push(partial) === undefined) epochs.set(partial.epoch, [partial]);
  }
  return epochs.values();
}
