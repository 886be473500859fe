// What Mullion asks of a Kinesis stream, and the paging and retries above those calls.
import { untilDone } from './bulk.ts';
import type { Runtime } from './runtime.ts';

export interface Shard {
  readonly id: string;
  /** A shard is closed by a split or a merge. It takes no more records, and keeps those that it has. */
  readonly open: boolean;
  /** The first and last of the hashed partition keys that it takes. */
  readonly keys: readonly [bigint, bigint];
}

/** Where to begin reading a shard. With neither field, it is at the oldest record. */
export interface ShardStart {
  /** A sequence number. */
  readonly after?: string | undefined;
  /** An arrival time, which is used in preference. */
  readonly from?: number | undefined;
}

/** A page of at most one record. */
export interface Peek {
  /** When that record arrived. A page may be empty though records follow. */
  readonly arrivedAt: number | undefined;
  /** Whether there is nothing past this page. */
  readonly caughtUp: boolean;
  /** The iterator for the next page. There is none at the end of a closed shard. */
  readonly next: string | undefined;
}

export interface StreamRecord {
  readonly partitionKey: string;
  readonly body: string;
}

/** Each method is exactly one call, as in AwsCalls. */
export interface StreamCalls {
  /** ListShards. Only a missing `next` means the end. */
  listShards(token: string | undefined): Promise<{ shards: Shard[]; next: string | undefined }>;
  /** GetShardIterator. */
  openShard(shard: string, start: ShardStart): Promise<string>;
  /** GetRecords, with a limit of one. Resolves to undefined if the iterator is no longer good. */
  peekShard(iterator: string): Promise<Peek | undefined>;
  /** PutRecords. Resolves to the records that failed, all of which are worth sending again. */
  putRecords(records: readonly StreamRecord[]): Promise<StreamRecord[]>;
  /** DescribeStreamSummary: how long the stream keeps a record, in milliseconds. */
  streamRetention(): Promise<number>;
}

const LAST_KEY = 2n ** 128n - 1n;

/** Whether every partition key has an open shard. A list that is made during a reshard may lack some. */
export function isWhole(shards: readonly Shard[]): boolean {
  const ranges = shards.filter(({ open }) => open).map(({ keys }) => keys);
  let uncovered = 0n;
  for (const [first, last] of ranges.sort(([a], [b]) => Number(a - b))) {
    if (first <= uncovered && last >= uncovered) uncovered = last + 1n;
  }
  return uncovered > LAST_KEY;
}

export async function listShards({ aws }: Runtime): Promise<Shard[]> {
  const shards: Shard[] = [];
  let token: string | undefined;
  do {
    const page = await aws.listShards(token);
    shards.push(...page.shards);
    token = page.next;
  } while (token !== undefined);
  return shards;
}

/**
 * Writes records one at a time. Of one call's records a full stream takes some and refuses others, and events
 * that had been sent in order could then be late.
 */
export async function putRecords(runtime: Runtime, records: readonly StreamRecord[]): Promise<void> {
  for (const record of records)
    await untilDone(runtime, 'writing to the stream', [record], (left) => runtime.aws.putRecords(left));
}

/** A partition key that starts with this names the record's origin, as a message's stamp does. */
const ORIGIN_PREFIX = 'mullion:';

/** A record that counts once however often it is written. Its data is the body alone, since others may read it. */
export function recordFrom(origin: string, body: string): StreamRecord {
  return { partitionKey: ORIGIN_PREFIX + origin, body };
}

/** The origin that a partition key names, if it names one. */
export function originIn(partitionKey: string): string | undefined {
  return partitionKey.startsWith(ORIGIN_PREFIX) ? partitionKey.slice(ORIGIN_PREFIX.length) : undefined;
}
