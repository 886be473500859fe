import { STREAM_BATCH } from '../lib/aws/environment.ts';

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

/**
 * Lambda's event source mapping for a Stream, as the construct sets it. For each shard it polls once a second,
 * gathers for the batch window, invokes and waits, and tries a batch that fails again for ever. A child shard
 * waits for its parents. `invoke` resolves to something truthy if the function succeeded.
 */
export class StreamMapping {
  /** Asked before each step, so that they can change as time goes on. */
  mishaps = () => NO_MISHAPS;
  /** By shard: the place of the first record that is not checkpointed, and how to wake its poller. */
  #pollers = new Map();

  constructor(
    stream,
    invoke,
    { size = STREAM_BATCH.size, windowMs = STREAM_BATCH.windowSeconds * 1000, startAt, forgets = false } = {},
  ) {
    Object.assign(this, { stream, invoke, size, windowMs, startAt, forgets });
    for (const shard of stream.shards) this.#follow(shard);
    stream.onShard = (shard) => {
      this.#follow(shard);
      for (const parent of shard.parents) this.#pollers.get(parent).wake();
    };
    const { onPut } = stream;
    stream.onPut = (record, shard) => {
      onPut(record, shard);
      this.#pollers.get(shard).wake();
    };
  }

  /** Whether every record has been checkpointed. */
  isIdle() {
    return this.stream.shards.every((shard) => this.#waiting(shard) === 0);
  }

  #waiting(shard) {
    return shard.forgotten + shard.records.length - this.#pollers.get(shard).place;
  }

  #follow(shard) {
    const start = shard.records.findIndex(({ arrivedAt }) => arrivedAt >= (this.startAt ?? -Infinity));
    const place = start < 0 ? shard.records.length : start;
    const poller = { first: place, place, wake: () => undefined };
    this.#pollers.set(shard, poller);
    poller.ended = this.#poll(shard, poller);
  }

  #strikes(mishap) {
    return this.stream.random.chance(this.mishaps()[mishap]) && this.stream.count(mishap);
  }

  async #poll(shard, poller) {
    const { clock, random } = this.stream;
    await Promise.all(shard.parents.map((parent) => this.#pollers.get(parent).ended));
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

  async #deliver(shard, poller, polledTo) {
    const { random, clock } = this.stream;
    if (this.#strikes('rewind'))
      poller.place = Math.max(poller.first, shard.forgotten, poller.place - random.between(1, 20));
    const event = () => ({ Records: this.#batch(shard, poller.place, polledTo) });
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

  #batch(shard, place, polledTo) {
    const size = this.#strikes('shortBatch') ? this.stream.random.between(1, 4) : this.size;
    const from = place - shard.forgotten;
    const records = [];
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
