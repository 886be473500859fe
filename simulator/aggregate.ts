import { createHash } from 'node:crypto';

const varint = (value: number): number[] =>
  value < 128 ? [value] : [(value & 127) | 128, ...varint(value >> 7)];
const field = (number: number, bytes: Uint8Array): Buffer =>
  Buffer.concat([Buffer.from([8 * number + 2, ...varint(bytes.length)]), bytes]);

/** Packs records into one, as the Kinesis Producer Library does. */
export function aggregate(
  parts: readonly Uint8Array[],
  keys: readonly string[] = parts.map(() => 'key'),
): Buffer {
  const table = [...new Set(keys)];
  const records = parts.map((data, nth) =>
    field(
      3,
      Buffer.concat([Buffer.from([8, ...varint(table.indexOf(keys[nth] as string))]), field(3, data)]),
    ),
  );
  const message = Buffer.concat([...table.map((key) => field(1, Buffer.from(key))), ...records]);
  return Buffer.concat([Buffer.from('f3899ac2', 'hex'), message, createHash('md5').update(message).digest()]);
}
