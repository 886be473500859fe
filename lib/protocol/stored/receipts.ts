import type { Runtime } from '../../aws/runtime.ts';
import { MINUTE } from '../../model/duration.ts';
import { NEVER } from '../../model/instant.ts';
import { RECEIPT_LIFE_MS } from '../../model/plan.ts';
import { pack, unpack } from './rows.ts';
import {
  type Cover,
  coverOf,
  isKept,
  isOpen,
  type Run,
  readRuns,
  readsOf,
  type Span,
  union,
  writeIndex,
  writeRun,
} from './runs.ts';

export const RECEIPT_BYTES = 8;

export type { Span };

export interface Receipt {
  readonly receipt: bigint;
  readonly span: Span;
}

interface Shelf {
  /** The newest few, which are kept in the head. */
  readonly recent: Uint8Array;
  readonly recentCover: Cover | null;
  /** Oldest first. */
  readonly runs: readonly Run[];
}

/** What says for how long new receipts are kept, and whether old ones still are. */
export interface Keeping {
  /** Receipts of events from this time on are kept whatever the clock says, as their windows are open. */
  readonly openFrom: number;
  readonly lifeMs: number;
}

const BY_THE_CLOCK: Keeping = { openFrom: NEVER, lifeMs: RECEIPT_LIFE_MS };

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
/** Open windows' receipts are all looked through if that takes no more reads than this. */
const FEW_READS = 16;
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
 * time of the first, or was sent within `horizonMs` of it, or if the open windows have few receipts.
 */
export async function uncounted(
  runtime: Runtime,
  receipts: Receipts,
  candidates: readonly Receipt[],
  horizonMs: number,
  openFrom = NEVER,
): Promise<Set<bigint>> {
  const now = runtime.now();
  const unseen = new Set(candidates.map(({ receipt }) => receipt));
  const spans = [...new Set(candidates.map(({ span }) => span))];
  const runs = receipts.flatMap((shelf) => shelf.runs);
  const areFew = readsOf(runs.filter((run) => isOpen(run, openFrom))) <= FEW_READS;
  const isNear = ({ span }: Cover): boolean =>
    spans.some(
      ([minTime, maxTime, minSent, maxSent]) =>
        (span[0] <= maxTime && span[1] >= minTime) ||
        (span[2] <= maxSent + horizonMs && span[3] >= minSent - horizonMs),
    );
  const couldHoldRepeat = (run: Run): boolean =>
    isKept(run, openFrom, now) && ((areFew && isOpen(run, openFrom)) || isNear(run));
  const drop = dropperFor(unseen);
  for (const { recent, recentCover } of receipts)
    if (recentCover !== null && isKept(recentCover, openFrom, now)) drop(recent);
  const pending = runs.filter(couldHoldRepeat);
  while (pending.length > 0 && unseen.size > 0) {
    for (const data of await readRuns(runtime, pending.splice(-4 * FAN_OUT))) {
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
  keeping = BY_THE_CLOCK,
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
      keeping,
    ),
    await shelve(runtime, stragglers, counted.filter(isStraggler), keeping),
  ];
  return shelves.filter((shelf) => shelf !== EMPTY_SHELF);
}

async function shelve(
  runtime: Runtime,
  before: Shelf,
  counted: readonly Receipt[],
  { openFrom, lifeMs }: Keeping,
): Promise<Shelf> {
  if (counted.length === 0) return before;
  const span = [...new Set(counted.map((each) => each.span))].reduce(union);
  const now = runtime.now();
  const kept =
    before.recentCover !== null && isKept(before.recentCover, openFrom, now) ? [before.recentCover] : [];
  const cover = coverOf([...kept, { span, until: now + lifeMs }]);
  const recent = Buffer.concat([
    ...(kept.length > 0 ? [before.recent] : []),
    bytesOf(counted.map(({ receipt }) => receipt)),
  ]);
  const runs = before.runs.filter((run) => isKept(run, openFrom, now));
  if (recent.length <= MAX_RECENT * RECEIPT_BYTES) return { recent, recentCover: cover, runs };

  runs.push(await writeRun(runtime, pack([], recent), cover));
  for (let depth = 0; runs.at(-FAN_OUT)?.depth === depth; depth++) {
    runs.push(await writeIndex(runtime, runs.splice(-FAN_OUT), depth + 1, openFrom));
  }
  return { ...EMPTY_SHELF, runs };
}

/** The clock time up to which some of them are kept. */
export function keptUntil(receipts: Receipts): number {
  return Math.max(
    ...receipts.flatMap(({ recentCover, runs }) => [recentCover, ...runs].map((cover) => cover?.until ?? 0)),
  );
}
