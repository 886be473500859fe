import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { isGzip } from '../encoding.ts';
import { MAX_GZIP_LAYERS } from '../limits.ts';
import { FileDecoder } from './decoder.ts';
import { InputError } from './rows.ts';

/** Enough to tell an encoding, however a pipe cuts up the first bytes. So is a whole line. */
const HEAD_BYTES = 64 * 1024;

const LF = 10;

/** DOS ends a file with Ctrl-Z, and some exports still do. */
const CTRL_Z = '\x1a';

const BINARY_FORMATS: readonly (readonly [magic: string, problem: string])[] = [
  ['504b0304', 'a zip archive or an Excel workbook. Unzip it, or save it as CSV'],
  ['d0cf11e0', 'an Excel workbook. Save it as CSV'],
  ['4f626a01', 'Avro. Export it as Parquet, JSON Lines or CSV'],
  ['4f5243[01][^9ad]', 'ORC. Export it as Parquet, JSON Lines or CSV'],
  ['5047444d50', "a Postgres archive. Export the table with psql's \\copy"],
  ['425a683.314159', 'compressed with bzip2. Pipe it in through bzip2 -dc'],
  ['04224d18', 'compressed with lz4. Pipe it in through lz4 -dc'],
  ['ff060000734e61', 'compressed with Snappy. Decompress it first'],
  ['28b52ffd', 'compressed with zstd. Pipe it in through zstd -dc'],
  ['fd377a585a', 'compressed with xz. Pipe it in through xz -dc'],
];

/** The same bytes, in chunks of which the first is a whole head. */
async function withHead(source: AsyncIterable<Buffer>): Promise<[head: Buffer, all: AsyncIterable<Buffer>]> {
  const iterator = source[Symbol.asyncIterator]();
  const chunks: Buffer[] = [];
  for (let size = 0; size < HEAD_BYTES; ) {
    const next = await iterator.next();
    if (next.done) break;
    chunks.push(next.value);
    size += next.value.length;
    // A live log may have no more to give for now.
    if (size >= 4 && next.value.includes(LF)) break;
  }
  const head = Buffer.concat(chunks);
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head, all()];
}

async function* inflate(bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    // An error in either stream destroys the last one, and so comes out of the loop.
    yield* pipeline(Readable.from(bytes), createGunzip({ chunkSize: HEAD_BYTES }), () => undefined);
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith('Z_')) throw error;
    throw new InputError(
      `its gzip data is cut short or damaged (${(error as Error).message}). Fetch it again.`,
    );
  }
}

export interface Content {
  readonly head: Buffer;
  /** All of it, from the head on. */
  readonly bytes: AsyncIterable<Buffer>;
  readonly wasGzipped: boolean;
  /** For a reader that will not take the bytes. */
  close(): Promise<unknown>;
}

/** What a file holds, inside any gzip. */
export async function contentOf(source: AsyncGenerator<Buffer>): Promise<Content> {
  let [head, bytes] = await withHead(source);
  let layers = 0;
  for (; layers < MAX_GZIP_LAYERS && isGzip(head); layers++) [head, bytes] = await withHead(inflate(bytes));
  return { head, bytes, wasGzipped: layers > 0, close: () => source.return(undefined) };
}

/** A file's text in pieces: decoded, with no byte-order mark, and with every line end an LF. */
export async function* textOf(
  { head, bytes }: Content,
  encoding: string | undefined,
  warn: (message: string) => void,
): AsyncGenerator<string> {
  const binary = BINARY_FORMATS.find(([magic]) => new RegExp(`^${magic}`).test(head.toString('hex', 0, 8)));
  if (binary !== undefined) throw new InputError(`it is ${binary[1]}.`);

  const decoder = new FileDecoder(head, encoding, warn);
  let previous = '';
  let held = '';
  const tidy = (text: string): string => {
    const skip = (previous === '' && text[0] === '\ufeff') || (previous === '\r' && text[0] === '\n');
    previous = text.at(-1) ?? previous;
    const rest = skip ? text.slice(1) : text;
    return rest.includes('\r') ? rest.replace(/\r\n?/g, '\n') : rest;
  };
  const withoutEndMark = (piece: string): string => {
    const text = held + piece;
    let end = text.length;
    while (text[end - 1] === '\n' || text[end - 1] === CTRL_Z) end--;
    const mark = text.indexOf(CTRL_Z, end);
    held = mark < 0 ? '' : text.slice(mark);
    return mark < 0 ? text : text.slice(0, mark);
  };
  for await (const chunk of bytes) yield withoutEndMark(tidy(decoder.decode(chunk, false)));
  yield withoutEndMark(tidy(decoder.decode(Buffer.alloc(0), true)));
}
