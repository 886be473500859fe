// The chunks that hold an address's older receipts.
import type { Runtime } from '../../aws/runtime.ts';
import { RECEIPT_LIFE_MS } from '../../model/plan.ts';
import { GRACE_MS } from '../retention.ts';
import { type ChunkRef, expiresAt, MissingChunk, pack, readChunks, writeChunks } from './rows.ts';

/** The event times and the send times that some receipts cover. */
export type Span = readonly [minTime: number, maxTime: number, minSent: number, maxSent: number];

export interface Cover {
  readonly span: Span;
  /** The clock time after which these receipts are forgotten, unless their windows are open. */
  readonly until: number;
}

/**
 * Run: receipts in chunks. At depth 0 they are the receipts themselves, and deeper a list of runs.
 * The chunks expire soon after `until`, so none is ever left behind. One whose windows stay open for longer than
 * was foreseen is written again before that: see `renewal.ts`.
 */
export interface Run extends Cover {
  readonly ref: ChunkRef;
  readonly depth: number;
  /** In a list: the least `until` of the runs below whose windows were open. Format 1 has none. */
  readonly soonest?: number | undefined;
  /** How many reads it takes to see all of its receipts. It is left out if that is 1, and format 1 has none. */
  readonly reads?: number | undefined;
}

/** DynamoDB charges a read for each so many. */
const READ_BYTES = 4096;

export function union(a: Span, b: Span): Span {
  return [Math.min(a[0], b[0]), Math.max(a[1], b[1]), Math.min(a[2], b[2]), Math.max(a[3], b[3])];
}

export function coverOf(covers: readonly Cover[]): Cover {
  return {
    span: covers.map(({ span }) => span).reduce(union),
    until: Math.max(...covers.map(({ until }) => until)),
  };
}

/** Whether some of these receipts may be of windows that still take events. */
export function isOpen({ span }: Cover, openFrom: number): boolean {
  return span[1] >= openFrom;
}

export function isKept(cover: Cover, openFrom: number, now: number): boolean {
  return cover.until >= now || isOpen(cover, openFrom);
}

/** No part of the run that an open window needs is forgotten before this. None was written before it was sent. */
export function soonestOf({ depth, until, soonest, span }: Run): number {
  return depth === 0 ? until : (soonest ?? Math.min(until, span[2] + RECEIPT_LIFE_MS));
}

/** A list of format 1 is taken to be full of small runs. */
export function readsOf(runs: readonly Run[]): number {
  return runs.reduce((sum, { reads, depth }) => sum + (reads ?? 9 ** depth), 0);
}

export async function writeRun(runtime: Runtime, data: Uint8Array, { span, until }: Cover): Promise<Run> {
  const ref = await writeChunks(runtime, data, expiresAt(until + GRACE_MS));
  const reads = data.length > READ_BYTES ? Math.ceil(data.length / READ_BYTES) : undefined;
  return { span, until, depth: 0, ref, reads };
}

export async function writeIndex(
  runtime: Runtime,
  runs: readonly Run[],
  depth: number,
  openFrom: number,
): Promise<Run> {
  const run = await writeRun(runtime, pack(runs), coverOf(runs));
  const soonest = Math.min(run.until, ...runs.filter((each) => isOpen(each, openFrom)).map(soonestOf));
  return { ...run, depth, soonest, reads: 1 + readsOf(runs) };
}

/** The runs' data, in no order. A run past its time may be gone, if the stack was stopped for long, and is left out. */
export async function readRuns(runtime: Runtime, runs: readonly Run[]): Promise<Uint8Array[]> {
  const now = runtime.now();
  const found = await readChunks(
    runtime,
    runs.filter(({ until }) => until >= now).map(({ ref }) => ref),
  );
  for (const { ref, until } of runs.filter((run) => run.until < now)) {
    try {
      found.push(...(await readChunks(runtime, [ref])));
    } catch (error) {
      if (!(error instanceof MissingChunk)) throw error;
      runtime.log('error', 'Ids of an open window have expired, so their repeats would count again', {
        keptUntil: new Date(until).toISOString(),
      });
    }
  }
  return found;
}
