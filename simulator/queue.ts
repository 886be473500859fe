import assert from 'node:assert';
import { QUOTAS, STAMP_ATTRIBUTE } from '../lib/aws/calls.ts';

const DEDUPLICATION_MS = 5 * 60_000;
/** No count is staler than this. */
const HISTORY_MS = 5 * 60_000;

/** One SQS queue, in memory. */
export class Queue {
  messages = new Set();
  /** Called with each message that is accepted. */
  onSend = () => undefined;
  /** Called with each message that is sent, even one that a FIFO queue then drops as a repeat. */
  onOffer = () => undefined;
  /** Called when there is something new to `take`. */
  onVisible = () => undefined;
  /** The messages that have become visible, in that order, from `#first` on. Some may have been hidden since. */
  #line = [];
  #first = 0;
  #depths = [];
  #sentIds = new Map();
  #byId = new Map();

  constructor(clock, random, { fifo = false, visibilityMs = 30_000, retentionMs = Infinity } = {}) {
    Object.assign(this, { clock, random, fifo, visibilityMs, retentionMs });
  }

  sendBatch(messages) {
    const bytes = messages.reduce((total, message) => total + messageBytes(message), 0);
    assert(
      messages.length > 0 && messages.length <= QUOTAS.messagesPerCall,
      'a call has too many messages, or none',
    );
    assert(bytes <= QUOTAS.messageBytes, 'a call is over 1 MiB');
    for (const message of messages) this.send(message);
    return [];
  }

  send(message) {
    const { body, stamp, delaySeconds = 0, fifo } = message;
    const { now } = this.clock;
    assert(
      Number.isInteger(delaySeconds) && delaySeconds >= 0 && delaySeconds <= 900,
      'a delay is out of range',
    );
    this.onOffer(message);
    if (this.fifo) {
      assert(/^[!-~]{1,128}$/.test(fifo.id) && /^[!-~]{1,128}$/.test(fifo.group), 'a FIFO id is not valid');
      if (now - this.#sentIds.get(fifo.id) < DEDUPLICATION_MS) return;
      this.#sentIds.set(fifo.id, now);
    }
    this.add({ id: this.random.id(), body, stamp, sentAt: now, receives: 0 }, delaySeconds * 1000);
  }

  add(message, delayMs = 0) {
    this.messages.add(message);
    this.#byId.set(message.id, message);
    this.#noteDepth();
    this.hide([message], delayMs);
    this.onSend(message);
  }

  delete(message) {
    this.messages.delete(message);
    this.#byId.delete(message.id);
    this.#noteDepth();
  }

  /** Keeps messages from every receiver for a while. */
  hide(messages, ms) {
    const at = this.clock.now + ms;
    for (const message of messages) message.visibleAt = at;
    const show = () => {
      const due = messages.filter((message) => message.visibleAt === at && this.messages.has(message));
      for (const message of due) this.#line.push(message);
      if (due.length > 0) this.onVisible();
    };
    if (ms === 0) show();
    else return this.clock.after(ms, show);
  }

  visible() {
    return [...this.messages].filter(({ visibleAt }) => visibleAt <= this.clock.now);
  }

  /** At least as many as are visible. */
  get waiting() {
    return this.#line.length - this.#first;
  }

  /** Picks visible messages for a receiver, which must hide them: the `oldest` first, the `newest`, or `any`. */
  take(most, order) {
    const line = this.#line;
    const taken = [];
    while (taken.length < most && this.waiting > 0) {
      if (order === 'any') {
        const place = this.random.between(this.#first, line.length - 1);
        [line[place], line[this.#first]] = [line[this.#first], line[place]];
      }
      const message = order === 'newest' ? line.pop() : line[this.#first++];
      if (this.clock.now - message.sentAt > this.retentionMs) this.delete(message);
      if (message.visibleAt <= this.clock.now && this.messages.has(message) && !taken.includes(message))
        taken.push(message);
    }
    if (this.waiting === 0) [line.length, this.#first] = [0, 0];
    return taken;
  }

  /** Hides messages for the visibility timeout, and gives them as Lambda would. */
  receiveAll(messages) {
    this.hide(messages, this.visibilityMs);
    return messages.map((message) => {
      message.handle = `${message.id}.${++message.receives}`;
      return recordOf(message);
    });
  }

  receive(message) {
    return this.receiveAll([message])[0];
  }

  redeliverAfter(redeliveries) {
    for (const { receiptHandle, seconds } of redeliveries) {
      const message = this.#byId.get(receiptHandle.split('.')[0]);
      if (message?.handle === receiptHandle) this.hide([message], seconds * 1000);
    }
  }

  /** The count as it was `staleMs` ago. */
  count(staleMs = 0) {
    return this.#depths.findLast(({ at }) => at <= this.clock.now - staleMs)?.depth ?? 0;
  }

  #noteDepth() {
    const { now } = this.clock;
    const depths = this.#depths;
    if (depths.at(-1)?.at === now) depths.pop();
    if (depths[1000]?.at < now - HISTORY_MS) depths.splice(0, 1000);
    depths.push({ at: now, depth: this.messages.size });
  }
}

export const messageBytes = ({ body, stamp = '' }) => Buffer.byteLength(body) + stamp.length;

export function recordOf({ id, handle, body, stamp, sentAt, receives }) {
  return {
    messageId: id,
    receiptHandle: handle,
    body,
    attributes: { SentTimestamp: String(sentAt), ApproximateReceiveCount: String(receives) },
    messageAttributes: stamp === undefined ? {} : { [STAMP_ATTRIBUTE]: { stringValue: stamp } },
  };
}
