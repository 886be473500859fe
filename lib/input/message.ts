import { type Item, itemOf, type Opening, readable, sentJson } from '../engine/items.ts';
import { messageOf, Rejection } from '../model/errors.ts';
import { mayHoldLongNumber, parseExact, parseSpelled } from '../model/json-numbers.ts';
import { byDouble, type Spellings, withLongNumbers } from '../model/long-numbers.ts';
import { rememberEnvelope, unwrapped } from '../model/wrappers.ts';
import { arrayItems, forEachText } from './json-text.ts';
import { MAX_DEPTH } from './limits.ts';
import { unpackText } from './packed.ts';

/** More than any chain of topics and buses makes. */
const MAX_ENVELOPES = 8;

const LONGEST_REASON = 200;

const TOO_DEEP = `its nesting is deeper than the limit of ${MAX_DEPTH} levels`;

interface Envelope {
  readonly Type?: unknown;
  readonly TopicArn?: unknown;
  readonly Message?: unknown;
  readonly 'detail-type'?: unknown;
  readonly source?: unknown;
  readonly detail?: unknown;
  readonly messageType?: unknown;
  readonly logEvents?: unknown;
}

function isFromSns(value: Envelope): value is { readonly Message: string } {
  return (
    value.Type === 'Notification' && typeof value.TopicArn === 'string' && typeof value.Message === 'string'
  );
}

function isFromEventBridge(value: Envelope): boolean {
  return (
    typeof value['detail-type'] === 'string' && typeof value.source === 'string' && value.detail !== undefined
  );
}

/** CloudWatch Logs sends one to see whether a subscription's destination is there. It is an envelope of nothing. */
function isHealthCheck(value: Envelope): boolean {
  return value.messageType === 'CONTROL_MESSAGE' && Array.isArray(value.logEvents);
}

function isDeeperThan(levels: number, value: object): boolean {
  if (levels === 0) return true;
  if (Array.isArray(value)) {
    return value.some((item) => typeof item === 'object' && item !== null && isDeeperThan(levels - 1, item));
  }
  for (const field in value) {
    const item = (value as Record<string, unknown>)[field];
    if (typeof item === 'object' && item !== null && isDeeperThan(levels - 1, item)) return true;
  }
  return false;
}

/** Whether a value, parsed from so many characters, is an event as it stands. Nearly all are. */
export function isPlainEvent(value: unknown, characters: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  if (Array.isArray(value) || isFromSns(value) || isFromEventBridge(value) || isHealthCheck(value))
    return false;
  return characters <= 2 * MAX_DEPTH || !isDeeperThan(MAX_DEPTH, value);
}

export function notJsonReason(error: unknown): string {
  return `not JSON: ${messageOf(error)
    .slice(0, LONGEST_REASON)
    .replace(/\p{Cc}|\p{Cs}/gu, ' ')}`;
}

/** Gathers the events of some texts, out of their arrays and envelopes. It leaves wrappers shut. */
export class Opener {
  readonly items: Item[] = [];
  readonly #opening: Opening;

  constructor(opening: Opening) {
    this.#opening = opening;
  }

  /** Adds a message's texts. */
  addBody(untrimmed: string, envelopes = 0): this {
    let body: string;
    try {
      // Trimming takes a byte-order mark too.
      body = unpackText(untrimmed).trim();
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      this.items.push({ text: untrimmed, reason: error.message });
      return this;
    }
    if (body === '') this.items.push({ text: untrimmed, reason: 'not JSON: the message is blank' });
    forEachText(body, (text) => this.addText(text, true, envelopes));
    return this;
  }

  /** Adds one JSON text. An array is a list of events if it stands at the top, and else is one. */
  addText(text: string, isTop: boolean, envelopes = 0): this {
    const { items } = this;
    const { spelled } = this.#opening;
    const cut = !spelled && mayHoldLongNumber(text) ? [] : undefined;
    let value: unknown;
    try {
      value = spelled ? parseSpelled(text) : cut ? parseExact(text, cut) : JSON.parse(text);
    } catch (error) {
      items.push({ text, reason: notJsonReason(error) });
      return this;
    }
    const from = items.length;
    if (isPlainEvent(value, text.length)) items.push({ event: value });
    else if (isTop && Array.isArray(value)) this.#addList(value, text, envelopes);
    else this.#addEvent(value as object, text, envelopes);
    if (cut !== undefined) this.#markLong(from, byDouble(cut));
    return this;
  }

  #addList(list: readonly unknown[], text: string, envelopes: number): void {
    let texts: string[] | undefined;
    for (let index = 0; index < list.length; index++) {
      const event = list[index];
      if (isPlainEvent(event, text.length)) this.items.push({ event });
      else {
        texts ??= arrayItems(text.trim());
        this.#addEvent(event, texts?.[index] ?? text, envelopes);
      }
    }
  }

  /** Adds the event that `value` is, or those in it if it is an envelope. `text` is where it came from. */
  #addEvent(value: unknown, text: string, envelopes: number): void {
    const { items } = this;
    if (typeof value !== 'object' || value === null) items.push({ event: value });
    else if (envelopes > MAX_ENVELOPES) {
      items.push({ text, reason: `it is in more than the limit of ${MAX_ENVELOPES} envelopes` });
    } else if (this.#opening.envelopes === false || !this.#open(value, text, envelopes + 1)) {
      items.push(isDeeperThan(MAX_DEPTH, value) ? { text, reason: TOO_DEEP } : { event: value });
    }
  }

  /** False if the value is no envelope. */
  #open(value: Envelope, text: string, envelopes: number): boolean {
    const { items } = this;
    const from = items.length;
    const { detail } = value;
    if (isFromSns(value)) this.addBody(value.Message, envelopes);
    else if (!isFromEventBridge(value)) return isHealthCheck(value);
    else if (!Array.isArray(detail)) this.#addEvent(detail, text, envelopes);
    else if (isDeeperThan(MAX_DEPTH + 1, detail)) items.push({ text, reason: TOO_DEEP });
    else for (const event of detail) this.#addEvent(event, text, envelopes);
    for (let index = from; index < items.length; index++) {
      const item = items[index] as Item;
      if ('event' in item) rememberEnvelope(readable(item), value);
    }
    return true;
  }

  #markLong(from: number, cut: Spellings): void {
    for (let index = from; index < this.items.length; index++) {
      const item = this.items[index] as Item;
      if ('event' in item) this.items[index] = itemOf(withLongNumbers(readable(item), cut));
    }
  }
}

/**
 * The events in an SQS body: an object, an array or JSON Lines, in SNS or EventBridge envelopes or not, and in
 * a producer's wrappers if there is an `unwrap`.
 */
export function parseMessage(body: string, opening: Opening = {}): Item[] {
  const { items } = new Opener(opening).addBody(body);
  const { unwrap } = opening;
  if (unwrap === undefined) return items;
  let untouched: Item[] | undefined;
  return items.flatMap((item, index): Item[] => {
    if (!('event' in item)) return [item];
    try {
      return unwrapped(unwrap, readable(item)).map(itemOf);
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      untouched ??= new Opener({ ...opening, spelled: true }).addBody(body).items;
      return [{ json: sentJson(untouched[index] as Item), reason: error.message }];
    }
  });
}
