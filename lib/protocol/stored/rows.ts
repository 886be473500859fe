// How values become rows. What each kind of row holds is told in the file that is named after it.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Row, RowKey } from '../../aws/calls.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { getRows, writeRows } from '../../aws/table.ts';
import { SECOND } from '../../model/duration.ts';

/** Every partition key starts with the number of its stage. Rows that all stages share take the first's. */
export function partition(kind: string, name: string | number = '', stage = 0): string {
  return `${stage}#${kind}#${name}`;
}

export function expiresAt(wallClockMs: number): number {
  return Math.ceil(wallClockMs / SECOND);
}

/** Text that sorts as the integers do, negative ones included. */
export function sortable(integer: number): string {
  return (BigInt(integer) + 2n ** 53n).toString(36).padStart(11, '0');
}

/** Sorts after any sort key that starts with the same text. */
export const LAST = '~';

/** JSON, and the receipts that go with it. Those are random bits, so they stay out of the compression. */
export interface Packed<Value> {
  readonly value: Value;
  readonly receipts: Uint8Array;
  /** The length of the JSON. */
  readonly size: number;
}

// `data` is a kind byte, the receipts' length in four bytes, the receipts, and then the JSON.
const KIND = { plain: 0, deflated: 1, inChunks: 2 } as const;
const HEADER_BYTES = 5;
/** A row within one write unit gains nothing from compression. */
const DEFLATE_FROM_BYTES = 900;
const NO_BYTES = new Uint8Array(0);

export function pack(value: unknown, receipts: Uint8Array = NO_BYTES, kind: number = KIND.plain): Uint8Array {
  const text = JSON.stringify(value);
  const start = HEADER_BYTES + receipts.length;
  const length = Buffer.byteLength(text);
  const deflated =
    start + length > DEFLATE_FROM_BYTES && length > 100 ? deflateRawSync(text, { level: 3 }) : undefined;
  const data = Buffer.allocUnsafe(start + (deflated?.length ?? length));
  data[0] = deflated ? KIND.deflated : kind;
  data.writeUInt32LE(receipts.length, 1);
  data.set(receipts, HEADER_BYTES);
  if (deflated) data.set(deflated, start);
  else data.write(text, start);
  return data;
}

export function unpack<Value>(data: Uint8Array): Packed<Value> {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  const start = HEADER_BYTES + bytes.readUInt32LE(1);
  const json = bytes[0] === KIND.deflated ? inflateRawSync(bytes.subarray(start)) : bytes.subarray(start);
  return {
    value: JSON.parse(json.toString()) as Value,
    receipts: bytes.subarray(HEADER_BYTES, start),
    size: json.length,
  };
}

/**
 * Chunk: one piece of something too big for the row that names it.
 * Key: (chunk#id.piece, -). Written once, before that row, by the same writer.
 * It expires with that row; if the row has no expiry, it is deleted by the commit that stops naming it.
 */
export type ChunkRef = readonly [id: string, pieces: number];

const CHUNK_BYTES = 350 * 1024;

/** A chunk that a row names is gone. Unless the row has since changed, something has deleted live state. */
export class MissingChunk extends Error {
  override readonly name = 'MissingChunk';
}

export function chunkKeys([id, pieces]: ChunkRef): RowKey[] {
  return Array.from({ length: pieces }, (_, piece) => ({
    pk: partition('chunk', `${id}.${piece}`),
    sk: '-',
  }));
}

export async function writeChunks(
  runtime: Runtime,
  data: Uint8Array,
  expires: number | undefined,
): Promise<ChunkRef> {
  const ref = [runtime.newId(), Math.ceil(data.length / CHUNK_BYTES)] as const;
  const piece = (index: number): Uint8Array => data.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES);
  await writeRows(
    runtime,
    chunkKeys(ref).map((key, index) => ({ ...key, data: piece(index), expires })),
  );
  return ref;
}

export async function readChunks(runtime: Runtime, refs: readonly ChunkRef[]): Promise<Uint8Array[]> {
  const keys = refs.flatMap(chunkKeys);
  // Chunks never change, so the half-price read is right whenever it finds one.
  let rows = await getRows(runtime, keys, false);
  if (rows.includes(undefined)) rows = await getRows(runtime, keys);
  if (rows.includes(undefined)) throw new MissingChunk('The table lacks a chunk that another row names.');
  let next = 0;
  return refs.map(([, pieces]) => {
    next += pieces;
    return Buffer.concat(rows.slice(next - pieces, next).map((row) => (row as Row).data));
  });
}

/** Returns data that fits in a row: the same if it is within `maxBytes`, else the name of chunks that hold it. */
export async function fitted(
  runtime: Runtime,
  data: Uint8Array,
  expires: number | undefined,
  maxBytes = CHUNK_BYTES,
): Promise<Uint8Array> {
  return data.length <= maxBytes
    ? data
    : pack(await writeChunks(runtime, data, expires), NO_BYTES, KIND.inChunks);
}

/** The chunks that `fitted` moved this data to, if it did. */
export function overflowOf(data: Uint8Array): ChunkRef[] {
  return data[0] === KIND.inChunks ? [unpack<ChunkRef>(data).value] : [];
}

/** Reads rows whose data went through `fitted`. */
export async function openRows<Value>(runtime: Runtime, rows: readonly Row[]): Promise<Packed<Value>[]> {
  const chunks = await readChunks(
    runtime,
    rows.flatMap((row) => overflowOf(row.data)),
  );
  let next = 0;
  return rows.map(({ data }) =>
    unpack<Value>(data[0] === KIND.inChunks ? (chunks[next++] as Uint8Array) : data),
  );
}
