// Reads Parquet, part of a row group at a time. It is loaded only when a file needs it.

import {
  type AsyncBuffer,
  asyncBufferFromFile,
  type FileMetaData,
  parquetMetadataAsync,
  parquetScan,
  parquetSchema,
  type RowGroup,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { messageOf, show } from '../../../model/errors.ts';
import { withLongNumbers } from '../../../model/long-numbers.ts';
import { MIB } from '../../limits.ts';
import { namesOf, setField } from '../names.ts';
import { InputError, ROW_LIMITS, type Rows } from '../rows.ts';
import { type Converting, converterOf, isDecimal } from './values.ts';

export interface ParquetContext {
  readonly fields: readonly string[];
  readonly warn: (message: string) => void;
  /** Is told how much of the file has been read, from 0 to 1. */
  readonly onProgress: (share: number) => void;
}

/** So few values make a stretch that its events die young. */
const STRETCH_VALUES = 20_000;

const asItIs = (value: unknown): unknown => value;

/** The reader would make Dates, which lose a time's zone and its last digits. */
const RAW_TIMES = {
  timestampFromMilliseconds: asItIs,
  timestampFromMicroseconds: asItIs,
  timestampFromNanoseconds: asItIs,
  dateFromDays: asItIs,
};

/** Has the reader give decimals as they are stored, and the types that it refuses as bytes. */
function withRawValues(metadata: FileMetaData): FileMetaData {
  const schema = metadata.schema.map((element) => {
    const { converted_type, logical_type: _, ...bare } = element;
    return isDecimal(element) || converted_type === 'INTERVAL' || converted_type === 'BSON' ? bare : element;
  });
  return { ...metadata, schema };
}

/** How many of a group's rows fit in memory at once. Nested columns, and each page of others, can only be read whole. */
function rowsAtOnce({ columns, num_rows }: RowGroup, firstRow: number): number {
  let [values, bytes, nested] = [0, 0, 0];
  const rows = Number(num_rows);
  const refuse = (limit: string): never => {
    throw new InputError(
      `rows ${firstRow} to ${firstRow + rows - 1} are stored together, and are over the limit of ${limit}. ` +
        'Write the file with smaller row groups, or without that column.',
      firstRow,
    );
  };
  for (const { meta_data: chunk } of columns) {
    if (chunk === undefined) continue;
    const [count, size] = [Number(chunk.num_values), Number(chunk.total_uncompressed_size)];
    const name = show(chunk.path_in_schema[0]);
    values += count;
    bytes += size;
    if (chunk.path_in_schema.length > 1 || count > rows) nested += count;
    const mostValues = Math.min(2, rows) * ROW_LIMITS.values;
    const mostBytes = Math.min(4, rows) * ROW_LIMITS.characters;
    if (nested > mostValues) refuse(`${mostValues.toLocaleString('en-US')} nested values at ${name}`);
    if (size > mostBytes) refuse(`${mostBytes / MIB} MiB for the column ${name}`);
  }
  return Math.ceil(rows / Math.max(1, (2 * values) / ROW_LIMITS.values, bytes / ROW_LIMITS.characters));
}

async function* rowsIn(file: AsyncBuffer, context: ParquetContext): AsyncGenerator<Rows> {
  const metadata = await parquetMetadataAsync(file);
  const { children } = parquetSchema(metadata);
  const headings = children.map(({ element }) => element.name);
  const names = namesOf(headings, context.fields);
  const isInt96Utc =
    metadata.key_value_metadata?.some(({ key }) => key.startsWith('org.apache.spark')) ?? false;
  let isLong = false;
  const converters = children.map((child) => {
    let isTold = false;
    const converting: Converting = {
      isInt96Utc,
      onLong() {
        isLong = true;
      },
      onRounded(digits, number) {
        if (!isTold)
          context.warn(
            `${digits} in the column ${show(child.element.name)} is read as ${number}, the nearest number.`,
          );
        isTold = true;
      },
    };
    return converterOf(child, converting);
  });
  const eventAt = (columns: readonly ArrayLike<unknown>[], row: number): unknown => {
    const event = {};
    isLong = false;
    converters.forEach((convert, index) => {
      const value = convert(columns[index]?.[row]);
      for (const name of names[index] ?? []) setField(event, name, value);
    });
    return isLong ? withLongNumbers(event) : event;
  };

  const scan = await parquetScan({
    file,
    metadata: withRawValues(metadata),
    compressors,
    parsers: RAW_TIMES,
    utf8: false,
  });
  const stretch = Math.ceil(STRETCH_VALUES / headings.length);
  let rowStart = 0;
  for (const group of metadata.row_groups) {
    const groupEnd = rowStart + Number(group.num_rows);
    const step = rowsAtOnce(group, rowStart + 1);
    while (rowStart < groupEnd) {
      const rowEnd = Math.min(groupEnd, rowStart + step);
      const columns: ArrayLike<unknown>[] = [];
      for (const column of headings) columns.push(await scan.readColumn({ column, rowStart, rowEnd }));
      const size = rowEnd - rowStart;
      if (columns.some(({ length }) => length !== size)) throw new Error('a column lacks some rows');
      for (let from = 0; from < size; from += stretch) {
        const rows: Rows = { events: [], lines: [], bad: [] };
        for (let row = from; row < Math.min(size, from + stretch); row++) {
          rows.events.push(eventAt(columns, row));
          rows.lines.push(rowStart + row + 1);
        }
        context.onProgress((rowStart + from) / Number(metadata.num_rows));
        yield rows;
      }
      rowStart = rowEnd;
    }
  }
}

/** Parquet's index is at its end, so what comes through a pipe has to be held whole. */
async function held(bytes: AsyncIterable<Buffer>): Promise<AsyncBuffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of bytes) chunks.push(chunk);
  const all = Buffer.concat(chunks);
  return { byteLength: all.length, slice: (start, end) => new Uint8Array(all.subarray(start, end)).buffer };
}

/** The rows of the file at a path, or of a stream. A row's line is its place in the file, counting from 1. */
export async function* parquetRows(
  source: string | AsyncIterable<Buffer>,
  context: ParquetContext,
): AsyncGenerator<Rows> {
  try {
    yield* rowsIn(await (typeof source === 'string' ? asyncBufferFromFile(source) : held(source)), context);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`its Parquet cannot be read (${messageOf(error)}). Check that the file is whole.`);
  }
}
