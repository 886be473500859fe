// Opens gzip, whether it comes as bytes or, where only text can travel, as base64.

import { gunzipSync } from 'node:zlib';
import { messageOf, Rejection } from '../model/errors.ts';
import { isGzip, markedEncoding } from './encoding.ts';
import { MAX_GZIP_LAYERS, MAX_INFLATED_BYTES, MAX_VALUES, MIB, widthFault } from './limits.ts';

/** How gzip's first three bytes start in base64. No JSON starts so. */
const GZIP_IN_BASE64 = /^\s*H4sI/;

/** What is inside all the layers of gzip. Throws zlib's errors. */
export function inflateAll(bytes: Uint8Array): Uint8Array {
  let inner = bytes;
  for (let layers = 0; layers < MAX_GZIP_LAYERS && isGzip(inner); layers++) {
    inner = gunzipSync(inner, { maxOutputLength: MAX_INFLATED_BYTES });
  }
  return inner;
}

export function isTooLarge(error: unknown): boolean {
  return (error as { code?: string }).code === 'ERR_BUFFER_TOO_LARGE';
}

/** The text of a record's bytes, gzipped or not. Throws a Rejection. */
export function textOfBytes(bytes: Uint8Array): string {
  let plain: Uint8Array;
  try {
    plain = inflateAll(bytes);
  } catch (error) {
    throw new Rejection(
      isTooLarge(error)
        ? `it inflates past the limit of ${MAX_INFLATED_BYTES / MIB} MiB. Send fewer events at a time`
        : `it starts as gzip but is damaged (${messageOf(error)})`,
    );
  }
  const encoding = markedEncoding(plain) ?? 'utf-8';
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(plain);
  } catch {
    throw new Rejection(`it is not valid ${encoding.toUpperCase()}. Send it in UTF-8`);
  }
  const fault = widthFault(text, MAX_VALUES);
  if (fault !== undefined) throw new Rejection(fault);
  return text;
}

/** A message's text, or the text inside it if it is base64 of gzip. Throws a Rejection. */
export function unpackText(body: string): string {
  if (!GZIP_IN_BASE64.test(body)) return body;
  // Node stops at padding, so pieces that were encoded apart and joined are decoded apart.
  return textOfBytes(Buffer.concat(body.split(/=[=\s]*/).map((piece) => Buffer.from(piece, 'base64'))));
}
