import { MINUTE } from '../model/duration.ts';
import { Rejection } from '../model/errors.ts';
import { Fingerprint } from '../model/fingerprint.ts';
import { NEVER, START_OF_TIME } from '../model/instant.ts';
import { jsonAround } from '../model/json-numbers.ts';
import type { KeyId } from '../model/key.ts';
import type { Plan } from '../model/plan.ts';
import { EventReader } from '../model/reader.ts';
import { type BodyParser, type EventItem, type Item, lateEntry, readable, sentJson } from './items.ts';
import { type Output, shortHash } from './output.ts';
import { computeReceipt, type Lineage } from './receipt.ts';
import { expiredUpTo, type Rules } from './state.ts';

/** One message from a producer. */
export interface Delivery {
  /** The same on every redelivery, and on every request with the same Idempotency-Key. */
  readonly origin: string;
  readonly sentAt: number;
  readonly body: string;
  /** Set if it counts only when its batch commits, and is then never read again. Its events need no receipt for it. */
  readonly inSegment?: boolean;
}

/**
 * The unit that counts exactly once: the events of one key and slice that share a receipt. A receipt
 * fingerprints the event's id if it has one, and otherwise its message.
 */
export interface Contribution {
  /** Its index among its batch's. */
  readonly place: number;
  readonly high: number;
  readonly low: number;
  /** Whether it has, in place of a receipt, all of a segment's events that have no id. */
  readonly inSegment?: boolean;
  readonly key: KeyId;
  readonly slice: number;
  /** Its window's start, where the rules have `givenBounds`. */
  readonly start?: number | undefined;
  /** The time of its first event. A repeat has the same, which is how its receipt is looked up. */
  readonly time: number;
  readonly sentAt: number;
  count: number;
  acc: unknown;
  /** A `lateEntry` for each event, kept only if one of the slice's windows had expired. */
  late: unknown[] | undefined;
}

/** What one message came to. */
export interface Tally {
  readonly accepted: number;
  readonly rejected: number;
  /** Accepted events that had missed a window. */
  readonly late: number;
  /** Elements that were dropped for an id that came earlier in the batch, or for having counted in an earlier era. */
  readonly repeats: number;
  /** Accepted events that lacked the pipeline's `id`, and those that it could take only with a long integer rounded. */
  readonly withoutId: number;
  readonly rounded: number;
  /** How many contributions, from the first on, must be stored for all of its events to be. */
  readonly needs: number;
}

const ORDINARY_SKEW_MS = MINUTE;

/** Told of each accepted event: its elements, its message, its place there, and itself as the steps left it. */
export type ReadListener = (elements: EventReader, delivery: Delivery, index: number, event: unknown) => void;

/** Reads messages into contributions, at one watermark. It knows nothing of any key's state. */
export class Digest {
  readonly contributions: Contribution[] = [];
  readonly rejected: Output[] = [];
  /** The newest event time, and apart from it the newest that was far ahead, so that one fast clock hides no other. */
  newest = START_OF_TIME;
  newestAhead = START_OF_TIME;
  /** When the last message that had a usable event was sent. */
  lastSentAt = START_OF_TIME;

  readonly #plan: Plan;
  readonly #rules: Rules;
  readonly #parse: BodyParser;
  readonly #reader: EventReader;
  readonly #expired: number;
  readonly #lineage: Lineage;
  /** The contributions of events with ids, by receipt. Of two in a batch, the first counts. */
  readonly #byId = new Map<number, Contribution>();
  readonly #ofSegment = new Map<number, Contribution>();
  /** These two are the tally of the message that is being read. */
  #repeats = 0;
  #needs = 0;
  readonly #message = new Fingerprint();
  readonly #receipt = new Fingerprint();

  constructor(
    plan: Plan,
    rules: Rules,
    parse: BodyParser,
    watermark: number,
    maxAheadMs?: number,
    lineage: Lineage = { salt: 0 },
  ) {
    this.#lineage = lineage;
    this.#plan = plan;
    this.#rules = rules;
    this.#parse = parse;
    this.#reader = new EventReader(plan, maxAheadMs);
    this.#expired = expiredUpTo(rules, watermark);
  }

  add(delivery: Delivery, onRead?: ReadListener): Tally {
    const { origin, sentAt, body, inSegment } = delivery;
    // The user's steps may change an event, so one that is reported is read from the message again.
    let untouched: Item[] | undefined;
    const original = (index: number): string => {
      untouched ??= this.#parse(body, { ...this.#plan.source, spelled: true });
      return sentJson(untouched[index] as Item);
    };
    const shared = inSegment ? this.#ofSegment : new Map<number, Contribution>();
    if (inSegment) this.#message.reset();
    else this.#message.reset().text('message').text(origin);
    this.#repeats = 0;
    this.#needs = 0;
    const rejectedBefore = this.rejected.length;
    const hasIds = this.#plan.source.id !== undefined;
    let [late, withoutId, rounded] = [0, 0, 0];
    const items = this.#parse(body, this.#plan.source);
    items.forEach((item, index) => {
      const reason = 'event' in item ? this.#read(readable(item), sentAt) : item.reason;
      if (reason === undefined) {
        if (this.#contribute(sentAt, shared, index, original)) late++;
        if (hasIds && this.#reader.id === undefined) withoutId++;
        if (this.#reader.rounded !== undefined) rounded++;
        onRead?.(this.#reader, delivery, index, readable(item as EventItem));
        return;
      }
      // A second copy may fail in other words, or be another event under the same Idempotency-Key.
      const event = original(index);
      const id = `${shortHash(origin)}-${index}-${shortHash(reason + event)}`;
      const record = jsonAround({ id, event: null, reason }, 'event', event);
      this.rejected.push({ queue: 'rejected', id, body: record, follows: false });
    });
    const rejected = this.rejected.length - rejectedBefore;
    return {
      accepted: items.length - rejected,
      rejected,
      late,
      repeats: this.#repeats,
      withoutId,
      rounded,
      needs: this.#needs,
    };
  }

  /** Returns the reason if the event is rejected. */
  #read(event: unknown, sentAt: number): string | undefined {
    try {
      this.#reader.read(event, sentAt);
    } catch (error) {
      if (error instanceof Rejection) return error.message;
      throw error;
    }
    const { newest } = this.#reader;
    if (newest === undefined) return undefined;
    if (newest <= sentAt + ORDINARY_SKEW_MS) this.newest = Math.max(this.newest, newest);
    else this.newestAhead = Math.max(this.newestAhead, newest);
    this.lastSentAt = Math.max(this.lastSentAt, sentAt);
    return undefined;
  }

  /** Tells whether the event was late. */
  #contribute(
    sentAt: number,
    ofMessage: Map<number, Contribution>,
    index: number,
    original: (index: number) => string,
  ): boolean {
    const { size, keys, times, placings, starts, inputs, id } = this.#reader;
    const { salt, wasCounted } = this.#lineage;
    const { assigner } = this.#rules;
    const { reducer } = this.#plan.stages[0];
    const shared = id === undefined ? ofMessage : this.#byId;
    const inSegment = shared === this.#ofSegment;
    const ownFrom = id === undefined ? 0 : this.contributions.length;
    const firstSlice = size > 0 ? assigner.sliceOf(placings[0] as number) : 0;
    // The event goes into a contribution's late list once, however many of its elements do.
    let reported: Set<Contribution> | undefined;
    for (let i = 0; i < size; i++) {
      const key = keys[i] as KeyId;
      const time = times[i] as number;
      const slice = i === 0 ? firstSlice : assigner.sliceOf(placings[i] as number);
      const firstEnd = assigner.endAfter(slice, slice);
      // Windows that start less often than they last leave gaps, and an event there is in none.
      if (firstEnd === NEVER) continue;

      const element = {
        reader: this.#reader,
        index: i,
        slice,
        firstSlice,
        message: this.#message,
        inSegment,
      };
      if (!inSegment && wasCounted?.(element, sentAt)) {
        this.#repeats++;
        continue;
      }
      const { high, low } = computeReceipt(this.#receipt, element, salt);
      let slot = low;
      let found = shared.get(slot);
      while (found !== undefined && (found.high !== high || found.low !== low)) found = shared.get(++slot);
      if (found === undefined) {
        const late = firstEnd <= this.#expired ? [] : undefined;
        found = {
          place: this.contributions.length,
          high,
          low,
          inSegment,
          key,
          slice,
          start: starts?.[i],
          time,
          sentAt,
          count: 0,
          acc: reducer.create(),
          late,
        };
        this.#needs = this.contributions.push(found);
        shared.set(slot, found);
      } else if (found.place < ownFrom) {
        this.#repeats++;
        this.#needs = Math.max(this.#needs, found.place + 1);
        continue;
      }
      found.count++;
      found.acc = reducer.add(found.acc, inputs[i]);
      if (found.late !== undefined && !reported?.has(found)) {
        found.late.push(lateEntry(original(index)));
        reported ??= new Set();
        reported.add(found);
      }
    }
    return reported !== undefined;
  }
}
