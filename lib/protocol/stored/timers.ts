import type { Row } from '../../aws/calls.ts';
import { shortHash } from '../../engine/output.ts';
import type { Address } from '../deployment.ts';
import type { TimerKind } from './control.ts';
import { pack, partition, sortable, unpack } from './rows.ts';

/**
 * Timers: addresses to wake, packed in order of due time. `fresh` and `watermark` ones go by the watermark:
 * the first come from ingest, and so stand for unfolded partials. `clock` ones go by the clock.
 * Key: (timer#kind.shard, firstDue#hash). Ticks that overlap write the same rows, or extra ones, which
 * only wake an address for nothing. A row has no expiry: the tick that hands it to fire deletes it.
 */
export interface TimerRow {
  /** The epoch whose notes asked for these. */
  readonly epoch: number;
  readonly dues: number[];
  readonly addresses: Address[];
}

export function timerPartition(kind: TimerKind, shard: number, stage: number): string {
  return partition('timer', `${kind}.${shard}`, stage);
}

export function timerRow(pk: string, timers: TimerRow): Row {
  const first = timers.dues[0] as number;
  return { pk, sk: `${sortable(first)}#${shortHash(JSON.stringify(timers))}`, data: pack(timers) };
}

export function openTimers(row: Row): TimerRow {
  return unpack<TimerRow>(row.data).value;
}
