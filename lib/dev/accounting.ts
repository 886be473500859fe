import type { Delivery } from '../engine/digest.ts';
import type { EventReader } from '../model/reader.ts';
import type { RejectedRecord } from '../model/records.ts';
import { fatesOf } from '../report/summary.ts';
import { type WarningKind, warningsOn } from '../report/warnings.ts';
import { Watch } from '../report/watch.ts';
import { counted } from '../terminal/index.ts';
import type { DevSystem } from './system.ts';

/** Under steady traffic, the totals are told once in so many ticks. */
const LONGEST_WAIT_TICKS = 10;

const MOST_ORIGINS = 100_000;

/** Tells what became of the events since the pipeline was loaded, whenever they pause, unless all of them counted. */
export class Accounting {
  readonly #system: DevSystem;
  readonly #say: (line: string) => void;
  #watch: Watch;
  readonly #warnings = new Set<WarningKind>();
  /** How many events had come at the last tick, and when last told. */
  #atTick = 0;
  #told = 0;
  #ticksWaited = 0;
  /** The place of the last event read from each message. One that comes again has an Idempotency-Key in common. */
  readonly #origins = new Map<string, number>();

  constructor(system: DevSystem, say: (line: string) => void) {
    this.#system = system;
    this.#say = say;
    this.#watch = new Watch(system.deployment.plan);
    system.on('read', (...event) => this.#read(...event));
    system.on('delivered', (queue, bodies) => {
      if (queue !== 'rejected') return;
      const events = bodies.filter((body) => (JSON.parse(body) as RejectedRecord).window === undefined);
      this.#watch.account.rejected += events.length;
    });
    system.on('ticked', () => {
      const { total } = this.#watch.account;
      if (total === this.#atTick || ++this.#ticksWaited === LONGEST_WAIT_TICKS) this.tell();
      this.#atTick = total;
    });
    system.on('deployed', () => {
      this.tell();
      this.#watch = new Watch(system.deployment.plan, this.#watch);
      this.#warnings.clear();
      this.#told = 0;
    });
  }

  /** Says what it has not said yet. */
  tell(): void {
    const { account } = this.#watch;
    this.#ticksWaited = 0;
    if (account.total === this.#told) return;
    this.#told = account.total;
    for (const [kind, warning] of warningsOn(this.#watch, this.#warnings)) {
      this.#warnings.add(kind);
      this.#say(warning);
    }
    if (account.counted < account.total)
      this.#say(`${counted(account.total, 'event')} so far: ${fatesOf(account)}.`);
  }

  #read(reader: EventReader, { origin }: Delivery, place: number, event: unknown): void {
    const isAgain = place <= (this.#origins.get(origin) ?? -1);
    if (this.#origins.size === MOST_ORIGINS) this.#origins.clear();
    if (!isAgain) this.#origins.set(origin, place);
    if (isAgain && reader.id === undefined && reader.size > 0) this.#watch.account.repeated++;
    else this.#watch.add(reader, event, this.#system.watermark);
  }
}
