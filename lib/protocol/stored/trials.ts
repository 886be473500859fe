import type { RowKey } from '../../aws/calls.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { getRows, writeRows } from '../../aws/table.ts';
import { RETENTION_MS } from '../retention.ts';
import { expiresAt, pack, partition, unpack } from './rows.ts';

/**
 * Trial: what is known of an input message that may be what kills its batch.
 * Key: (trial#messageId, -). Ingest writes it, blind, before each attempt, as if the attempt had already died,
 * and puts it right if it lives. It expires.
 */
export interface Trial {
  /** Its events are committed, or it is in the dead-letter queue. */
  readonly done: boolean;
  /** The size of the last group that it died in, and how often it has died alone. */
  readonly among: number;
  readonly deaths: number;
  readonly firstAt: number;
  readonly lastAt: number;
}

const keyOf = (messageId: string): RowKey => ({ pk: partition('trial', messageId), sk: '-' });

export async function readTrials(runtime: Runtime, ids: readonly string[]): Promise<(Trial | undefined)[]> {
  return (await getRows(runtime, ids.map(keyOf))).map((row) => row && unpack<Trial>(row.data).value);
}

export function writeTrials(runtime: Runtime, trials: ReadonlyMap<string, Trial>): Promise<void> {
  const expires = expiresAt(runtime.now() + RETENTION_MS);
  return writeRows(
    runtime,
    [...trials].map(([id, trial]) => ({ ...keyOf(id), data: pack(trial), expires })),
  );
}
