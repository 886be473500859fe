import { asBigInt } from '../model/fingerprint.ts';
import { START_OF_TIME } from '../model/instant.ts';
import { type Plan, RECEIPT_LIFE_MS, type Stage } from '../model/plan.ts';
import { type Contribution, type Delivery, Digest } from './digest.ts';
import { contributionsOf, type Feed, type StageWriter, writerFor } from './feed.ts';
import type { BodyParser } from './items.ts';
import { type Arrival, addBundle, advance, type Keys, lateOutputs } from './keys.ts';
import type { Output } from './output.ts';
import { idLifeMs, openFrom } from './remembering.ts';
import { type Rules, rulesOf } from './state.ts';

interface OpenStage {
  readonly stage: Stage;
  readonly rules: Rules;
  readonly writer: StageWriter;
  readonly keys: Keys;
}

/** A whole stream in one process: what ingest and fire do, with nothing stored between them. */
export class MemoryStream {
  readonly #plan: Plan;
  readonly #parse: BodyParser;
  readonly #stages: readonly OpenStage[];
  /** For each receipt: its event's time, and when it is forgotten unless it is an id's and its window is open. */
  readonly #receipts = new Map<bigint, { readonly time: number; readonly until: number }>();
  #watermark = START_OF_TIME;

  constructor(plan: Plan, parse: BodyParser) {
    this.#parse = parse;
    this.#plan = plan;
    this.#stages = plan.stages.map((stage, number) => ({
      stage,
      rules: rulesOf(stage.windowing, stage.reducer),
      writer: writerFor(plan, number),
      keys: new Map(),
    }));
  }

  /** Adds messages as one bundle. */
  send(deliveries: readonly Delivery[], clock: number): Output[] {
    const { rules } = this.#stages[0] as OpenStage;
    const digest = new Digest(this.#plan, rules, this.#parse, this.#watermark);
    for (const delivery of deliveries) digest.add(delivery);
    const arrivals: Arrival[] = [];
    for (const contribution of digest.contributions) {
      const receipt = asBigInt(contribution);
      if (!this.#isNew(receipt, contribution, clock)) continue;
      arrivals.push({ ...contribution, receipt });
    }
    const late = arrivals.flatMap((arrival) =>
      lateOutputs(rules, arrival, this.#watermark, this.#plan.source.watermark),
    );
    return [...digest.rejected, ...late, ...this.#flow(arrivals, undefined, clock)];
  }

  advance(watermark: number, clock: number): Output[] {
    const to = Math.max(this.#watermark, watermark);
    const outputs = this.#flow([], to, clock);
    this.#watermark = to;
    return outputs;
  }

  #isNew(receipt: bigint, { key, slice, time }: Contribution, clock: number): boolean {
    const { rules, keys } = this.#stages[0] as OpenStage;
    const hasIds = this.#plan.source.id !== undefined;
    const first = this.#receipts.get(receipt);
    if (first !== undefined) {
      const state = keys.get(key);
      if (first.until >= clock || (hasIds && state !== undefined && first.time >= openFrom([state])))
        return false;
    }
    this.#receipts.set(receipt, {
      time,
      until: clock + (hasIds ? idLifeMs(rules, slice, time) : RECEIPT_LIFE_MS),
    });
    return true;
  }

  /** Each stage takes all the panes of the one before as a bundle, and only then moves its watermark to `to`. */
  #flow(events: readonly Arrival[], to: number | undefined, clock: number): Output[] {
    const outputs: Output[] = [];
    let feeds: Feed[] | undefined;
    for (const { stage, rules, writer, keys } of this.#stages) {
      const arrivals =
        feeds === undefined
          ? events
          : contributionsOf(stage.reducer, feeds, clock).map((each) => ({
              ...each,
              receipt: asBigInt(each),
            }));
      feeds = [];
      for (const [key, firing] of addBundle(rules, keys, arrivals, this.#watermark, clock))
        writer.write(key, firing, outputs, feeds);
      if (to === undefined) continue;
      for (const [key, firing] of advance(rules, keys, to, clock)) writer.write(key, firing, outputs, feeds);
    }
    return outputs;
  }
}
