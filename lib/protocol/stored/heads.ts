import { type Row, type RowKey, Unavailable } from '../../aws/calls.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { type Due, NOT_DUE } from '../../engine/due.ts';
import type { Keys } from '../../engine/keys.ts';
import type { Output } from '../../engine/output.ts';
import type { KeyState, WindowState } from '../../engine/state.ts';
import { decoderFor, layoutOf } from '../../model/combiners/layout.ts';
import { START_OF_TIME } from '../../model/instant.ts';
import type { KeyId } from '../../model/key.ts';
import type { Address, Deployment } from '../deployment.ts';
import { layoutIn } from '../era.ts';
import { addressPartition, cursorAfter, epochAt } from './partials.ts';
import { loadReceipts, NO_RECEIPTS, type Receipts, type StoredReceipts, storeReceipts } from './receipts.ts';
import { type ChunkRef, openRows, overflowOf, type Packed, pack } from './rows.ts';
import { type Spillable, type StoredSpillable, spillable } from './spill.ts';

/**
 * Head: all that is known of the keys at one address, up to a cursor in its partials.
 * Key: (key#address, head). Fire replaces it whole, on the condition that its tag is the one it read.
 * It has no expiry while a window is open. After that it outlives the partials that it has folded.
 */
export interface Head {
  /** The id of the fire invocation that wrote it, or null if there is no row. */
  readonly tag: string | null;
  /** Counts the commits. */
  readonly version: number;
  readonly cursor: string;
  readonly watermark: number;
  readonly due: Due;
  /** Their accumulators are Spillable. */
  readonly keys: Keys;
  /** The keys that are left behind. Their entries in `keys` stay as they were. */
  readonly aside: Map<KeyId, Aside>;
  readonly receipts: Receipts;
  /** Messages that the commit decided on. The invocation's settlement says whether they were sent. */
  readonly outbox: readonly Parcel[];
  /** Chunks that the commit stopped naming, to be deleted after it. */
  readonly garbage: readonly ChunkRef[];
  /** The chunks that hold this head, if it outgrew its row. */
  readonly overflow: readonly ChunkRef[];
}

/** A message for an output queue, or a pane for the next stage, as the JSON of a Feed. */
export type Parcel = Output | (Omit<Output, 'queue'> & { readonly queue: 'next' });

/** How far a key had come when it was set aside, or at its last try. Its later partials are held for it. */
export interface Aside {
  /** Names the row that lists it. */
  readonly id: string;
  /** Names its held partials. */
  readonly held: string;
  /** Counts the tries that have moved it on. */
  readonly turn: number;
  readonly cursor: string;
  readonly watermark: number;
}

type StoredSlice = [start: number, count: number, acc: StoredSpillable];
type StoredWindow = [
  start: number,
  end: number,
  acc: StoredSpillable,
  unsent: number,
  index: number,
  sent: WindowState['sent'],
  latePhase: boolean,
  earlyCount: number,
  earlySince: number,
  lateCount: number,
  lateSince: number,
  empty?: WindowState['empty'],
];

interface StoredHead extends Pick<Head, 'version' | 'cursor' | 'watermark' | 'due' | 'garbage'> {
  /** The layout of its accumulators. See `layoutIn`. */
  readonly shape: string;
  readonly keys: [KeyId, StoredSlice[], StoredWindow[], fill?: KeyState['fill']][];
  readonly aside?: [KeyId, Aside][] | undefined;
  readonly receipts: StoredReceipts;
  readonly outbox: [queue: Parcel['queue'], id: string, follows: boolean, body: string][];
}

export function headKey(deployment: Deployment, address: Address): RowKey {
  return { pk: addressPartition(deployment, address), sk: 'head' };
}

export function packHead(
  { stage: { reducer } }: Deployment,
  head: Omit<Head, 'tag' | 'overflow'>,
): Uint8Array {
  const encode = (acc: unknown): StoredSpillable => [
    reducer.encode((acc as Spillable).live),
    ...(acc as Spillable).spills,
  ];
  const { version, cursor, watermark, due, garbage } = head;
  const [receipts, recent] = storeReceipts(head.receipts);
  const stored: StoredHead = {
    shape: layoutOf(reducer.signature),
    version,
    cursor,
    watermark,
    due,
    garbage,
    receipts,
    keys: [...head.keys].map(([key, state]) => {
      const slices = state.slices.map(({ start, count, acc }): StoredSlice => [start, count, encode(acc)]);
      const windows = state.windows.map((window) => storeWindow(window, encode(window.acc)));
      return state.fill === undefined ? [key, slices, windows] : [key, slices, windows, state.fill];
    }),
    aside: head.aside.size > 0 ? [...head.aside] : undefined,
    outbox: head.outbox.map(({ queue, id, follows, body }) => [queue, id, follows, body]),
  };
  return pack(stored, recent);
}

/** The head is from a later epoch than the reader knows of, so its rules may have changed. */
export class Overtaken extends Unavailable {}

async function openStored(runtime: Runtime, row: Row): Promise<Packed<StoredHead>> {
  return (await openRows<StoredHead>(runtime, [row]))[0] as Packed<StoredHead>;
}

/** What can be read of any head, whatever its era. */
export async function peekHead(runtime: Runtime, row: Row): Promise<Pick<Head, 'version' | 'receipts'>> {
  const { value, receipts } = await openStored(runtime, row);
  return { version: value.version, receipts: loadReceipts(value.receipts, receipts) };
}

/** One that an earlier era wrote has nothing but receipts to give, and starts where this era does. */
export async function openHead(
  { stage, runtime, era, eraReadIn }: Deployment,
  row: Row | undefined,
): Promise<Head> {
  const start = { cursor: cursorAfter(Math.max(0, era.since - 1)), watermark: START_OF_TIME, due: NOT_DUE };
  if (row === undefined) {
    const nothing = { keys: new Map(), aside: new Map(), outbox: [], garbage: [], overflow: [] };
    return { ...start, ...nothing, receipts: NO_RECEIPTS, tag: null, version: 0 };
  }
  const { value: stored, receipts: recent } = await openStored(runtime, row);
  const aside = new Map(stored.aside);
  if (epochAt(stored.cursor) > eraReadIn) throw new Overtaken('A later task has overtaken this one.');
  const isEarlier = era.since > 0 && stored.cursor <= start.cursor;
  const layout = layoutIn(era, stored.shape);
  if ((isEarlier || layout === undefined) && stored.keys.length + aside.size > 0)
    throw new Unavailable('A key has open windows from an earlier pipeline, which this one cannot read.');
  const decodeLive = decoderFor(stage.reducer, layout ?? '');
  const decode = ([live, ...spills]: StoredSpillable): Spillable => ({
    spills: spills.map(([ref, size, own = layout]) => [ref, size, own as string]),
    live: decodeLive(live),
  });
  // Format 1 stored a record of no events as it did any other, and it must not be taken to have missed some.
  const isBlank = ([, , , unsent]: StoredWindow): boolean =>
    unsent === 0 && stage.windowing.accumulation === 'discarding';
  const { version, garbage } = stored;
  const { cursor, watermark, due } = isEarlier ? start : stored;
  const keys: Keys = new Map();
  for (const [key, slices, windows, fill] of stored.keys) {
    keys.set(key, {
      watermark: aside.get(key)?.watermark ?? watermark,
      slices: slices.map(([start, count, acc]) => ({
        start,
        end: start,
        count,
        acc: decode(acc),
      })),
      windows: windows.map((window) =>
        loadWindow(window, isBlank(window) ? spillable(stage.reducer.create()) : decode(window[2])),
      ),
      fill,
    });
  }
  return {
    tag: row.tag as string,
    version,
    cursor,
    watermark,
    due,
    garbage,
    keys,
    aside,
    receipts: loadReceipts(stored.receipts, recent),
    outbox: stored.outbox.map(([queue, id, follows, body]) => ({ queue, id, follows, body })),
    overflow: overflowOf(row.data),
  };
}

/** Every accumulator that the keys hold. */
export function accumulatorsOf(keys: Keys): Spillable[] {
  return [...keys.values()].flatMap(({ slices, windows }) =>
    [...slices, ...windows].map(({ acc }) => acc as Spillable),
  );
}

function storeWindow(window: WindowState, acc: StoredSpillable): StoredWindow {
  const { start, end, unsent, index, sent, latePhase, earlyCount, earlySince, lateCount, lateSince } = window;
  const stored: StoredWindow = [
    start,
    end,
    acc,
    unsent,
    index,
    sent,
    latePhase,
    earlyCount,
    earlySince,
    lateCount,
    lateSince,
  ];
  if (window.empty !== undefined) stored.push(window.empty);
  return stored;
}

function loadWindow(stored: StoredWindow, acc: Spillable): WindowState {
  const [start, end, , unsent, index, sent, latePhase, earlyCount, earlySince, lateCount, lateSince, empty] =
    stored;
  return {
    start,
    end,
    acc,
    unsent,
    index,
    sent,
    latePhase,
    earlyCount,
    earlySince,
    lateCount,
    lateSince,
    empty,
  };
}
