import type { KinesisStreamRecord } from 'aws-lambda';
import { STREAM_BATCH } from '../lib/aws/environment.ts';
import type { StoredShard, Stream } from './kinesis.ts';

const POLL_MS = 1000;
const PAYLOAD_BYTES = 6 * 1024 * 1024;
/** What Lambda's event says of each record besides its data. */
const METADATA_BYTES = 480;
const LONGEST_BACKOFF_MS = 30_000;

/** What the mapping may do within its promises. Each is a chance. */
export const NO_MISHAPS = {
  /** It takes a batch and never starts the function, or loses the answer of one that succeeded. */
  lostInvocation: 0,
  /** It offers fewer records than it has, so that a retry is cut otherwise than the first try. */
  shortBatch: 0,
  /** It goes back some way past its checkpoint. */
  rewind: 0,
  /** It runs a second invocation on the same records while the first is still going. */
  duplicate: 0,
  /** Whether it has stopped, as when it is disabled or the function is throttled. */
  paused: false,
};

export type Mishaps = typeof NO_MISHAPS;

export interface MappingOptions {
  readonly size?: number;
  readonly windowMs?: number;
  /** The arrival time from which it reads. Without one, that is from the oldest record. */
  readonly startAt?: number | undefined;
  /** Whether the stream drops the records that are checkpointed, to save memory. */
  readonly forgets?: boolean;
}

/** As much of a record in Lambda's event as the handler reads. */
interface StreamRecord extends Pick<KinesisStreamRecord, 'eventSource' | 'eventID'> {
  readonly kinesis: Omit<KinesisStreamRecord['kinesis'], 'kinesisSchemaVersion'>;
}

type StreamEvent = { readonly Records: readonly StreamRecord[] };
type Invoke = (event: StreamEvent) => Promise<unknown>;

interface Poller {
  /** The places of the record at which it started, and of the first that is not checkpointed. */
  readonly first: number;
  place: number;
  wake: () => void;
  ended?: Promise<void>;
}

/**
 * Lambda's event source mapping for a Stream, as the construct sets it. For each shard it polls once a second,
 * gathers for the batch window, invokes and waits, and tries a batch that fails again for ever. A child shard
 * waits for its parents. `invoke` resolves to something truthy if the function succeeded.
 */
export class StreamMapping {
  readonly stream: Stream;
  readonly invoke: Invoke;
  size: number;
  windowMs: number;
  readonly startAt: number | undefined;
  readonly forgets: boolean;
  /** Asked before each step, so that they can change as time goes on. */
  mishaps: () => Mishaps = () => NO_MISHAPS;
  readonly #pollers = new Map<StoredShard, Poller>();

  constructor(stream: Stream, invoke: Invoke, options: MappingOptions = {}) {
    this.stream = stream;
    this.invoke = invoke;
    this.size = options.size ?? STREAM_BATCH.size;
    this.windowMs = options.windowMs ?? STREAM_BATCH.windowSeconds * 1000;
    this.startAt = options.startAt;
    this.forgets = options.forgets ?? false;
    for (const shard of stream.shards) this.#follow(shard);
    stream.onShard = (shard) => {
      this.#follow(shard);
      for (const parent of shard.parents) this.#pollerOf(parent).wake();
    };
    const { onPut } = stream;
    stream.onPut = (record, shard) => {
      onPut(record, shard);
      this.#pollerOf(shard).wake();
    };
  }

  /** Whether every record has been checkpointed. */
  isIdle(): boolean {
    return this.stream.shards.every((shard) => this.#waiting(shard) === 0);
  }

  #pollerOf(shard: StoredShard): Poller {
    return this.#pollers.get(shard) as Poller;
  }

  #waiting(shard: StoredShard): number {
    return shard.forgotten + shard.records.length - this.#pollerOf(shard).place;
  }

  #follow(shard: StoredShard): void {
    const start = shard.records.findIndex(({ arrivedAt }) => arrivedAt >= (this.startAt ?? -Infinity));
    const place = start < 0 ? shard.records.length : start;
    const poller: Poller = { first: place, place, wake: () => undefined };
    this.#pollers.set(shard, poller);
    poller.ended = this.#poll(shard, poller);
  }

  #strikes(mishap: Exclude<keyof Mishaps, 'paused'>): boolean {
    return this.stream.random.chance(this.mishaps()[mishap]) && this.stream.count(mishap);
  }

  async #poll(shard: StoredShard, poller: Poller): Promise<void> {
    const { clock, random } = this.stream;
    await Promise.all(shard.parents.map((parent) => this.#pollerOf(parent).ended));
    for (let failures = 0; shard.open || this.#waiting(shard) > 0; ) {
      // The window opens when the last invocation ends, and Lambda's empty polls are left out.
      const openedAt = clock.now;
      if (this.#waiting(shard) === 0) {
        await new Promise((resolve) => Object.assign(poller, { wake: resolve }));
        if (this.#waiting(shard) === 0) continue;
      }
      if (failures > 0) await clock.sleep(Math.min(100 * 2 ** failures, LONGEST_BACKOFF_MS));
      else if (this.#waiting(shard) < this.size) {
        const windowLeftMs =
          this.windowMs === 0 ? 0 : this.windowMs - ((clock.now - openedAt) % this.windowMs);
        await clock.sleep(windowLeftMs);
      }
      // The batch holds what the last poll brought, which may be most of a second old.
      const polledTo = clock.now - (this.windowMs === 0 ? 0 : random.between(0, POLL_MS));
      while (this.mishaps().paused || !this.stream.mayRead(shard)) await clock.sleep(POLL_MS);
      await clock.sleep(random.between(10, 60));
      failures = (await this.#deliver(shard, poller, polledTo)) ? 0 : failures + 1;
    }
  }

  async #deliver(shard: StoredShard, poller: Poller, polledTo: number): Promise<boolean> {
    const { random, clock } = this.stream;
    if (this.#strikes('rewind'))
      poller.place = Math.max(poller.first, shard.forgotten, poller.place - random.between(1, 20));
    const event = (): StreamEvent => ({ Records: this.#batch(shard, poller.place, polledTo) });
    if (this.#strikes('lostInvocation')) return false;
    if (this.#strikes('duplicate')) {
      const twin = event();
      clock.after(random.between(0, 200), () => this.invoke(twin));
    }
    const batch = event();
    if (!(await this.invoke(batch)) || this.#strikes('lostInvocation')) return false;
    poller.place += batch.Records.length;
    // The last is kept, since a position names it.
    if (this.forgets) this.stream.forget(shard, poller.place - 1);
    return true;
  }

  #batch(shard: StoredShard, place: number, polledTo: number): StreamRecord[] {
    const size = this.#strikes('shortBatch') ? this.stream.random.between(1, 4) : this.size;
    const from = place - shard.forgotten;
    const records: StreamRecord[] = [];
    let bytes = 0;
    for (const { sequence, partitionKey, data, arrivedAt } of shard.records.slice(from, from + size)) {
      bytes += METADATA_BYTES + Math.ceil((4 * data.length) / 3);
      if (records.length > 0 && (bytes > PAYLOAD_BYTES || arrivedAt > polledTo)) break;
      records.push({
        eventSource: 'aws:kinesis',
        eventID: `${shard.id}:${sequence}`,
        kinesis: {
          partitionKey,
          sequenceNumber: sequence,
          data: data.toString('base64'),
          approximateArrivalTimestamp: arrivedAt / 1000,
        },
      });
    }
    return records;
  }
}
