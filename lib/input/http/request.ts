import { type Opening, sentJson } from '../../engine/items.ts';
import { messageOf } from '../../model/errors.ts';
import { pastUnwrap } from '../../model/wrappers.ts';
import { isGzip, markedEncoding } from '../encoding.ts';
import { arrayItems, forEachText } from '../json-text.ts';
import {
  MAX_BODY_BYTES,
  MAX_INFLATED_BYTES,
  MAX_REQUEST_EVENTS,
  MAX_VALUES,
  MIB,
  widthFault,
} from '../limits.ts';
import { isPlainEvent, notJsonReason, parseMessage } from '../message.ts';
import { inflateAll, isTooLarge } from '../packed.ts';

/** A body that is refused whole. The message is for the sender. */
export class RequestError extends Error {
  override readonly name = 'RequestError';
  readonly status: 400 | 409 | 413;

  constructor(status: 400 | 409 | 413, message: string) {
    super(message);
    this.status = status;
  }
}

const EXPECTED = 'Send an object, an array or JSON Lines.';
const SPLIT = 'Send the events in several requests.';

/** Opens a message whose first line is bad, which could otherwise be read as the start of a longer value. */
const NO_EVENTS = '[]';

/** Both alphabets are taken, the standard and the URL-safe. */
const NOT_BASE64 = /[^\w+/=\s-]/;

function inflate(bytes: Uint8Array): Uint8Array {
  try {
    return inflateAll(bytes);
  } catch (error) {
    if (isTooLarge(error)) {
      throw new RequestError(
        413,
        `The body inflates past the limit of ${MAX_INFLATED_BYTES / MIB} MiB. ${SPLIT}`,
      );
    }
    throw new RequestError(
      400,
      `The body starts as gzip but is damaged (${messageOf(error)}). Send it again.`,
    );
  }
}

/** What a body holds if it is base64 of gzip or of JSON, and else the body. No JSON passes for such base64. */
function fromBase64(bytes: Uint8Array): Uint8Array {
  const body = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (NOT_BASE64.test(body.toString('latin1', 0, 16))) return bytes;
  const text = body.toString('latin1').replace(/\s+/g, '').replace(/==?$/, '');
  // Node stops at padding, so pieces that were encoded apart and joined would lose all but the first.
  if (text.includes('=') || NOT_BASE64.test(text) || text.length % 4 === 1) return bytes;
  const inner = Buffer.from(text, 'base64');
  // The first character, past any byte-order mark and the zeros of UTF-16.
  const opening = inner.toString('latin1', 0, 1024).replaceAll('\0', '');
  return isGzip(inner) || /^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*[[{]/.test(opening) ? inner : bytes;
}

/** Refuses the compressions that we do not open, which would otherwise be reported as bad text. */
export function requireKnownEncoding(contentEncoding = ''): void {
  const name = /\b(?:deflate|br|zstd|compress)\b/i.exec(contentEncoding)?.[0];
  if (name === undefined) return;
  throw new RequestError(400, `Content-Encoding: ${name} is not supported. Send the body as gzip, or plain.`);
}

function decode(bytes: Uint8Array): string {
  const encoding = markedEncoding(bytes) ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const problem = encoding.startsWith('utf-32') ? 'is in UTF-32' : `is not valid ${encoding.toUpperCase()}`;
    throw new RequestError(400, `The body ${problem}. Send it in UTF-8.`);
  }
}

type Parsed = { readonly value: unknown } | { readonly reason: string };

function tryParse(text: string): Parsed {
  try {
    return { value: JSON.parse(text) };
  } catch (error) {
    return { reason: notJsonReason(error) };
  }
}

/** JSON on one line, in characters that SQS takes. Line ends only occur outside strings, the others inside. */
function goodLine(text: string): string {
  const line = text.replace(/[\r\n\ufffe\uffff]/g, (found) =>
    found < ' ' ? ' ' : `\\u${found.charCodeAt(0).toString(16)}`,
  );
  // A bare array would be read as a list of events.
  return line.startsWith('[') ? `[${line}]` : line;
}

/** The same for text that is not JSON, and must not turn into JSON on the way. */
function badLine(text: string): string {
  const line = text.replace(/[\r\n]+/g, ' ').replace(/[^\t -\ufffd]/g, '\ufffd');
  return line === text || 'reason' in tryParse(line) ? line : `\ufffd${line}`;
}

/** Packs lines into messages, in order. */
class Packer {
  readonly #messages: string[] = [];
  readonly #maxBytes: number;
  #lines: string[] = [];
  #bytes = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  requireFit(bytes: number): void {
    if (bytes <= this.#maxBytes) return;
    throw new RequestError(
      413,
      `One event takes ${bytes} bytes, over the limit of ${this.#maxBytes} bytes for an event. Make it smaller. If it is a wrapper of events, open it with unwrap.`,
    );
  }

  add(line: string, isJson: boolean): void {
    let bytes = Buffer.byteLength(line);
    if (this.#bytes + bytes > this.#maxBytes) this.#flush();
    if (!isJson && this.#lines.length === 0 && /^[[{]/.test(line)) {
      this.#lines.push(NO_EVENTS);
      bytes += NO_EVENTS.length + 1;
    }
    this.requireFit(bytes);
    this.#lines.push(line);
    this.#bytes += bytes + 1;
  }

  finish(): string[] {
    this.#flush();
    return this.#messages;
  }

  #flush(): void {
    if (this.#lines.length > 0) this.#messages.push(this.#lines.join('\n'));
    this.#lines = [];
    this.#bytes = 0;
  }
}

function countEvents(value: unknown, text: string, opening: Opening): number {
  if (opening.unwrap === undefined && isPlainEvent(value, 0)) return 1;
  return parseMessage(goodLine(text), opening).length;
}

/** The texts that stand for one. A wrapper that is too big for a message is sent as its events, if it opens. */
function piecesOf(text: string, maxBytes: number, opening: Opening): string[] {
  if (opening.unwrap === undefined || Buffer.byteLength(text) <= maxBytes) return [text];
  if (widthFault(text, MAX_VALUES) !== undefined) return [text];
  const items = parseMessage(goodLine(text), { ...opening, spelled: true });
  return items.every((item) => 'event' in item) ? items.map((item) => pastUnwrap(sentJson(item))) : [text];
}

/**
 * Cuts the body of `POST /events` into SQS bodies, which `parseMessage` reads back as the same events.
 * `events` includes the bad lines, which are passed on to be rejected one by one.
 */
export function readRequest(
  bytes: Uint8Array,
  maxMessageBytes: number,
  opening: Opening = {},
): { messages: string[]; events: number } {
  if (bytes.length > MAX_BODY_BYTES) {
    throw new RequestError(413, `The body is over the limit of ${MAX_BODY_BYTES / MIB} MiB. ${SPLIT}`);
  }
  const content = fromBase64(bytes);
  const body = decode(isGzip(content) ? inflate(content) : content).trim();
  if (body === '') throw new RequestError(400, `The body is empty. ${EXPECTED}`);

  const packer = new Packer(maxMessageBytes);
  let events = 0;
  let anyJson = false;
  let firstReason: string | undefined;

  function requireRoomFor(more: number): void {
    if (events + more <= MAX_REQUEST_EVENTS) return;
    throw new RequestError(
      413,
      `The body is over the limit of ${MAX_REQUEST_EVENTS} events a request. ${SPLIT}`,
    );
  }

  /** How many events the texts hold, or why one is not JSON. Sizes come first, to bound what is parsed. */
  function check(texts: readonly string[]): number | string {
    requireRoomFor(texts.length);
    let count = 0;
    for (const text of texts) {
      if (text.length > maxMessageBytes) packer.requireFit(Buffer.byteLength(text));
      const parsed = tryParse(text);
      if ('reason' in parsed) return parsed.reason;
      count += countEvents(parsed.value, text, opening);
    }
    requireRoomFor(count);
    return count;
  }

  forEachText(body, (text) => {
    const values = text.startsWith('[') ? arrayItems(text, MAX_REQUEST_EVENTS + 1) : [text];
    const texts = values?.flatMap((value) => piecesOf(value, maxMessageBytes, opening));
    const outcome = texts === undefined ? 'not JSON: the array is cut short or malformed' : check(texts);
    if (typeof outcome === 'number') {
      for (const each of texts ?? []) packer.add(goodLine(each), true);
      events += outcome;
      anyJson = true;
    } else {
      requireRoomFor(1);
      firstReason ??= outcome;
      if (text.length < body.length) packer.add(badLine(text), false);
      events += 1;
    }
  });
  if (!anyJson) throw new RequestError(400, `The body is ${firstReason}. ${EXPECTED}`);
  return { messages: packer.finish(), events };
}
