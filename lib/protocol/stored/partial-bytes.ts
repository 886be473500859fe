// The bytes of a partial. Where its row is, and who reads and writes it, is told in partials.ts.
import type { Row } from '../../aws/calls.ts';
import type { Contribution } from '../../engine/digest.ts';
import type { Arrival } from '../../engine/keys.ts';
import { decoderFor, layoutOf } from '../../model/combiners/layout.ts';
import { MINUTE } from '../../model/duration.ts';
import { asBigInt, Fingerprint } from '../../model/fingerprint.ts';
import type { Json } from '../../model/json.ts';
import type { KeyId } from '../../model/key.ts';
import type { Deployment } from '../deployment.ts';
import { layoutIn } from '../era.ts';
import { RECEIPT_BYTES, type Receipt, receiptsIn, type Span } from './receipts.ts';
import { type Packed, pack } from './rows.ts';

export type StoredPartial = [
  /** The layout of the accumulators. See `layoutIn`. */
  mark: string,
  /** Just one, if they are all the same. */
  keys: KeyId[],
  accs: Json[],
  /** Left empty when all are 1. This and the rest are left out when all four are empty. */
  counts?: number[],
  /** For sessions only: each slice, less the first. */
  offsets?: number[],
  late?: [index: number, events: unknown[]][],
  /** If the times are more than a minute apart: how many whole minutes each is past the first. */
  minutes?: number[],
  /** Where windows are kept from the stage before, or differ by key: the start of each one's window. */
  starts?: number[],
];

/** Stored as doubles ahead of the receipts, since printing them would cost more than all of a small partial. */
type Instants = [watermark: number, clock: number, firstSlice: number, ...span: Span];

const INSTANTS = 7;
const INSTANT_BYTES = Float64Array.BYTES_PER_ELEMENT;

/** One that is `inSegment` cannot be a repeat. Its receipt only names its late records, and is not kept. */
export type StoredArrival = Arrival & Receipt & { readonly inSegment: boolean };

export interface PartialContent {
  readonly watermark: number;
  readonly clock: number;
  readonly arrivals: readonly StoredArrival[];
  /** About how much memory it takes. */
  readonly bytes: number;
}

/** The bytes that a partial takes while it is folded. */
const MEMORY = { perCharacter: 4, perArrival: 400 } as const;

/** `merging` says that the group is of sessions, whose slices differ. */
export function encodePartial(
  deployment: Deployment,
  group: readonly Contribution[],
  watermark: number,
  clock: number,
  merging: boolean,
): { data: Uint8Array; firstSlice: number } {
  const instants = instantsOf(group, watermark, clock);
  const data = pack(encode(deployment, group, instants, merging), bytesOf(instants, group));
  return { data, firstSlice: instants[2] };
}

function instantsOf(group: readonly Contribution[], watermark: number, clock: number): Instants {
  let firstSlice = Infinity;
  let minTime = Infinity;
  let maxTime = -Infinity;
  let minSent = Infinity;
  let maxSent = -Infinity;
  for (const { slice, time, sentAt } of group) {
    firstSlice = Math.min(firstSlice, slice);
    minTime = Math.min(minTime, time);
    maxTime = Math.max(maxTime, time);
    minSent = Math.min(minSent, sentAt);
    maxSent = Math.max(maxSent, sentAt);
  }
  return [watermark, clock, firstSlice, minTime, maxTime, minSent, maxSent];
}

function encode(
  { stage, rules }: Deployment,
  group: readonly Contribution[],
  [, , firstSlice, minTime, maxTime]: Instants,
  merging: boolean,
): StoredPartial {
  const mark = layoutOf(stage.reducer.signature);
  const spread = maxTime - minTime > MINUTE;
  const { key } = group[0] as Contribution;
  const keys = group.every((each) => each.key === key) ? [key] : group.map((each) => each.key);
  const accs: Json[] = [];
  const late: StoredPartial[5] = [];
  let allSingle = true;
  for (const each of group) {
    if (each.late !== undefined) late.push([accs.length, each.late]);
    accs.push(stage.reducer.encode(each.acc));
    allSingle &&= each.count === 1;
  }
  if (allSingle && !merging && !spread && !rules.givenBounds && late.length === 0) return [mark, keys, accs];
  const counts = allSingle ? [] : group.map(({ count }) => count);
  const offsets = merging ? group.map(({ slice }) => slice - firstSlice) : [];
  const minutes = spread ? group.map(({ time }) => Math.floor((time - minTime) / MINUTE)) : [];
  if (!rules.givenBounds) return [mark, keys, accs, counts, offsets, late, minutes];
  return [mark, keys, accs, counts, offsets, late, minutes, group.map(({ start }) => start as number)];
}

function bytesOf(instants: Instants, group: readonly Contribution[]): Uint8Array {
  const receipts = group.at(-1)?.inSegment ? group.filter(({ inSegment }) => !inSegment) : group;
  const bytes = Buffer.allocUnsafe(INSTANTS * INSTANT_BYTES + RECEIPT_BYTES * receipts.length);
  let at = 0;
  for (const instant of instants) at = bytes.writeDoubleLE(instant, at);
  for (const { low, high } of receipts) at = bytes.writeInt32LE(high, bytes.writeInt32LE(low, at));
  return bytes;
}

/** A partial with only one key's part of this one. */
export function shareOf({ value, receipts: bytes }: Packed<StoredPartial>, key: KeyId): Uint8Array {
  const [mark, keys, accs, counts = [], offsets = [], late = [], minutes = [], starts = []] = value;
  if (keys.length === 1) return pack(value, bytes);
  const places = keys.flatMap((each, place) => (each === key ? [place] : []));
  const pick = <Item>(items: Item[]): Item[] =>
    items.length === 0 ? items : places.map((place) => items[place] as Item);
  const events = new Map(late);
  const ownLate = places.flatMap((place, nth) => (events.has(place) ? [[nth, events.get(place)]] : []));
  const start = INSTANTS * INSTANT_BYTES;
  const receipts = places.map((place) =>
    bytes.subarray(start + place * RECEIPT_BYTES, start + (place + 1) * RECEIPT_BYTES),
  );
  return pack(
    [mark, [key], pick(accs), pick(counts), pick(offsets), ownLate, pick(minutes), pick(starts)],
    Buffer.concat([bytes.subarray(0, start), ...receipts]),
  );
}

export function decodePartial(
  { stage, era }: Deployment,
  row: Row,
  { value, receipts: bytes, size }: Packed<StoredPartial>,
): PartialContent {
  const [mark, keys, accs, counts = [], offsets = [], lateEvents = [], minutes = [], starts = []] = value;
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const instants = Array.from({ length: INSTANTS }, (_, nth) => view.getFloat64(nth * INSTANT_BYTES, true));
  const [watermark, clock, firstSlice, ...span] = instants as Instants;
  const [minTime, , minSent, maxSent] = span;
  const spanOf = (minute: number): Span => [
    minTime + minute * MINUTE,
    minTime + (minute + 1) * MINUTE,
    minSent,
    maxSent,
  ];
  const spans = new Map([...new Set(minutes)].map((minute) => [minute, spanOf(minute)]));
  const receipts = receiptsIn(bytes.subarray(INSTANTS * INSTANT_BYTES));
  const late = new Map(lateEvents);
  const decodeAcc = decoderFor(stage.reducer, layoutIn(era, mark) as string);
  const arrivals = accs.map((acc, index) => ({
    receipt: receipts[index] ?? (late.has(index) ? nameOf(row, keys[index] ?? keys[0], offsets[index]) : 0n),
    inSegment: index >= receipts.length,
    span: spans.get(minutes[index] as number) ?? span,
    key: (keys[index] ?? keys[0]) as KeyId,
    slice: firstSlice + (offsets[index] ?? 0),
    start: starts[index],
    count: counts[index] ?? 1,
    acc: decodeAcc(acc),
    late: late.get(index),
  }));
  const memory = MEMORY.perCharacter * size + MEMORY.perArrival * arrivals.length;
  return { watermark, clock, arrivals, bytes: memory };
}

function nameOf({ sk }: Row, key = '', offset = 0): bigint {
  return asBigInt(new Fingerprint().reset().text(sk).text(key).integer(offset));
}
