import { forEachConcurrently } from '../../aws/bulk.ts';
import type { Range, Row } from '../../aws/calls.ts';
import { queryPages, writeRows } from '../../aws/table.ts';
import type { Contribution } from '../../engine/digest.ts';
import { type Due, dueOnArrival, earliest } from '../../engine/due.ts';
import { DAY } from '../../model/duration.ts';
import { digitsOf } from '../../model/instant.ts';
import type { KeyId } from '../../model/key.ts';
import { type Address, addressOf, type Deployment, isLastStage } from '../deployment.ts';
import { layoutIn } from '../era.ts';
import { RETENTION_MS } from '../retention.ts';
import { type Epoch, watermarkOf } from './control.ts';
import {
  decodePartial,
  encodePartial,
  type PartialContent,
  type StoredPartial,
  shareOf,
} from './partial-bytes.ts';
import { expiresAt, fitted, LAST, openRows, type Packed, partition } from './rows.ts';
import { sealedVerdict, type Verdict } from './voids.ts';

/**
 * Partial: what one batch adds to one slice at one address, as an accumulator for each receipt.
 * Key: (key#address, p#epoch#slice#batch); all of a batch's sessions share a row, with an empty slice.
 * Written once and blind by ingest, folded into the head by fire, and left to expire.
 *
 * That of a batch which never committed is passed over, since its messages or records come again. The
 * accumulators of a stream's segment rest on that alone: they have no receipts, and follow those that do.
 */
export interface Partial extends PartialContent {
  /** Where the next read starts once this one is folded. */
  readonly cursor: string;
  readonly epoch: number;
}

/** A bigger partial goes to chunks, which have partitions of their own, so that a hot key does not heat its one. */
const MAX_ROW_BYTES = 32 * 1024;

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
    const { data, firstSlice } = encodePartial(deployment, members, watermark, clock, slice === '');
    const first = dueOnArrival(rules, firstSlice, watermark, clock, !isLastStage(deployment));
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

/** Partials in the order of the watermarks that they saw. `isNew` says that their address has no head. */
export async function* readPartials(
  deployment: Deployment,
  range: PartialRange,
  isNew: boolean,
): AsyncGenerator<Partial> {
  for await (const [row, opened] of openPartials(deployment, range, isNew))
    yield { cursor: row.sk + LAST, epoch: epochOf(row.sk), ...decodePartial(deployment, row, opened) };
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
