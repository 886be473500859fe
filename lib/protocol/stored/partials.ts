import { forEachConcurrently } from '../../aws/bulk.ts';
import type { Range, Row } from '../../aws/calls.ts';
import { queryPages, writeRows } from '../../aws/table.ts';
import type { Contribution } from '../../engine/digest.ts';
import { type Due, dueOnArrival, earliest } from '../../engine/due.ts';
import type { Arrival } from '../../engine/keys.ts';
import { decoderFor, layoutOf } from '../../model/combiners/layout.ts';
import { DAY, MINUTE } from '../../model/duration.ts';
import { asBigInt, Fingerprint } from '../../model/fingerprint.ts';
import { digitsOf } from '../../model/instant.ts';
import type { Json } from '../../model/json.ts';
import type { KeyId } from '../../model/key.ts';
import { type Address, addressOf, type Deployment, isLastStage } from '../deployment.ts';
import { layoutIn } from '../era.ts';
import { RETENTION_MS } from '../retention.ts';
import { type Epoch, watermarkOf } from './control.ts';
import { RECEIPT_BYTES, type Receipt, receiptsIn, type Span } from './receipts.ts';
import { expiresAt, fitted, LAST, openRows, type Packed, pack, partition } from './rows.ts';
import { sealedVerdict, type Verdict } from './voids.ts';

/**
 * Partial: what one batch adds to one slice at one address, as an accumulator for each receipt.
 * Key: (key#address, p#epoch#slice#batch); all of a batch's sessions share a row, with an empty slice.
 * Written once and blind by ingest, folded into the head by fire, and left to expire.
 *
 * That of a batch which never committed is passed over, since its messages or records come again. The
 * accumulators of a stream's segment rest on that alone: they have no receipts, and follow those that do.
 */
type StoredPartial = [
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

export interface Partial {
  /** Where the next read starts once this one is folded. */
  readonly cursor: string;
  readonly epoch: number;
  readonly watermark: number;
  readonly clock: number;
  readonly arrivals: readonly StoredArrival[];
  /** About how much memory it takes. */
  readonly bytes: number;
}

/** A bigger partial goes to chunks, which have partitions of their own, so that a hot key does not heat its one. */
const MAX_ROW_BYTES = 32 * 1024;

/** The bytes that a partial takes while it is folded. */
const MEMORY = { perCharacter: 4, perArrival: 400 } as const;

const epochText = (epoch: number): string => `p#${epoch.toString(36).padStart(8, '0')}`;

const epochOf = (cursor: string): number => Number.parseInt(cursor.split('#')[1] as string, 36);

export function addressPartition({ index }: Deployment, address: Address): string {
  return partition('key', digitsOf(address), index);
}

/** Some partials, between two cursors. With a verdict, only those of batches that committed. */
export interface PartialRange extends Range {
  readonly verdict?: Verdict | undefined;
}

/** `to` must be in a sealed epoch. What fire feeds to a later stage has receipts, and needs no verdict. */
export function partialsAt(deployment: Deployment, address: Address, from: string, to: string): PartialRange {
  const verdict = deployment.index === 0 ? sealedVerdict(deployment.runtime, epochOf(to)) : undefined;
  return { pk: addressPartition(deployment, address), from, to, verdict };
}

/**
 * Held partial: one key's share of a partial that its head has moved past while the key was set aside.
 * Key: (held#id, that of the partial). Written blind by fire, before that head. It expires, but much later.
 */
export function heldPartials({ index }: Deployment, id: string, from: string, to: string): PartialRange {
  return { pk: partition('held', id, index), from, to };
}

const HELD_LIFE_MS = 400 * DAY;

/** Sorts after an epoch's partials and before the next one's. */
export function cursorAfter(epoch: number): string {
  return epochText(epoch) + LAST;
}

/** The epoch whose watermark a head with this cursor has reached. */
export function epochAt(cursor: string): number {
  const epoch = epochOf(cursor);
  return cursor === cursorAfter(epoch) ? epoch + 1 : epoch;
}

/** One row's worth of a batch's contributions. */
export interface Group {
  readonly address: Address;
  readonly slice: number | '';
  readonly members: Contribution[];
}

/** Groups come in the order of their first contributions, so any that lead the list hold all that came before the next. */
export function groupsOf({ runtime, rules }: Deployment, contributions: readonly Contribution[]): Group[] {
  const merging = rules.windows.kind === 'sessions';
  const groups: Group[] = [];
  const slices = new Map<Group['slice'], Map<Address, Contribution[]>>();
  for (const contribution of contributions) {
    const slice = merging ? '' : contribution.slice;
    const address = addressOf(contribution.key, runtime.settings.keyGroups);
    let addresses = slices.get(slice);
    if (addresses === undefined) {
      addresses = new Map();
      slices.set(slice, addresses);
    }
    if (addresses.get(address)?.push(contribution) !== undefined) continue;
    const members = [contribution];
    addresses.set(address, members);
    groups.push({ address, slice, members });
  }
  return groups;
}

/** Writes a partial for each group, and adds to `due` when each address will need the fire function. */
export async function writePartials(
  deployment: Deployment,
  { id, epoch }: { readonly id: string; readonly epoch: Epoch },
  groups: readonly Group[],
  due: Map<Address, Due>,
): Promise<void> {
  const { runtime, rules } = deployment;
  const clock = runtime.now();
  const expires = expiresAt(clock + RETENTION_MS);
  const prefix = epochText(epoch.number);
  const watermark = watermarkOf(epoch, deployment.index);
  const rows = groups.map(({ address, slice, members }) => {
    const instants = instantsOf(members, watermark, clock);
    const data = pack(encode(deployment, members, instants, slice === ''), bytesOf(instants, members));
    const first = dueOnArrival(rules, instants[2], watermark, clock, !isLastStage(deployment));
    const other = due.get(address);
    due.set(address, other === undefined ? first : earliest(first, other));
    return { pk: addressPartition(deployment, address), sk: `${prefix}#${slice}#${id}`, data, expires };
  });
  const big = rows.filter(({ data }) => data.length > MAX_ROW_BYTES);
  await forEachConcurrently(big, async (row) => {
    row.data = await fitted(runtime, row.data, expires, MAX_ROW_BYTES);
  });
  await writeRows(runtime, rows);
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

/** Partials in the order of the watermarks that they saw. `isNew` says that their address has no head. */
export async function* readPartials(
  deployment: Deployment,
  range: PartialRange,
  isNew: boolean,
): AsyncGenerator<Partial> {
  for await (const [row, opened] of openPartials(deployment, range, isNew))
    yield decode(deployment, row, opened);
}

export async function hasPartials(deployment: Deployment, range: PartialRange): Promise<boolean> {
  for await (const _ of openPartials(deployment, { ...range, limit: 1 }, false)) return true;
  return false;
}

async function* openPartials(
  { runtime, era }: Deployment,
  range: PartialRange,
  isNew: boolean,
): AsyncGenerator<[Row, Packed<StoredPartial>]> {
  const now = expiresAt(runtime.now());
  // DynamoDB may reclaim a head before the older partials that it had folded. They must not count again.
  const isWanted = (row: Row): boolean => !isNew || (row.expires as number) > now;
  for await (const page of queryPages(runtime, range)) {
    // One at a time, since a page of small rows may name gigabytes of chunks.
    for (const row of page.filter(isWanted)) {
      if (range.verdict && !(await range.verdict(epochOf(row.sk), row.sk.split('#')[3] as string))) continue;
      const [opened] = (await openRows(runtime, [row])) as [Packed<StoredPartial>];
      // Another shape gave way only with no window open, so a partial of its is from a batch that never committed.
      if (layoutIn(era, opened.value[0]) !== undefined) yield [row, opened];
    }
  }
}

/** Copies some keys' shares of partials, each to where its id says. */
export async function holdPartials(
  deployment: Deployment,
  range: PartialRange,
  ids: ReadonlyMap<KeyId, string>,
  isNew: boolean,
): Promise<void> {
  const { runtime } = deployment;
  const expires = expiresAt(runtime.now() + HELD_LIFE_MS);
  const rows: Row[] = [];
  for await (const [{ sk }, opened] of openPartials(deployment, range, isNew)) {
    for (const key of new Set(opened.value[1])) {
      const id = ids.get(key);
      if (id === undefined) continue;
      const data = await fitted(runtime, shareOf(opened, key), expires);
      rows.push({ pk: heldPartials(deployment, id, sk, sk).pk, sk, data, expires });
    }
  }
  await writeRows(runtime, rows);
}

function shareOf({ value, receipts: bytes }: Packed<StoredPartial>, key: KeyId): Uint8Array {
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

function decode(
  { stage, era }: Deployment,
  row: Row,
  { value, receipts: bytes, size }: Packed<StoredPartial>,
): Partial {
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
  return { cursor: row.sk + LAST, epoch: epochOf(row.sk), watermark, clock, arrivals, bytes: memory };
}

function nameOf({ sk }: Row, key = '', offset = 0): bigint {
  return asBigInt(new Fingerprint().reset().text(sk).text(key).integer(offset));
}
