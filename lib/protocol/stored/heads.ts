import type { Row, RowKey } from '../../aws/calls.ts';
import { type Due, NOT_DUE } from '../../engine/due.ts';
import type { Keys } from '../../engine/keys.ts';
import type { Output } from '../../engine/output.ts';
import type { KeyState, WindowState } from '../../engine/state.ts';
import type { Reducer } from '../../model/combiner.ts';
import { START_OF_TIME } from '../../model/instant.ts';
import type { KeyId } from '../../model/key.ts';
import type { Address, Deployment } from '../deployment.ts';
import { ShapeMismatch } from '../shape.ts';
import { addressPartition, cursorAfter } from './partials.ts';
import { loadReceipts, NO_RECEIPTS, type Receipts, type StoredReceipts, storeReceipts } from './receipts.ts';
import { type ChunkRef, openRows, overflowOf, type Packed, pack } from './rows.ts';
import type { Spillable, StoredSpillable } from './spill.ts';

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
  { stage: { reducer }, shapeId }: Deployment,
  head: Omit<Head, 'tag' | 'overflow'>,
): Uint8Array {
  const encode = (acc: unknown): StoredSpillable => [
    reducer.encode((acc as Spillable).live),
    ...(acc as Spillable).spills,
  ];
  const { version, cursor, watermark, due, garbage } = head;
  const [receipts, recent] = storeReceipts(head.receipts);
  const stored: StoredHead = {
    shape: shapeId,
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

export async function openHead(
  { stage, runtime, shape, shapeId }: Deployment,
  row: Row | undefined,
): Promise<Head> {
  if (row === undefined) {
    const start = { cursor: cursorAfter(0), watermark: START_OF_TIME, due: NOT_DUE, receipts: NO_RECEIPTS };
    const nothing = { keys: new Map(), aside: new Map(), outbox: [], garbage: [], overflow: [] };
    return { ...start, ...nothing, tag: null, version: 0 };
  }
  const [{ value: stored, receipts: recent }] = (await openRows(runtime, [row])) as [Packed<StoredHead>];
  const aside = new Map(stored.aside);
  if (stored.shape !== shapeId && stored.keys.length + aside.size > 0)
    throw new ShapeMismatch('an earlier pipeline', shape);
  const { version, cursor, watermark, due, garbage } = stored;
  const keys: Keys = new Map();
  for (const [key, slices, windows, fill] of stored.keys) {
    keys.set(key, {
      watermark: aside.get(key)?.watermark ?? watermark,
      slices: slices.map(([start, count, acc]) => ({
        start,
        end: start,
        count,
        acc: decode(stage.reducer, acc),
      })),
      windows: windows.map((window) => loadWindow(window, decode(stage.reducer, window[2]))),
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

function decode(reducer: Reducer, [live, ...spills]: StoredSpillable): Spillable {
  return { spills, live: reducer.decode(live) };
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
