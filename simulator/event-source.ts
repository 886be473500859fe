import type { SQSBatchResponse } from 'aws-lambda';
import { QUOTAS } from '../lib/aws/calls.ts';
import type { Feed } from '../lib/aws/event-sources.ts';
import type { Timer } from './clock.ts';
import type { Chance, Host } from './faults.ts';
import { messageBytes, type Queue, type QueuedMessage, type QueueRecord } from './queue.ts';

/** Lambda's side of an SQS event source, as AWS describes it. */
export const LAMBDA = {
  leastPollers: 5,
  mostPollers: 1250,
  /** It adds up to 300 pollers a minute. */
  scaleUpMs: 200,
  /** How long it keeps pollers that it no longer needs. AWS does not say. */
  scaleDownMs: 60_000,
  /** With any batch window, a quiet queue's batch may be kept this long. */
  quietMs: 20_000,
  payloadBytes: 6 * 1024 * 1024,
  /** What a record adds to its body in that payload. */
  recordBytes: 600,
  roundTripMs: 20,
  coldStartMs: 600,
};

export interface SourceHost extends Host {
  /** Resolves to undefined if the invocation failed in any way. */
  invoke(handler: Feed['handler'], event: unknown): Promise<{ readonly result: unknown } | undefined>;
}

type CappedFeed = Feed & { readonly maxConcurrency?: number | undefined };

interface Batch {
  readonly messages: QueuedMessage[];
  readonly records: QueueRecord[];
  bytes: number;
  /** When its first message was received. */
  readonly at: number;
  timer?: Timer;
  awaitsPoll?: boolean;
}

interface Poller {
  batch?: Batch | undefined;
  busy?: boolean;
  cold?: boolean;
}

/**
 * Drains a queue into a function. Each poller receives ten messages at a time into a batch of its own, until the
 * window ends or the batch is full, and then does nothing else until the invocation has ended.
 */
export class EventSource {
  readonly host: SourceHost;
  readonly queue: Queue;
  readonly feed: CappedFeed;
  readonly deadLetters: Queue | undefined;
  /** Called with the messages of each receive, and of each delete. Both are billed. */
  onReceive: (messages: readonly QueuedMessage[]) => void = () => undefined;
  onDelete: (messages: readonly QueuedMessage[]) => void = () => undefined;
  /** Called with messages that chance has kept from the function, and for how long. */
  onSlip: (messages: readonly QueuedMessage[], ms: number) => void = () => undefined;
  readonly pollers: Poller[] = Array.from({ length: LAMBDA.leastPollers }, () => ({}));
  #isPolling = false;
  #scaledAt = -Infinity;

  constructor(host: SourceHost, queue: Queue, feed: CappedFeed, deadLetters?: Queue) {
    this.host = host;
    this.queue = queue;
    this.feed = feed;
    this.deadLetters = deadLetters;
    queue.onVisible = () => this.#pollSoon();
  }

  #strikes(fault: Chance): boolean {
    return this.host.random.chance(this.host.faults[fault]) && this.host.count(fault);
  }

  #pollSoon(ms: number = this.host.faults.roundTripMs ?? LAMBDA.roundTripMs): void {
    if (this.#isPolling || this.queue.waiting === 0) return;
    this.#isPolling = true;
    this.host.clock.after(this.host.random.between(ms / 2, 1.5 * ms), () => {
      this.#isPolling = false;
      if (this.host.faults.down.includes(this.feed.handler)) this.#pollSoon(2000);
      else this.#poll();
    });
  }

  #poll(): void {
    const { clock, random } = this.host;
    const most = this.feed.maxConcurrency ?? LAMBDA.mostPollers;
    const room = most - this.pollers.filter(({ busy, batch }) => busy || batch).length;
    const gathering = this.pollers.filter(({ batch }) => batch);
    const idle = this.pollers.filter(({ busy, batch }) => !busy && !batch).slice(0, Math.max(0, room));
    const free = [...gathering, ...idle];
    const isFull = free.length === 0;
    while (free.length > 0 && this.queue.waiting > 0)
      this.#receive(free.splice(random.between(0, free.length - 1), 1)[0] as Poller);
    const mayGrow = this.pollers.length < most;
    if (this.queue.waiting > 0 && mayGrow && clock.now - this.#scaledAt >= LAMBDA.scaleUpMs) {
      this.#scaledAt = clock.now;
      this.pollers.push({ cold: true });
    }
    // Otherwise the next poller to finish looks again.
    if (mayGrow || !isFull) this.#pollSoon();
  }

  #receive(poller: Poller): void {
    const { clock, random, faults } = this.host;
    const { batchSize, windowSeconds } = this.feed;
    const room = Math.min(QUOTAS.messagesPerCall, batchSize - (poller.batch?.records.length ?? 0));
    const messages = this.queue.take(room, faults.order).filter((message) => this.#isHandedOut(message));
    if (messages.length === 0) return;
    this.onReceive(messages);
    if (poller.batch === undefined) {
      const batch: Batch = { messages: [], records: [], bytes: 0, at: clock.now };
      poller.batch = batch;
      if (windowSeconds > 0) batch.timer = clock.after(windowSeconds * 1000, () => this.#endWindow(poller));
    }
    const { batch } = poller;
    batch.records.push(...this.queue.receiveAll(messages));
    for (const message of messages) {
      batch.messages.push(message);
      batch.bytes += messageBytes(message) + LAMBDA.recordBytes;
      if (this.#strikes('duplicate')) this.queue.hide([message], random.between(1, 8000));
    }
    const isFull = batch.records.length === batchSize || batch.bytes >= LAMBDA.payloadBytes;
    if (isFull || windowSeconds === 0 || batch.awaitsPoll) this.#invoke(poller);
  }

  #isHandedOut(message: QueuedMessage): boolean {
    const limit = Math.min(this.feed.deadLetters?.after ?? Infinity, this.host.faults.maxReceives);
    if (this.deadLetters !== undefined && message.receives >= limit) {
      this.queue.delete(message);
      this.deadLetters.add(message);
      return false;
    }
    if (!this.#strikes('overtaken')) return true;
    const ms = this.host.random.between(200, 3000);
    this.queue.hide([message], ms);
    this.onSlip([message], ms);
    return false;
  }

  /** See `quiet` in Faults. */
  #endWindow(poller: Poller): void {
    const { clock, faults } = this.host;
    const batch = poller.batch as Batch;
    batch.awaitsPoll = faults.quiet === 'polls';
    const isKept = faults.quiet === 'small' && batch.records.length < QUOTAS.messagesPerCall;
    if (!batch.awaitsPoll && !isKept) return void this.#invoke(poller);
    this.host.count('quiet');
    batch.timer = clock.after(batch.at + LAMBDA.quietMs - clock.now, () => this.#invoke(poller));
  }

  async #invoke(poller: Poller): Promise<void> {
    const { clock } = this.host;
    const [batch, cold] = [poller.batch as Batch, poller.cold];
    Object.assign(poller, { batch: undefined, busy: true, cold: false });
    clock.cancel(batch.timer);
    if (cold) await clock.sleep(LAMBDA.coldStartMs);
    await this.#deliver(batch);
    poller.busy = false;
    if (this.pollers.length > LAMBDA.leastPollers && clock.now - this.#scaledAt > LAMBDA.scaleDownMs)
      this.pollers.splice(this.pollers.indexOf(poller), 1);
    this.#pollSoon();
  }

  async #deliver({ messages, records }: Batch): Promise<void> {
    const { clock, random, faults } = this.host;
    const { handler } = this.feed;
    // A batch that is dropped stays hidden until its visibility timeout, and the function never knows of it.
    if (faults.throttled.includes(handler) && this.host.count('throttledBatch')) return clock.sleep(1000);
    if (this.#strikes('lostInvocation')) return this.onSlip(messages, this.queue.visibilityMs);
    const runs = handler === 'watermark' && this.#strikes('oddTick') ? random.pick(0, 2) : 1;
    const outcomes = await Promise.all(
      Array.from({ length: runs }, () => this.host.invoke(handler, { Records: records })),
    );
    if (outcomes.includes(undefined) || this.#strikes('undeleted')) return;
    await clock.sleep(random.between(1, LAMBDA.roundTripMs));
    const response = outcomes[0]?.result as SQSBatchResponse | undefined;
    const again = new Set(response?.batchItemFailures?.map((each) => each.itemIdentifier));
    this.host.count('handedBack', again.size);
    const done = messages.filter(({ id }) => !again.has(id));
    for (const message of done) this.queue.delete(message);
    this.onDelete(done);
  }
}
