// The few rows that the whole pipeline shares. None expires, and each changes only by a conditional write.

import { type Row, type RowKey, Unavailable } from '../../aws/calls.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { getRows } from '../../aws/table.ts';
import { type Estimate, NO_ESTIMATE, type WatermarkRequest } from '../../engine/watermark.ts';
import { START_OF_TIME } from '../../model/instant.ts';
import type { Client } from '../deployment.ts';
import { type Era, eraOfFormat1, firstEra } from '../era.ts';
import { currentEstimate } from './estimate.ts';
import type { Task } from './messages.ts';
import { pack, partition, unpack } from './rows.ts';

/**
 * The published watermark. Each tick opens a new epoch, and every batch belongs to the epoch that it read,
 * so the order of epochs is the order of the watermarks that batches saw. Written by the watermark function.
 */
export interface Epoch {
  readonly number: number;
  readonly watermark: number;
  /** Those of the stages after the first. */
  readonly later?: readonly number[] | undefined;
  readonly at: number;
  /** The frontier behind that watermark, and the send time up to which it has given up on failing messages. */
  readonly frontier: number;
  readonly givenUpTo: number;
  /** Messages sent after this time have been in no batch that died. */
  readonly diedUpTo?: number | undefined;
  /** Over how many partitions this epoch's notes are spread, and the last one's. */
  readonly lanes: number;
  readonly lanesBefore: number;
  readonly era: Era;
  /** What format 1 had in place of an era. It is set only until a tick of this version has published. */
  readonly shape?: string | undefined;
  /** Set while another shape is taking over, to keep ingest out. */
  readonly frozen: boolean;
}

export function watermarkOf({ watermark, later }: Epoch, stage: number): number {
  return stage === 0 ? watermark : (later?.[stage - 1] ?? START_OF_TIME);
}

/** Where the stream's own watermark is, whatever a drain has published in its place. */
export function trueWatermark({ era, watermark }: Epoch): number {
  return era.drain?.watermark ?? watermark;
}

/** Whether events must wait: from the request for a drain until the first epoch of the next era. */
export function isPaused({ era, number }: Epoch): boolean {
  return era.drain !== undefined || number < era.since;
}

export type TimerKind = 'fresh' | 'watermark' | 'clock';

/** What the watermark function knows of one stage's timers. */
export interface Filed {
  /** For each shard that a kind has used, no timer there is due before this. */
  readonly nextTimer: Readonly<Record<TimerKind, readonly number[]>>;
  readonly sweptAt: number;
  readonly dispatchedAt: number;
  /** If another stage follows: the watermark up to which all timers have become tasks. */
  readonly reached?: number | undefined;
  /** Over how many tasks a tick deals what is due, if the stage has lately been busy enough for more than one. */
  readonly ways?: number | undefined;
}

/** The last round of reminders. While it goes on, `next` is the shard and the sort key of its next row of timers. */
export interface Round {
  readonly startedAt: number;
  readonly next?: readonly [shard: number, from: string];
}

/** The watermark function's own memory, written last in each tick. Its own timers are the first stage's. */
export interface Ledger extends Filed {
  /** The last epoch whose notes have all been turned into timers or tasks. */
  readonly sealed: number;
  readonly estimate: Estimate;
  /** Format 1 has none, so its receipts are looked at straight after an upgrade. */
  readonly round?: Round | undefined;
  readonly later?: readonly Filed[] | undefined;
  /** When overdue pending tasks were last looked for. */
  readonly resentAt?: number | undefined;
  /** Two recent tasks, each cut to one address, by which the status can tell whether fire is keeping up. */
  readonly samples?: readonly Task[] | undefined;
  /** Set while any key is listed as stuck: when the last round of tries began, and whether to look again sooner. */
  readonly stuck?: { readonly roundAt: number; readonly isUrgent: boolean } | undefined;
  /** When a key was last known to be stuck. */
  readonly stuckAt?: number | undefined;
}

const NOTHING_FILED: Filed = {
  nextTimer: { fresh: [], watermark: [], clock: [] },
  sweptAt: START_OF_TIME,
  dispatchedAt: START_OF_TIME,
};

export const NO_LEDGER: Ledger = { sealed: 0, estimate: NO_ESTIMATE, ...NOTHING_FILED };

export function filedFor(ledger: Ledger, stage: number): Filed {
  return stage === 0 ? ledger : (ledger.later?.[stage - 1] ?? NOTHING_FILED);
}

/** What the count of an input queue that no producer uses has shown. Only a pipeline with a stream has this row. */
export interface Disuse {
  /** A count that heartbeats have shown to hold no producer's message. */
  readonly excused: number;
  /** When the count rose past that, if heartbeats have yet to show why. */
  readonly doubtedAt?: number;
}

/** A ledger that was written before the era began, less what it knew of the one before. */
export function ledgerIn({ since, startedIn }: Era, ledger: Ledger): Ledger {
  if (ledger.sealed >= since - 1) return ledger;
  const { frontier } = ledger.estimate;
  const estimate = ledger.sealed < startedIn - 1 ? { ...NO_ESTIMATE, frontier } : ledger.estimate;
  return { ...NO_LEDGER, sealed: ledger.sealed, estimate };
}

type Request = WatermarkRequest & { readonly epoch?: number };

const NO_REQUEST: Request = { watermark: START_OF_TIME, at: START_OF_TIME };

/** A restart forgets what was asked for before it. */
export function requestIn({ startedIn }: Era, request: Request): Request {
  return (request.epoch ?? 0) >= startedIn - 1 ? request : NO_REQUEST;
}

interface ControlRows {
  readonly epoch: Epoch;
  readonly ledger: Ledger;
  readonly request: Request;
  /** The clock time up to which ticks have been queued. */
  readonly schedule: number;
  readonly disuse: Disuse;
}

type Name = keyof ControlRows;

/** A value, with the tag that its row had when it was read: null if there was no row. */
export interface Tagged<Value> {
  readonly value: Value;
  readonly tag: string | null;
}

const MAX_CONTENDED_ATTEMPTS = 10;

const keyOf = (name: Name): RowKey => ({ pk: partition('control', name), sk: '-' });

/** Reads control rows in one call, which is not a snapshot. A missing row reads as that of a new table. */
export async function readControl<Names extends Name>(
  { runtime, shape }: Client,
  ...names: Names[]
): Promise<{ [Each in Names]: Tagged<ControlRows[Each]> }> {
  const initial: ControlRows = {
    epoch: {
      number: 1,
      watermark: START_OF_TIME,
      at: runtime.now(),
      frontier: START_OF_TIME,
      givenUpTo: START_OF_TIME,
      lanes: 1,
      lanesBefore: 1,
      era: firstEra(shape),
      frozen: false,
    },
    ledger: NO_LEDGER,
    request: NO_REQUEST,
    schedule: START_OF_TIME,
    disuse: { excused: 0 },
  };
  const rows = await getRows(runtime, names.map(keyOf));
  const opened = (name: Name, { data }: Row): unknown => {
    if (name === 'epoch') {
      const { value } = unpack<Epoch>(data);
      return value.era === undefined ? { ...value, era: eraOfFormat1(value.shape as string) } : value;
    }
    const { value } = unpack<Ledger>(data);
    return name === 'ledger' ? { ...value, estimate: currentEstimate(value.estimate, runtime.now()) } : value;
  };
  const tagged = (name: Name, row: Row | undefined): Tagged<unknown> =>
    row ? { value: opened(name, row), tag: row.tag as string } : { value: initial[name], tag: null };
  return Object.fromEntries(names.map((name, index) => [name, tagged(name, rows[index])])) as never;
}

/** Replaces a control row unless someone else has since `seen` was read, in which case it gives undefined. */
export async function swapControl<Each extends Name>(
  runtime: Runtime,
  name: Each,
  seen: Tagged<unknown>,
  value: ControlRows[Each],
): Promise<Tagged<ControlRows[Each]> | undefined> {
  const tag = runtime.newId();
  return (await runtime.aws.swapRow({ ...keyOf(name), data: pack(value), tag }, seen.tag))
    ? { value, tag }
    : undefined;
}

/** Repeats an attempt that gives undefined when it loses a race. */
export async function despiteRaces<Result>(
  what: string,
  attempt: () => Promise<Result | undefined>,
): Promise<Result> {
  for (let tries = 0; tries < MAX_CONTENDED_ATTEMPTS; tries++) {
    const result = await attempt();
    if (result !== undefined) return result;
  }
  throw new Unavailable(`${what}: lost ${MAX_CONTENDED_ATTEMPTS} races in a row.`);
}

/** The open epoch. On a new table it writes the first, which ties the table to this pipeline's shape. */
export function readEpoch(deployment: Client): Promise<Epoch> {
  return despiteRaces('reading the watermark', async () => {
    const { epoch } = await readControl(deployment, 'epoch');
    return epoch.tag === null
      ? (await swapControl(deployment.runtime, 'epoch', epoch, epoch.value))?.value
      : epoch.value;
  });
}

/** Asks for a watermark. It takes effect once all that was accepted before now has been committed. */
export async function requestWatermark(deployment: Client, watermark: number): Promise<void> {
  await despiteRaces('asking for a watermark', async () => {
    const { runtime } = deployment;
    const { epoch, request } = await readControl(deployment, 'epoch', 'request');
    if (requestIn(epoch.value.era, request.value).watermark >= watermark) return request;
    return swapControl(runtime, 'request', request, {
      watermark,
      at: runtime.now(),
      epoch: epoch.value.number,
    });
  });
}
