import type { Item } from '../engine/digest.ts';
import { messageOf } from '../model/errors.ts';
import { arrayItems, forEachText } from './json-text.ts';
import { MAX_DEPTH } from './limits.ts';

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
  if (Array.isArray(value) || isFromSns(value) || isFromEventBridge(value)) return false;
  return characters <= 2 * MAX_DEPTH || !isDeeperThan(MAX_DEPTH, value);
}

export function notJsonReason(error: unknown): string {
  return `not JSON: ${messageOf(error)
    .slice(0, LONGEST_REASON)
    .replace(/\p{Cc}|\p{Cs}/gu, ' ')}`;
}

/** Adds the event that `value` is, or those in it if it is an envelope. `text` is where it came from. */
export function addEvent(items: Item[], value: unknown, text: string, envelopes = 0): void {
  if (typeof value !== 'object' || value === null) items.push({ event: value });
  else if (envelopes > MAX_ENVELOPES) {
    items.push({ text, reason: `it is in more than the limit of ${MAX_ENVELOPES} envelopes` });
  } else if (isFromSns(value)) addBody(items, value.Message, envelopes + 1);
  else if (isFromEventBridge(value)) {
    const { detail } = value as Envelope;
    if (!Array.isArray(detail)) addEvent(items, detail, text, envelopes + 1);
    else if (isDeeperThan(MAX_DEPTH + 1, detail)) items.push({ text, reason: TOO_DEEP });
    else for (const event of detail) addEvent(items, event, text, envelopes + 1);
  } else items.push(isDeeperThan(MAX_DEPTH, value) ? { text, reason: TOO_DEEP } : { event: value });
}

/** Adds the events of one top-level value, which may be an array of them. */
export function addValue(items: Item[], value: unknown, text: string, envelopes = 0): void {
  if (!Array.isArray(value)) {
    addEvent(items, value, text, envelopes);
    return;
  }
  let texts: string[] | undefined;
  for (let index = 0; index < value.length; index++) {
    const event: unknown = value[index];
    if (isPlainEvent(event, text.length)) items.push({ event });
    else {
      texts ??= arrayItems(text.trim());
      addEvent(items, event, texts?.[index] ?? text, envelopes);
    }
  }
}

function addBody(items: Item[], untrimmed: string, envelopes: number): void {
  // Trimming takes a byte-order mark too.
  const body = untrimmed.trim();
  if (body === '') items.push({ text: untrimmed, reason: 'not JSON: the message is blank' });
  forEachText(body, (text) => {
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch (error) {
      items.push({ text, reason: notJsonReason(error) });
      return;
    }
    if (isPlainEvent(value, text.length)) items.push({ event: value });
    else addValue(items, value, text, envelopes);
  });
}

/** The events in an SQS body: an object, an array or JSON Lines, in SNS or EventBridge envelopes or not. */
export function parseMessage(body: string): Item[] {
  const items: Item[] = [];
  addBody(items, body, 0);
  return items;
}
