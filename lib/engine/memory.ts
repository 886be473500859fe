import { asBigInt } from '../model/fingerprint.ts';
import { START_OF_TIME } from '../model/instant.ts';
import { type Plan, RECEIPT_LIFE_MS } from '../model/plan.ts';
import { type BodyParser, type Delivery, Digest } from './digest.ts';
import { type Arrival, addBundle, advance, type KeyFiring, type Keys, lateOutputs } from './keys.ts';
import type { Output } from './output.ts';
import { PaneWriter } from './panes.ts';
import { type Rules, rulesOf } from './state.ts';

/** A whole stream in one process: what ingest and fire do, with nothing stored between them. */
export class MemoryStream {
  readonly #plan: Plan;
  readonly #rules: Rules;
  readonly #parse: BodyParser;
  readonly #writer: PaneWriter;
  readonly #keys: Keys = new Map();
  /** When each receipt is forgotten. */
  readonly #receipts = new Map<bigint, number>();
  #watermark = START_OF_TIME;

  constructor(plan: Plan, parse: BodyParser) {
    this.#parse = parse;
    this.#plan = plan;
    this.#rules = rulesOf(plan.stages[0].windowing, plan.stages[0].reducer);
    this.#writer = new PaneWriter(plan.stages[0]);
  }

  /** Adds messages as one bundle. */
  send(deliveries: readonly Delivery[], clock: number): Output[] {
    const digest = new Digest(this.#plan, this.#rules, this.#parse, this.#watermark);
    for (const delivery of deliveries) digest.add(delivery);
    const arrivals: Arrival[] = [];
    for (const contribution of digest.contributions) {
      const receipt = asBigInt(contribution);
      if ((this.#receipts.get(receipt) ?? START_OF_TIME) >= clock) continue;
      this.#receipts.set(receipt, clock + RECEIPT_LIFE_MS);
      arrivals.push({ ...contribution, receipt });
    }
    const late = arrivals.flatMap((arrival) => lateOutputs(this.#rules, arrival, this.#watermark));
    const panes = this.#write(addBundle(this.#rules, this.#keys, arrivals, this.#watermark, clock));
    return [...digest.rejected, ...late, ...panes];
  }

  advance(watermark: number, clock: number): Output[] {
    this.#watermark = Math.max(this.#watermark, watermark);
    return this.#write(advance(this.#rules, this.#keys, this.#watermark, clock));
  }

  #write(firings: Iterable<KeyFiring>): Output[] {
    const outputs: Output[] = [];
    for (const [key, firing] of firings) this.#writer.write(key, firing, outputs);
    return outputs;
  }
}
