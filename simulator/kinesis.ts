import assert from 'node:assert';
import { createHash } from 'node:crypto';
import { Unavailable } from '../lib/aws/calls.ts';
import type { Peek, Shard, StreamCalls } from '../lib/aws/stream.ts';
import type { Clock, Immediate } from './clock.ts';
import type { Random } from './random.ts';

const KEYS = 2n ** 128n;
const ITERATOR_LIFE_MS = 300_000;
const READS_PER_SECOND = 5;
const RECORDS_PER_CALL = 500;
const RECORD_BYTES = 1024 * 1024;

/** What Kinesis may do within its promises. Each is a chance, or a size. */
export const NO_QUIRKS = {
  /** A page is empty though records follow. */
  emptyPage: 0,
  /** Other consumers have used up a shard's reads for this second. */
  sharedQuota: 0,
  /** A list of shards is cut short, or is from before the last reshard, or lacks a shard that it made. */
  oddList: 0,
  /** A record's arrival time may be this much before the moment when it shows, and so out of order. */
  stampedEarlyMs: 0,
};

export type Quirks = typeof NO_QUIRKS;

export interface StoredRecord {
  readonly sequence: string;
  readonly partitionKey: string;
  readonly data: Buffer;
  readonly arrivedAt: number;
}

export interface StoredShard extends Shard {
  open: boolean;
  readonly parents: readonly StoredShard[];
  readonly records: StoredRecord[];
  /** How many records have been dropped from the start of `records`. */
  forgotten: number;
  /** The times of its reads in the last second. */
  reads: number[];
}

type ShardPage = ReturnType<Immediate<StreamCalls>['listShards']>;

/** One Kinesis stream, in memory. Records are kept whole: `forget` drops those that a long run has no more use for. */
export class Stream {
  readonly clock: Clock;
  readonly random: Random;
  /** Oldest first, closed ones too. */
  readonly shards: StoredShard[] = [];
  quirks: Quirks = NO_QUIRKS;
  retentionMs = 86_400_000;
  /** Called with each record that is accepted, and its shard. */
  onPut: (record: StoredRecord, shard: StoredShard) => void = () => undefined;
  onShard: (shard: StoredShard) => void = () => undefined;
  /** Called with the name of each quirk that strikes. */
  count: (name: string) => boolean = () => true;
  #sequence = 0;
  #beforeReshard: Shard[] | undefined;

  constructor(clock: Clock, random: Random, shards = 1) {
    this.clock = clock;
    this.random = random;
    const edge = (nth: number): bigint => (KEYS * BigInt(nth)) / BigInt(shards);
    for (let nth = 0; nth < shards; nth++) this.#addShard([edge(nth), edge(nth + 1) - 1n], []);
  }

  /** StreamCalls' methods, answered at once. */
  readonly calls: Immediate<StreamCalls> = {
    listShards: (token) => this.#list(token),
    openShard: (id, { after, from }) => {
      const shard = this.#shard(id);
      assert(from === undefined || from <= this.clock.now + 10_000, 'an iterator is asked for in the future');
      const isPast = (record: StoredRecord): boolean =>
        from === undefined ? record.sequence > (after ?? '') : record.arrivedAt >= from;
      const index = shard.records.findIndex(isPast);
      return this.#iterator(shard, shard.forgotten + (index < 0 ? shard.records.length : index));
    },
    peekShard: (iterator) => this.#peek(...(JSON.parse(iterator) as [string, number, number])),
    putRecords: (records) => {
      assert(records.length > 0 && records.length <= RECORDS_PER_CALL, 'a call has too many records');
      for (const { partitionKey, body } of records) this.put(partitionKey, Buffer.from(body));
      return [];
    },
    streamRetention: () => this.retentionMs,
  };

  open(): StoredShard[] {
    return this.shards.filter(({ open }) => open);
  }

  put(partitionKey: string, data: Buffer, arrivedAt: number = this.clock.now - this.#earlyMs()): void {
    assert(partitionKey.length >= 1 && partitionKey.length <= 256, 'a partition key is not valid');
    assert(data.length + partitionKey.length <= RECORD_BYTES, 'a record is over 1 MiB');
    const key = BigInt(`0x${createHash('md5').update(partitionKey).digest('hex')}`);
    const shard = this.shards.find(({ open, keys }) => open && key >= keys[0] && key <= keys[1]);
    this.append(shard as StoredShard, partitionKey, data, arrivedAt);
  }

  /** A put to a shard of the caller's choice, as with an explicit hash key. */
  append(shard: StoredShard, partitionKey: string, data: Buffer, arrivedAt: number = this.clock.now): void {
    const sequence = `49${String(++this.#sequence).padStart(54, '0')}`;
    const record = { sequence, partitionKey, data, arrivedAt };
    shard.records.push(record);
    this.onPut(record, shard);
  }

  split(shard: StoredShard): void {
    const [first, last] = shard.keys;
    const middle = (first + last) / 2n;
    this.#reshard([shard], [first, middle], [middle + 1n, last]);
  }

  /** Merges a shard with the one whose keys follow its own, if there is one. */
  merge(shard: StoredShard): void {
    const next = this.open().find(({ keys }) => keys[0] === shard.keys[1] + 1n);
    if (next !== undefined) this.#reshard([shard, next], [shard.keys[0], next.keys[1]]);
  }

  /** Drops a shard's records up to a place, counted from its first ever. */
  forget(shard: StoredShard, place: number): void {
    shard.records.splice(0, place - shard.forgotten);
    shard.forgotten = Math.max(place, shard.forgotten);
  }

  /** Takes one of a shard's reads for this second, which all its consumers share. False if there is none left. */
  mayRead(shard: StoredShard): boolean {
    shard.reads = shard.reads.filter((at) => at > this.clock.now - 1000);
    if (shard.reads.length >= READS_PER_SECOND || this.#strikes('sharedQuota')) return false;
    shard.reads.push(this.clock.now);
    return true;
  }

  #shard(id: string): StoredShard {
    return this.shards.find((each) => each.id === id) as StoredShard;
  }

  #strikes(quirk: keyof Quirks): boolean {
    return this.random.chance(this.quirks[quirk]) && this.count(quirk);
  }

  #earlyMs(): number {
    return this.quirks.stampedEarlyMs > 0 ? this.random.between(0, this.quirks.stampedEarlyMs) : 0;
  }

  #addShard(keys: Shard['keys'], parents: readonly StoredShard[]): void {
    const id = `shardId-${String(this.shards.length).padStart(12, '0')}`;
    const shard = { id, keys, parents, open: true, records: [], forgotten: 0, reads: [] };
    this.shards.push(shard);
    this.onShard(shard);
  }

  #reshard(parents: readonly StoredShard[], ...children: Shard['keys'][]): void {
    this.#beforeReshard = this.#listed();
    for (const parent of parents) parent.open = false;
    for (const keys of children) this.#addShard(keys, parents);
    this.count(parents.length === 1 ? 'split' : 'merge');
  }

  #listed(): Shard[] {
    return this.shards.map(({ id, open, keys }) => ({ id, open, keys }));
  }

  #list(token: string | undefined): ShardPage {
    const from = Number(token ?? 0);
    const shards = this.#listed();
    if (!this.#strikes('oddList')) return { shards: shards.slice(from), next: undefined };
    const end = this.random.between(from, shards.length);
    const short = { shards: shards.slice(from, end), next: String(end) };
    if (this.#beforeReshard === undefined) return short;
    const whole = (list: Shard[]): ShardPage => ({ shards: list.slice(from), next: undefined });
    return this.random.pick<ShardPage>(short, whole(this.#beforeReshard), whole(shards.slice(0, -1)));
  }

  #iterator({ id }: Shard, place: number): string {
    return JSON.stringify([id, place, this.clock.now]);
  }

  #peek(id: string, place: number, madeAt: number): Peek | undefined {
    const shard = this.#shard(id);
    if (!this.mayRead(shard)) throw new Unavailable('ProvisionedThroughputExceededException');
    if (this.clock.now - madeAt > ITERATOR_LIFE_MS) return undefined;
    const index = Math.max(0, place - shard.forgotten);
    const record = shard.records[index];
    const next = (step: number): string => this.#iterator(shard, shard.forgotten + index + step);
    if (this.#strikes('emptyPage')) return { arrivedAt: undefined, caughtUp: false, next: next(0) };
    if (record === undefined)
      return { arrivedAt: undefined, caughtUp: true, next: shard.open ? next(0) : undefined };
    return { arrivedAt: record.arrivedAt, caughtUp: index === shard.records.length - 1, next: next(1) };
  }
}
