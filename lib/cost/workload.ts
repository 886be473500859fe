import { DEFAULT_SETTINGS } from '../aws/environment.ts';
import { DEFAULT_REPEAT_HORIZON_MS } from '../model/plan.ts';
import { afterWatermark, type Trigger } from '../model/triggers.ts';
import { fixed, type Windows } from '../model/windows.ts';
import { POLLING } from './assumptions.ts';

/** A stage after the first. Each pane of the stage before is taken to give it one value. */
export interface LaterStage {
  /** Undefined if it keeps those of the stage before, as with `windows`. */
  readonly keys?: number | undefined;
  readonly windows?: Windows | undefined;
  readonly trigger?: Trigger | undefined;
}

/** All that the bill for a steady stream depends on. */
export interface Workload {
  /** Events a second. */
  readonly rate: number;
  /** How many keys the events are spread over. Infinity if each event has a new one. */
  readonly keys: number;
  /** With `zipf`, the nth busiest key has 1/n of the busiest one's events. */
  readonly skew: 'even' | 'zipf';
  readonly windows: Windows;
  readonly trigger: Trigger;
  readonly ids: boolean;
  readonly repeatHorizonMs: number;
  /** In each message, request or record. */
  readonly eventsPerMessage: number;
  readonly via: 'sqs' | 'http' | 'stream';
  /** Those of a Kinesis stream, which HTTP then writes to. By `stream`, the default is as many as it takes. */
  readonly shards: number | undefined;
  readonly eventBytes: number;
  readonly keyBytes: number;
  /** The JSON of one event's accumulator, which is taken to stay about that size. */
  readonly valueBytes: number;
  readonly keyGroups: number | undefined;
  readonly tickMs: number;
  /** How many batches Lambda gathers at once from the input queue. */
  readonly pollers: number;
  readonly later: readonly LaterStage[];
}

export const DEFAULT_WORKLOAD: Omit<Workload, 'rate' | 'keys'> = {
  skew: 'even',
  windows: fixed('1m'),
  trigger: afterWatermark(),
  ids: false,
  repeatHorizonMs: DEFAULT_REPEAT_HORIZON_MS,
  eventsPerMessage: 1,
  via: 'sqs',
  shards: undefined,
  eventBytes: 64,
  keyBytes: 6,
  valueBytes: 8,
  keyGroups: undefined,
  tickMs: DEFAULT_SETTINGS.tickMs,
  pollers: POLLING.cappedPollers,
  later: [],
};

/** The stage after a workload's first, as a workload of its own. */
export function stageAfter(before: Workload, { keys, windows, trigger }: LaterStage): Workload {
  return {
    ...before,
    keys: keys ?? before.keys,
    windows: windows ?? before.windows,
    trigger: trigger ?? afterWatermark(),
    ids: false,
    later: before.later.slice(1),
  };
}

/** What one shard takes in a second. */
const SHARD = { records: 1000, bytes: 1024 * 1024 } as const;
/** Records do not fall evenly on shards or on seconds. */
const SHARD_HEADROOM = 1.2;

/** How many shards the input would fill. */
export function shardLoad({ rate, eventsPerMessage, eventBytes }: Workload): number {
  return Math.max(rate / eventsPerMessage / SHARD.records, (rate * eventBytes) / SHARD.bytes);
}

/** Zero if there is no stream. */
export function shardsOf(workload: Workload): number {
  const needed = Math.max(1, Math.ceil(SHARD_HEADROOM * shardLoad(workload)));
  return workload.shards ?? (workload.via === 'stream' ? needed : 0);
}
