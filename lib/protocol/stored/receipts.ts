import type { Runtime } from '../../aws/runtime.ts';
import { MINUTE } from '../../model/duration.ts';
import { RECEIPT_LIFE_MS } from '../../model/plan.ts';
import { type ChunkRef, expiresAt, GRACE_MS, pack, readChunks, unpack, writeChunks } from './rows.ts';

export const RECEIPT_BYTES = 8;

/** The event times and the send times that some receipts cover. */
export type Span = readonly [minTime: number, maxTime: number, minSent: number, maxSent: number];

export interface Receipt {
  readonly receipt: bigint;
  readonly span: Span;
}

interface Cover {
  readonly span: Span;
  /** The clock time after which these receipts are forgotten. */
  readonly until: number;
}

/** Receipts in chunks: at depth 0 the receipts themselves, and deeper a list of runs. The chunks expire. */
interface Run extends Cover {
  readonly ref: ChunkRef;
  readonly depth: number;
}

interface Shelf {
  /** The newest few, which are kept in the head. */
  readonly recent: Uint8Array;
  readonly recentCover: Cover | null;
  /** Oldest first. */
  readonly runs: readonly Run[];
}

/**
 * The receipts that an address has counted. Each is written once, and a fold reads only the runs whose span
 * could hold a repeat of what it is adding, so the cost follows new data however long a window lives.
 * Those of stragglers have a second shelf, so that they do not widen the spans of all the rest.
 */
export type Receipts = readonly Shelf[];

/** Each shelf, with the length of its recent receipts in their place. */
export type StoredReceipts = [recentBytes: number, recentCover: Cover | null, runs: readonly Run[]][];

export const NO_RECEIPTS: Receipts = [];

const EMPTY_SHELF: Shelf = { recent: new Uint8Array(0), recentCover: null, runs: [] };

/** A straggler's delay is this far from the middle one of its fold. */
const STRAGGLER_FROM_MS = 10 * MINUTE;
/** Keeps a quiet key's head within one write unit. */
const MAX_RECENT = 64;
/** This many runs of one depth become one of the next, so the head's list grows with the logarithm of time. */
const FAN_OUT = 8;
/** So that one stored receipt in this many, at most, is looked up for nothing. */
const SLOTS_PER_RECEIPT = 16;

export function receiptsIn(bytes: Uint8Array): bigint[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return Array.from({ length: bytes.length / RECEIPT_BYTES }, (_, i) =>
    view.getBigUint64(i * RECEIPT_BYTES, true),
  );
}

export function storeReceipts(receipts: Receipts): [StoredReceipts, Uint8Array] {
  const stored: StoredReceipts = receipts.map(({ recent, recentCover, runs }) => [
    recent.length,
    recentCover,
    runs,
  ]);
  return [stored, Buffer.concat(receipts.map(({ recent }) => recent))];
}

export function loadReceipts(stored: StoredReceipts, bytes: Uint8Array): Receipts {
  let end = 0;
  return stored.map(([length, recentCover, runs]) => {
    end += length;
    return { recent: bytes.subarray(end - length, end), recentCover, runs };
  });
}

function bytesOf(receipts: readonly bigint[]): Uint8Array {
  const bytes = Buffer.allocUnsafe(receipts.length * RECEIPT_BYTES);
  for (const [index, receipt] of receipts.entries()) bytes.writeBigUInt64LE(receipt, index * RECEIPT_BYTES);
  return bytes;
}

function union(a: Span, b: Span): Span {
  return [Math.min(a[0], b[0]), Math.max(a[1], b[1]), Math.min(a[2], b[2]), Math.max(a[3], b[3])];
}

function coverOf(covers: readonly Cover[]): Cover {
  return {
    span: covers.map(({ span }) => span).reduce(union),
    until: Math.max(...covers.map(({ until }) => until)),
  };
}

/**
 * Makes a function that removes stored receipts from `unseen`. A fold reads many more than it adds, and
 * nearly none is a repeat, so a table of low bits turns most away before they are made into a bigint.
 */
function dropperFor(unseen: Set<bigint>): (bytes: Uint8Array) => void {
  const mask = 2 ** Math.ceil(Math.log2(SLOTS_PER_RECEIPT * unseen.size + 1)) - 1;
  const taken = new Uint8Array(mask + 1);
  for (const receipt of unseen) taken[Number(BigInt.asUintN(32, receipt)) & mask] = 1;
  return (bytes) => {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 0; at < bytes.length; at += RECEIPT_BYTES) {
      if (taken[view.getUint32(at, true) & mask] === 1) unseen.delete(view.getBigUint64(at, true));
    }
  };
}

/**
 * Which of some receipts have not been counted before. A repeat is sure to be found if it has the event
 * time of the first, or was sent within `horizonMs` of it.
 */
export async function uncounted(
  runtime: Runtime,
  receipts: Receipts,
  candidates: readonly Receipt[],
  horizonMs: number,
): Promise<Set<bigint>> {
  const now = runtime.now();
  const unseen = new Set(candidates.map(({ receipt }) => receipt));
  const spans = [...new Set(candidates.map(({ span }) => span))];
  const couldHoldRepeat = ({ span, until }: Cover): boolean =>
    until >= now &&
    spans.some(
      ([minTime, maxTime, minSent, maxSent]) =>
        (span[0] <= maxTime && span[1] >= minTime) ||
        (span[2] <= maxSent + horizonMs && span[3] >= minSent - horizonMs),
    );
  const drop = dropperFor(unseen);
  for (const { recent, recentCover } of receipts)
    if (recentCover !== null && recentCover.until >= now) drop(recent);
  const pending = receipts.flatMap(({ runs }) => runs.filter(couldHoldRepeat));
  while (pending.length > 0 && unseen.size > 0) {
    const refs = pending.splice(-4 * FAN_OUT).map(({ ref }) => ref);
    for (const data of await readChunks(runtime, refs)) {
      const { value: children, receipts: bytes } = unpack<Run[]>(data);
      drop(bytes);
      pending.push(...children.filter(couldHoldRepeat));
    }
  }
  return unseen;
}

/** Adds newly counted receipts. Chunks that it writes mean nothing until a head names them. */
export async function addReceipts(
  runtime: Runtime,
  before: Receipts,
  counted: readonly Receipt[],
): Promise<Receipts> {
  if (counted.length === 0) return before;
  const delayOf = ({ span }: Receipt): number => span[3] - span[1];
  const usual = Float64Array.from(counted, delayOf).sort()[counted.length >> 1] as number;
  const isStraggler = (each: Receipt): boolean => Math.abs(delayOf(each) - usual) > STRAGGLER_FROM_MS;
  const [main = EMPTY_SHELF, stragglers = EMPTY_SHELF] = before;
  const shelves = [
    await shelve(
      runtime,
      main,
      counted.filter((each) => !isStraggler(each)),
    ),
    await shelve(runtime, stragglers, counted.filter(isStraggler)),
  ];
  return shelves.filter((shelf) => shelf !== EMPTY_SHELF);
}

async function shelve(runtime: Runtime, before: Shelf, counted: readonly Receipt[]): Promise<Shelf> {
  if (counted.length === 0) return before;
  const span = [...new Set(counted.map((each) => each.span))].reduce(union);
  const now = runtime.now();
  const kept = before.recentCover !== null && before.recentCover.until >= now ? [before.recentCover] : [];
  const cover = coverOf([...kept, { span, until: now + RECEIPT_LIFE_MS }]);
  const recent = Buffer.concat([
    ...(kept.length > 0 ? [before.recent] : []),
    bytesOf(counted.map(({ receipt }) => receipt)),
  ]);
  const runs = before.runs.filter(({ until }) => until >= now);
  if (recent.length <= MAX_RECENT * RECEIPT_BYTES) return { recent, recentCover: cover, runs };

  const write = async (data: Uint8Array, covered: Cover, depth: number): Promise<void> => {
    runs.push({
      ...covered,
      depth,
      ref: await writeChunks(runtime, data, expiresAt(covered.until + GRACE_MS)),
    });
  };
  await write(pack([], recent), cover, 0);
  for (let depth = 0; runs.at(-FAN_OUT)?.depth === depth; depth++) {
    const children = runs.splice(-FAN_OUT);
    await write(pack(children), coverOf(children), depth + 1);
  }
  return { ...EMPTY_SHELF, runs };
}
