import { Fingerprint } from '../model/fingerprint.ts';
import { NEVER, START_OF_TIME } from '../model/instant.ts';
import type { KeyId } from '../model/key.ts';
import { exactly } from '../model/long-numbers.ts';
import type { EventReader } from '../model/reader.ts';
import { type Listed, listsIn } from '../model/wrappers.ts';
import { contentHash } from './content.ts';
import { FingerprintMap } from './fingerprint-map.ts';
import { expiredUpTo, type Rules } from './state.ts';

/**
 * So many first copies are remembered by all that they hold. Hashing wide rows would slow a big file down, so
 * the rest are remembered by their time and what the combiner takes from them. Events with no time are all
 * remembered whole, as little else might tell them apart.
 */
export const COMPARED_WHOLE = 20_000;

/** Each of the first events is looked at for a list, and after them one in so many. */
const [ALL_LOOKED_AT, LOOKED_AT_EVERY] = [1024, 64];

const MOST_LISTS = 20;

/** The lowest bit of a remembered hash says which of the two it is. */
const WHOLE = 1;

/** What became of the events that one process has read. Each is in exactly one of the first six counts. */
export class Account {
  counted = 0;
  filtered = 0;
  /** They fell between windows that start less often than they last. */
  betweenWindows = 0;
  repeated = 0;
  late = 0;
  rejected = 0;

  /** Of the repeats, those that are not like their first copy, and the id of one. */
  differing = 0;
  differingId: string | undefined;
  withId = 0;
  withoutId = 0;
  /** The first event that lacked its id. */
  exampleWithoutId: unknown;
  /** Events that the pipeline could take only with a long integer rounded, and one such integer. */
  rounded = 0;
  exampleRounded: bigint | undefined;
  /** The time of the first event that had one. */
  exampleTime: number | undefined;
  /** By the path to a list of objects, the first event that had one there. It may have been a wrapper. */
  readonly withLists = new Map<string, Listed>();

  /** For each element of the last event, whether it is to be combined. */
  readonly isFresh: boolean[] = [];

  readonly #receipts: FingerprintMap;
  readonly #receipt = new Fingerprint();

  /** With an `earlier` account, it starts from nothing but knows that one's ids. */
  constructor(earlier?: Account) {
    this.#receipts = earlier === undefined ? new FingerprintMap() : earlier.#receipts;
  }

  get total(): number {
    return this.counted + this.filtered + this.betweenWindows + this.repeated + this.late + this.rejected;
  }

  /** Takes the event that `reader` has just read. An id that has come before with its key makes a repeat. */
  add(reader: EventReader, sent: unknown, rules: Rules, watermark = START_OF_TIME): void {
    const { size, id } = reader;
    if (id !== undefined) this.withId++;
    else if (this.withoutId++ === 0) this.exampleWithoutId = sent;
    if (reader.rounded !== undefined && this.rounded++ === 0) this.exampleRounded = reader.rounded;
    this.exampleTime ??= reader.newest;
    const seen = this.withId + this.withoutId;
    if (seen <= ALL_LOOKED_AT || seen % LOOKED_AT_EVERY === 0) this.#lookForLists(sent);
    if (size === 0) this.filtered++;
    else if (!this.#sift(reader, sent, rules)) this.repeated++;
    else if (watermark === START_OF_TIME && !hasGaps(rules)) this.counted++;
    else this[this.#fateOf(reader, rules, watermark)]++;
  }

  #lookForLists(sent: unknown): void {
    const lists = listsIn(exactly(sent));
    const fresh = lists
      .filter(({ path }) => !this.withLists.has(path))
      .slice(0, MOST_LISTS - this.withLists.size);
    if (fresh[0] === undefined) return;
    // The lists themselves may be huge, and are not needed.
    const event = { ...fresh[0].event, ...Object.fromEntries(lists.map(({ field }) => [field, []])) };
    for (const list of fresh) this.withLists.set(list.path, { ...list, event });
  }

  /** False if all of the event's elements are repeats. */
  #sift(reader: EventReader, sent: unknown, { assigner }: Rules): boolean {
    const { size, id, keys, placings } = reader;
    if (id === undefined) {
      for (let i = 0; i < size; i++) this.isFresh[i] = true;
      return true;
    }
    // Elements of one event may share a receipt without being repeats of each other.
    const own = size > 1 ? new Set<string>() : undefined;
    const content = contentOf(reader, sent, !reader.hasEventTime || this.#receipts.size < COMPARED_WHOLE);
    let first: number | undefined;
    let anyFresh = false;
    for (let i = 0; i < size; i++) {
      const key = keys[i] as KeyId;
      const step =
        i === 0 ? 0 : assigner.sliceOf(placings[i] as number) - assigner.sliceOf(placings[0] as number);
      // The receipt is the one that a stream makes, so a file and a stream agree on what a repeat is.
      const receipt = this.#receipt.reset().text(id).text(key).integer(step);
      first = this.#receipts.keepFirst(receipt, content);
      if (first === undefined) own?.add(`${receipt.high},${receipt.low}`);
      const isFresh = first === undefined || own?.has(`${receipt.high},${receipt.low}`) === true;
      this.isFresh[i] = isFresh;
      anyFresh ||= isFresh;
    }
    if (anyFresh || first === content) return anyFresh;
    if (first !== contentOf(reader, sent, ((first as number) & WHOLE) !== 0) && this.differing++ === 0) {
      this.differingId = id;
    }
    return false;
  }

  /** An event that has missed any window is late, as it goes to the late queue. */
  #fateOf(
    { size, placings }: EventReader,
    rules: Rules,
    watermark: number,
  ): 'counted' | 'late' | 'betweenWindows' {
    const { assigner } = rules;
    let firstEnd = NEVER;
    for (let i = 0; i < size; i++) {
      const slice = assigner.sliceOf(placings[i] as number);
      if (this.isFresh[i]) firstEnd = Math.min(firstEnd, assigner.endAfter(slice, slice));
    }
    return firstEnd === NEVER
      ? 'betweenWindows'
      : firstEnd <= expiredUpTo(rules, watermark)
        ? 'late'
        : 'counted';
  }
}

function hasGaps({ windows }: Rules): boolean {
  return windows.kind === 'sliding' && windows.everyMs > windows.sizeMs;
}

function contentOf(
  { size, times, inputs, hasEventTime }: EventReader,
  sent: unknown,
  whole: boolean,
): number {
  if (whole) {
    try {
      return contentHash(exactly(sent)) | WHOLE;
    } catch {
      // A doubtful cell of a CSV file throws when it is read.
    }
  }
  let hash = 0;
  for (let i = 0; i < size; i++)
    hash = contentHash(inputs[i], hasEventTime ? contentHash(times[i], hash) : hash);
  return hash & ~WHOLE;
}
