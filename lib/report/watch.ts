import { Account } from '../engine/account.ts';
import { type Rules, rulesOf } from '../engine/state.ts';
import { DAY } from '../model/duration.ts';
import type { KeyId } from '../model/key.ts';
import type { Plan } from '../model/plan.ts';
import type { EventReader } from '../model/reader.ts';
import type { Findings } from './warnings.ts';

/** Keys past these are not compared with each other. */
const MOST_KEYS = 100_000;

/** Follows events that something else combines, to say what becomes of them. */
export class Watch implements Findings {
  readonly plan: Plan;
  readonly account: Account;
  hasSmallTimes = false;
  readonly #rules: Rules;
  readonly #keys = new Set<KeyId>();

  /** With the watch of an `earlier` pipeline, it knows the ids that that one saw. */
  constructor(plan: Plan, earlier?: Watch) {
    const [{ windowing, reducer }] = plan.stages;
    this.plan = plan;
    this.account = new Account(earlier?.account);
    this.#rules = rulesOf(windowing, reducer);
  }

  get keys(): KeyId[] {
    return [...this.#keys];
  }

  /** Takes the event that `reader` has just read, which meets this watermark. */
  add(reader: EventReader, event: unknown, watermark: number): void {
    this.account.add(reader, event, this.#rules, watermark);
    this.hasSmallTimes ||= Math.abs(reader.newest ?? Infinity) < 32 * DAY;
    for (let i = 0; i < reader.size && this.#keys.size < MOST_KEYS; i++)
      this.#keys.add(reader.keys[i] as KeyId);
  }
}
