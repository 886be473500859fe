import assert from 'node:assert';
import { createHash } from 'node:crypto';
import { Unavailable } from '../lib/aws/calls.ts';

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

/** One Kinesis stream, in memory. Records are kept whole: `forget` drops those that a long run has no more use for. */
export class Stream {
  /** Oldest first, closed ones too. */
  shards = [];
  quirks = NO_QUIRKS;
  retentionMs = 86_400_000;
  /** Called with each record that is accepted, and its shard. */
  onPut = () => undefined;
  onShard = () => undefined;
  /** Called with the name of each quirk that strikes. */
  count = () => true;
  #sequence = 0;
  #beforeReshard = undefined;

  constructor(clock, random, shards = 1) {
    Object.assign(this, { clock, random });
    const edge = (nth) => (KEYS * BigInt(nth)) / BigInt(shards);
    for (let nth = 0; nth < shards; nth++) this.#addShard([edge(nth), edge(nth + 1) - 1n], []);
  }

  /** StreamCalls' methods, answered at once. */
  calls = {
    listShards: (token) => this.#list(token),
    openShard: (id, { after, from }) => {
      const shard = this.shards.find((each) => each.id === id);
      assert(from === undefined || from <= this.clock.now + 10_000, 'an iterator is asked for in the future');
      const isPast = (record) =>
        from === undefined ? record.sequence > (after ?? '') : record.arrivedAt >= from;
      const index = shard.records.findIndex(isPast);
      return this.#iterator(shard, shard.forgotten + (index < 0 ? shard.records.length : index));
    },
    peekShard: (iterator) => this.#peek(...JSON.parse(iterator)),
    putRecords: (records) => {
      assert(records.length > 0 && records.length <= RECORDS_PER_CALL, 'a call has too many records');
      for (const { partitionKey, body } of records) this.put(partitionKey, Buffer.from(body));
      return [];
    },
    streamRetention: () => this.retentionMs,
  };

  open() {
    return this.shards.filter(({ open }) => open);
  }

  put(partitionKey, data, arrivedAt = this.clock.now - this.#earlyMs()) {
    assert(partitionKey.length >= 1 && partitionKey.length <= 256, 'a partition key is not valid');
    assert(data.length + partitionKey.length <= RECORD_BYTES, 'a record is over 1 MiB');
    const key = BigInt(`0x${createHash('md5').update(partitionKey).digest('hex')}`);
    const shard = this.shards.find(({ open, keys }) => open && key >= keys[0] && key <= keys[1]);
    this.append(shard, partitionKey, data, arrivedAt);
  }

  /** A put to a shard of the caller's choice, as with an explicit hash key. */
  append(shard, partitionKey, data, arrivedAt = this.clock.now) {
    const sequence = `49${String(++this.#sequence).padStart(54, '0')}`;
    const record = { sequence, partitionKey, data, arrivedAt };
    shard.records.push(record);
    this.onPut(record, shard);
  }

  split(shard) {
    const [first, last] = shard.keys;
    const middle = (first + last) / 2n;
    this.#reshard([shard], [first, middle], [middle + 1n, last]);
  }

  /** Merges a shard with the one whose keys follow its own, if there is one. */
  merge(shard) {
    const next = this.open().find(({ keys }) => keys[0] === shard.keys[1] + 1n);
    if (next !== undefined) this.#reshard([shard, next], [shard.keys[0], next.keys[1]]);
  }

  /** Drops a shard's records up to a place, counted from its first ever. */
  forget(shard, place) {
    shard.records.splice(0, place - shard.forgotten);
    shard.forgotten = Math.max(place, shard.forgotten);
  }

  /** Takes one of a shard's reads for this second, which all its consumers share. False if there is none left. */
  mayRead(shard) {
    shard.reads = shard.reads.filter((at) => at > this.clock.now - 1000);
    if (shard.reads.length >= READS_PER_SECOND || this.#strikes('sharedQuota')) return false;
    shard.reads.push(this.clock.now);
    return true;
  }

  #strikes(quirk) {
    return this.random.chance(this.quirks[quirk]) && this.count(quirk);
  }

  #earlyMs() {
    return this.quirks.stampedEarlyMs > 0 ? this.random.between(0, this.quirks.stampedEarlyMs) : 0;
  }

  #addShard(keys, parents) {
    const id = `shardId-${String(this.shards.length).padStart(12, '0')}`;
    const shard = { id, keys, parents, open: true, records: [], forgotten: 0, reads: [] };
    this.shards.push(shard);
    this.onShard(shard);
  }

  #reshard(parents, ...children) {
    this.#beforeReshard = this.#listed();
    for (const parent of parents) parent.open = false;
    for (const keys of children) this.#addShard(keys, parents);
    this.count(parents.length === 1 ? 'split' : 'merge');
  }

  #listed() {
    return this.shards.map(({ id, open, keys }) => ({ id, open, keys }));
  }

  #list(token) {
    const from = Number(token ?? 0);
    const shards = this.#listed();
    if (!this.#strikes('oddList')) return { shards: shards.slice(from), next: undefined };
    const end = this.random.between(from, shards.length);
    const short = { shards: shards.slice(from, end), next: String(end) };
    if (this.#beforeReshard === undefined) return short;
    const whole = (list) => ({ shards: list.slice(from), next: undefined });
    return this.random.pick(short, whole(this.#beforeReshard), whole(shards.slice(0, -1)));
  }

  #iterator({ id }, place) {
    return JSON.stringify([id, place, this.clock.now]);
  }

  #peek(id, place, madeAt) {
    const shard = this.shards.find((each) => each.id === id);
    if (!this.mayRead(shard)) throw new Unavailable('ProvisionedThroughputExceededException');
    if (this.clock.now - madeAt > ITERATOR_LIFE_MS) return undefined;
    const index = Math.max(0, place - shard.forgotten);
    const record = shard.records[index];
    const next = (step) => this.#iterator(shard, shard.forgotten + index + step);
    if (this.#strikes('emptyPage')) return { arrivedAt: undefined, caughtUp: false, next: next(0) };
    if (record === undefined)
      return { arrivedAt: undefined, caughtUp: true, next: shard.open ? next(0) : undefined };
    return { arrivedAt: record.arrivedAt, caughtUp: index === shard.records.length - 1, next: next(1) };
  }
}
