import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { MAX_BODY_BYTES as MAX_EVENT_BYTES } from '../aws/queues.ts';
import { messageOf, show } from '../model/errors.ts';
import { jsonText } from '../model/json.ts';
import { markInexact } from '../model/json-numbers.ts';
import type { Api } from './api.ts';
import { StreamWriter } from './stream-writer.ts';

/** A smaller body shares a packet or two with its headers anyway. */
const GZIP_FROM_BYTES = 2048;

/** Lambda gets gzip in base64, which adds a third. */
const WORTHWHILE_RATIO = 0.7;

/** An event as JSON. It throws for one that the API would refuse, which would take its whole parcel along. */
export function encodeEvent(event: unknown): string {
  if (event === undefined || typeof event === 'function') {
    throw new TypeError(`An event must be a JSON value, but this is ${show(event)}.`);
  }
  let text: string;
  try {
    text = markInexact(jsonText(event));
  } catch (cause) {
    throw new TypeError(`The event cannot be written as JSON: ${messageOf(cause)}`, { cause });
  }
  return fitEvent(text);
}

/** Throws a RangeError for an event's JSON that is too big. */
export function fitEvent(json: string): string {
  // The API escapes these two for SQS, and measures an event after that.
  const text = json.replace(/[\ufffe\uffff]/g, (found) => `\\u${found.charCodeAt(0).toString(16)}`);
  const bytes = Buffer.byteLength(text) + (text.startsWith('[') ? 2 : 0);
  if (bytes <= MAX_EVENT_BYTES) return text;
  throw new RangeError(
    `The event takes ${bytes} bytes, over the limit of ${MAX_EVENT_BYTES} bytes for an event. Make it smaller.`,
  );
}

/** The events of one request. Once posted it takes no more, so that its key always names the same bytes. */
export class Parcel {
  readonly texts: string[] = [];
  /** Of the body before gzip. */
  bytes = 1;
  /** Set when it should wait for no more events. */
  isDue = false;
  isSealed = false;
  readonly #key = randomUUID();

  add(text: string, bytes: number): void {
    this.texts.push(text);
    this.bytes += bytes + 1;
  }

  post(destination: Api | StreamWriter): Promise<void> {
    this.isSealed = true;
    return destination instanceof StreamWriter
      ? destination.write(this.#key, this.texts)
      : this.#request(destination);
  }

  async #request(api: Api): Promise<void> {
    const headers = { 'idempotency-key': this.#key };
    const plain = Buffer.from(`[${this.texts.join()}]`);
    const packed = plain.length < GZIP_FROM_BYTES ? plain : await promisify(gzip)(plain);
    if (packed.length > WORTHWHILE_RATIO * plain.length) await api.post('events', plain, headers);
    else {
      // A gateway may read a text type as UTF-8, and spoil the bytes.
      const binary = { 'content-type': 'application/octet-stream', 'content-encoding': 'gzip' };
      await api.post('events', packed, { ...headers, ...binary });
    }
  }
}
