import type { Row } from '../../aws/calls.ts';
import { type Arrival, addBundle, advance, type KeyFiring, lateOutputs } from '../../engine/keys.ts';
import type { Output } from '../../engine/output.ts';
import { PaneWriter } from '../../engine/panes.ts';
import type { Rules } from '../../engine/state.ts';
import type { Address, Deployment } from '../deployment.ts';
import type { Head } from '../stored/heads.ts';
import type { Task } from '../stored/messages.ts';
import { cursorAfter, type Partial, readPartials } from '../stored/partials.ts';
import { type Receipt, uncounted } from '../stored/receipts.ts';
import { expiresAt } from '../stored/rows.ts';
import { type Spillable, Spills, spillable, spillableAccumulators } from '../stored/spill.ts';

/** The memory that the folds of one invocation may still fill with partials. The rest waits for a later one. */
export interface Budget {
  bytes: number;
}

export function newBudget(): Budget {
  return { bytes: 300 * 1024 * 1024 };
}

const MAX_READING_MS = 15_000;

/** Brings a head forward in memory, by replaying its new partials through the engine. It commits nothing. */
export class Folding {
  readonly rules: Rules;
  readonly spills: Spills;
  readonly outputs: Output[] = [];
  /** The receipts that were new. */
  readonly counted: Receipt[] = [];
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
  readonly #writer: PaneWriter;

  /** The head's keys are changed in place. */
  constructor(deployment: Deployment, head: Head, budget: Budget) {
    this.#budget = budget;
    this.#deployment = deployment;
    this.#head = head;
    this.#writer = new PaneWriter(deployment.stage);
    this.rules = { ...deployment.rules, accumulators: spillableAccumulators(deployment.stage.reducer) };
    this.spills = new Spills(deployment.runtime, deployment.stage.reducer);
    this.cursor = head.cursor;
    this.watermark = head.watermark;
  }

  async upTo(
    address: Address,
    { epoch, watermark, clock }: Pick<Task, 'epoch' | 'watermark' | 'clock'>,
  ): Promise<void> {
    const partials = await this.#read(address, epoch);
    const { runtime, plan } = this.#deployment;
    const arrivals = partials.flatMap((partial) => partial.arrivals);
    const unseen = await uncounted(runtime, this.#head.receipts, arrivals, plan.source.repeatHorizonMs);
    for (const bundle of byEpoch(partials)) await this.#add(bundle, unseen);
    if (this.complete) {
      if (this.cursor < cursorAfter(epoch)) this.cursor = cursorAfter(epoch);
      this.watermark = Math.max(this.watermark, watermark);
    }
    const now = this.complete ? clock : (partials.at(-1) as Partial).clock;
    await this.write(advance(this.rules, this.#head.keys, this.watermark, now), this.outputs);
  }

  /** Gives firings their values. */
  async write(firings: Iterable<KeyFiring>, outputs: Output[]): Promise<void> {
    for (const [key, firing] of firings) {
      this.#writer.write(key, { ...firing, acc: await this.spills.whole(firing.acc as Spillable) }, outputs);
    }
  }

  async #read(address: Address, epoch: number): Promise<Partial[]> {
    const { runtime } = this.#deployment;
    const startedAt = runtime.now();
    // DynamoDB may reclaim a head before the older partials that it had folded. They must not count again.
    const isWanted = (row: Row): boolean =>
      this.#head.tag !== null || (row.expires as number) > expiresAt(startedAt);
    const partials: Partial[] = [];
    for await (const partial of readPartials(this.#deployment, address, this.cursor, epoch, isWanted)) {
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

  /** All of an epoch's batches saw one watermark, and make one bundle. */
  async #add(partials: readonly Partial[], unseen: Set<bigint>): Promise<void> {
    const { watermark } = partials[0] as Partial;
    const clock = partials.reduce((least, partial) => Math.min(least, partial.clock), Infinity);
    const bundle: Arrival[] = [];
    for (const arrival of partials.flatMap(({ arrivals }) => arrivals)) {
      if (!unseen.delete(arrival.receipt)) {
        this.repeats += arrival.count;
        continue;
      }
      this.counted.push(arrival);
      for (const output of lateOutputs(this.rules, arrival, watermark)) this.outputs.push(output);
      bundle.push({ ...arrival, acc: spillable(arrival.acc) });
    }
    this.watermark = Math.max(this.watermark, watermark);
    await this.write(addBundle(this.rules, this.#head.keys, bundle, watermark, clock), this.outputs);
  }
}

function byEpoch(partials: readonly Partial[]): Iterable<Partial[]> {
  const epochs = new Map<number, Partial[]>();
  for (const partial of partials) {
    if (epochs.get(partial.epoch)?.push(partial) === undefined) epochs.set(partial.epoch, [partial]);
  }
  return epochs.values();
}
