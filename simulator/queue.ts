import assert from 'node:assert';
import { type Message, QUOTAS, type Redelivery, STAMP_ATTRIBUTE } from '../lib/aws/calls.ts';
import type { Clock, Timer } from './clock.ts';
import type { Random } from './random.ts';

const DEDUPLICATION_MS = 5 * 60_000;
/** No count is staler than this. */
const HISTORY_MS = 5 * 60_000;

export interface QueuedMessage {
  readonly id: string;
  readonly body: string;
  readonly stamp: string | undefined;
  readonly sentAt: number;
  receives: number;
  visibleAt: number;
  /** That of its latest delivery. */
  handle?: string;
}

/** As much of a record in Lambda's event as the handlers read. */
export interface QueueRecord {
  readonly messageId: string;
  readonly receiptHandle: string | undefined;
  readonly body: string;
  readonly attributes: { readonly SentTimestamp: string; readonly ApproximateReceiveCount: string };
  readonly messageAttributes: Readonly<Record<string, { readonly stringValue: string }>>;
}

export interface QueueOptions {
  readonly fifo?: boolean;
  readonly visibilityMs?: number;
  readonly retentionMs?: number;
}

/** Which visible messages are handed out first. */
export type Order = 'oldest' | 'newest' | 'any';

/** One SQS queue, in memory. */
export class Queue {
  readonly clock: Clock;
  readonly random: Random;
  readonly fifo: boolean;
  readonly visibilityMs: number;
  readonly retentionMs: number;
  readonly messages = new Set<QueuedMessage>();
  /** Called with each message that is accepted. */
  onSend: (message: QueuedMessage) => void = () => undefined;
  /** Called with each message that is sent, even one that a FIFO queue then drops as a repeat. */
  onOffer: (message: Message) => void = () => undefined;
  /** Called when there is something new to `take`. */
  onVisible: () => void = () => undefined;
  /** The messages that have become visible, in that order, from `#first` on. Some may have been hidden since. */
  readonly #line: QueuedMessage[] = [];
  #first = 0;
  readonly #depths: { at: number; depth: number }[] = [];
  readonly #sentIds = new Map<string, number>();
  readonly #byId = new Map<string, QueuedMessage>();

  constructor(clock: Clock, random: Random, options: QueueOptions = {}) {
    this.clock = clock;
    this.random = random;
    this.fifo = options.fifo ?? false;
    this.visibilityMs = options.visibilityMs ?? 30_000;
    this.retentionMs = options.retentionMs ?? Infinity;
  }

  sendBatch(messages: readonly Message[]): Message[] {
    const bytes = messages.reduce((total, message) => total + messageBytes(message), 0);
    assert(
      messages.length > 0 && messages.length <= QUOTAS.messagesPerCall,
      'a call has too many messages, or none',
    );
    assert(bytes <= QUOTAS.messageBytes, 'a call is over 1 MiB');
    for (const message of messages) this.send(message);
    return [];
  }

  send(message: Message): void {
    const { body, stamp, delaySeconds = 0, fifo } = message;
    const { now } = this.clock;
    assert(
      Number.isInteger(delaySeconds) && delaySeconds >= 0 && delaySeconds <= 900,
      'a delay is out of range',
    );
    this.onOffer(message);
    if (this.fifo) {
      assert(
        fifo && /^[!-~]{1,128}$/.test(fifo.id) && /^[!-~]{1,128}$/.test(fifo.group),
        'a FIFO id is not valid',
      );
      if (now - (this.#sentIds.get(fifo.id) ?? -Infinity) < DEDUPLICATION_MS) return;
      this.#sentIds.set(fifo.id, now);
    }
    this.add(
      { id: this.random.id(), body, stamp, sentAt: now, receives: 0, visibleAt: now },
      delaySeconds * 1000,
    );
  }

  add(message: QueuedMessage, delayMs = 0): void {
    this.messages.add(message);
    this.#byId.set(message.id, message);
    this.#recordDepth();
    this.hide([message], delayMs);
    this.onSend(message);
  }

  delete(message: QueuedMessage): void {
    this.messages.delete(message);
    this.#byId.delete(message.id);
    this.#recordDepth();
  }

  /** Keeps messages from every receiver for a while. */
  hide(messages: readonly QueuedMessage[], ms: number): Timer | undefined {
    const at = this.clock.now + ms;
    for (const message of messages) message.visibleAt = at;
    const show = (): void => {
      const due = messages.filter((message) => message.visibleAt === at && this.messages.has(message));
      for (const message of due) this.#line.push(message);
      if (due.length > 0) this.onVisible();
    };
    if (ms !== 0) return this.clock.after(ms, show);
    show();
    return undefined;
  }

  visible(): QueuedMessage[] {
    return [...this.messages].filter(({ visibleAt }) => visibleAt <= this.clock.now);
  }

  /** At least as many as are visible. */
  get waiting(): number {
    return this.#line.length - this.#first;
  }

  /** Picks visible messages for a receiver, which must hide them. */
  take(most: number, order: Order): QueuedMessage[] {
    const line = this.#line;
    const taken: QueuedMessage[] = [];
    while (taken.length < most && this.waiting > 0) {
      if (order === 'any') {
        const place = this.random.between(this.#first, line.length - 1);
        [line[place], line[this.#first]] = [line[this.#first] as QueuedMessage, line[place] as QueuedMessage];
      }
      const message = (order === 'newest' ? line.pop() : line[this.#first++]) as QueuedMessage;
      if (this.clock.now - message.sentAt > this.retentionMs) this.delete(message);
      if (message.visibleAt <= this.clock.now && this.messages.has(message) && !taken.includes(message))
        taken.push(message);
    }
    if (this.waiting === 0) [line.length, this.#first] = [0, 0];
    return taken;
  }

  /** Hides messages for the visibility timeout, and gives them as Lambda would. */
  receiveAll(messages: readonly QueuedMessage[]): QueueRecord[] {
    this.hide(messages, this.visibilityMs);
    return messages.map((message) => {
      message.handle = `${message.id}.${++message.receives}`;
      return recordOf(message);
    });
  }

  receive(message: QueuedMessage): QueueRecord {
    return this.receiveAll([message])[0] as QueueRecord;
  }

  redeliverAfter(redeliveries: readonly Redelivery[]): void {
    for (const { receiptHandle, seconds } of redeliveries) {
      const message = this.#byId.get(receiptHandle.split('.')[0] as string);
      if (message?.handle === receiptHandle) this.hide([message], seconds * 1000);
    }
  }

  /** The count as it was `staleMs` ago. */
  count(staleMs = 0): number {
    return this.#depths.findLast(({ at }) => at <= this.clock.now - staleMs)?.depth ?? 0;
  }

  #recordDepth(): void {
    const { now } = this.clock;
    const depths = this.#depths;
    if (depths.at(-1)?.at === now) depths.pop();
    if ((depths[1000]?.at ?? now) < now - HISTORY_MS) depths.splice(0, 1000);
    depths.push({ at: now, depth: this.messages.size });
  }
}

export const messageBytes = ({
  body,
  stamp = '',
}: Pick<QueuedMessage, 'body'> & { readonly stamp?: string | undefined }): number =>
  Buffer.byteLength(body) + stamp.length;

export function recordOf({ id, handle, body, stamp, sentAt, receives }: QueuedMessage): QueueRecord {
  return {
    messageId: id,
    receiptHandle: handle,
    body,
    attributes: { SentTimestamp: String(sentAt), ApproximateReceiveCount: String(receives) },
    messageAttributes: stamp === undefined ? {} : { [STAMP_ATTRIBUTE]: { stringValue: stamp } },
  };
}
