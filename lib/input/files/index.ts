import { createReadStream, statSync } from 'node:fs';
import type { Plan } from '../../model/plan.ts';
import { isJsonLines, valueEnd } from '../json-text.ts';
import { MAX_RECORD_CHARACTERS, MIB } from '../limits.ts';
import { CsvParser } from './csv/parser.ts';
import type { CsvContext, CsvOptions } from './csv/table.ts';
import { usesOf } from './csv/uses.ts';
import { JsonLinesParser, JsonValuesParser } from './json-file.ts';
import { InputError, type RowParser, type Rows } from './rows.ts';
import { textOf } from './text.ts';

export const INPUT_FORMATS = ['json', 'jsonl', 'csv', 'tsv'] as const;
export type InputFormat = (typeof INPUT_FORMATS)[number];

export interface FileOptions extends CsvOptions {
  readonly inputFormat?: InputFormat | undefined;
  readonly encoding?: string | undefined;
  /** The field names that a pipeline uses, which headers are matched to. Asked for only if a file is CSV. */
  readonly fields?: () => Promise<readonly string[]>;
  /** Is told of anything that was assumed. */
  readonly onWarning?: (message: string) => void;
}

export interface RowBlock extends Rows {
  readonly file: string;
  /** How much of all the files has been read, from 0 to 1, if their sizes are known. */
  readonly done: number | undefined;
}

/** The name that stands for standard input. */
export const STDIN = '-';

/** The text from which a file's format is told. */
const HEAD_CHARACTERS = 32 * 1024;

/** Each read waits for another thread, so reads are big. Pieces are small, so that their events die young. */
const [READ_BYTES, PIECE_BYTES] = [MIB, 64 * 1024];

/** A file's size, or NaN for a pipe. */
function sizeOf(file: string): number {
  if (file === STDIN) return Number.NaN;
  const stats = statSync(file, { throwIfNoEntry: false });
  if (stats === undefined) throw new InputError(`There is no file ${file}. Check its path.`);
  if (stats.isDirectory()) throw new InputError(`${file} is a folder. Name the files in it, as in ${file}/*`);
  return stats.isFile() ? stats.size : Number.NaN;
}

function formatOf(file: string, head: string): InputFormat {
  if (/^(?:\[\s*)?\{\s*["}]/.test(head)) return 'json';
  if (/\.[ct]sv(?:\.gz)?$/i.test(file)) return 'csv';
  const looksLikeJson = /^(?:[{[]|-?[\d.]+\n)/.test(head) || /\n\{".*\}[ \t]*(?:\n|$)/.test(head);
  return looksLikeJson || /\.(?:nd)?jsonl?(?:\.gz)?$/i.test(file) ? 'json' : 'csv';
}

/** Whether the first lines show JSON Lines so plainly that a live pipe need not wait for a whole head. */
function opensAsJsonLines(text: string): boolean {
  const head = text.trimStart();
  return /^\[?\{".*\}\]?[ \t]*\n/m.test(head) && isJsonLines(head.slice(0, head.indexOf('\n') + 1));
}

async function parserFor(
  file: string,
  text: string,
  options: FileOptions,
  context: Pick<CsvContext, 'kinds' | 'warn'>,
  plan: Plan | undefined,
): Promise<RowParser> {
  const head = text.trimStart();
  const format = options.inputFormat ?? formatOf(file, head);
  if (format === 'jsonl') return new JsonLinesParser();
  if (format === 'json') {
    // An array that outlasts the head is read item by item, even if it is all on one line.
    const isLongArray = /^\[\s*[{["\d-]/.test(head) && valueEnd(head, 0) < 0 && !/\n\{/.test(head);
    return isJsonLines(head) && !isLongArray ? new JsonLinesParser() : new JsonValuesParser();
  }
  const delimiter = options.delimiter ?? (format === 'tsv' ? '\t' : undefined);
  const fields = (await options.fields?.()) ?? [];
  return new CsvParser({ ...options, delimiter, fields, uses: plan && usesOf(plan), ...context });
}

async function* rowsOf(
  pieces: AsyncIterable<string>,
  format: InputFormat | undefined,
  chooseParser: (head: string) => Promise<RowParser>,
): AsyncGenerator<Rows> {
  let parser: RowParser | undefined;
  let text = '';
  let wanted = HEAD_CHARACTERS;
  for await (const piece of pieces) {
    // V8 reaches each character of `a + b` through the pair, while what is joined is one piece.
    text = text.length < PIECE_BYTES ? [text, piece].join('') : text + piece;
    const byLine = (): boolean =>
      parser === undefined ? format === 'jsonl' || opensAsJsonLines(text) : parser instanceof JsonLinesParser;
    if (text.length < wanted && !(piece.includes('\n') && byLine())) continue;
    parser ??= await chooseParser(text);
    const rows: Rows = { events: [], lines: [], bad: [] };
    text = text.slice(parser.parse(text, false, rows));
    if (text.length > MAX_RECORD_CHARACTERS) {
      const limit = `the limit of ${MAX_RECORD_CHARACTERS / MIB} MiB`;
      throw new InputError(
        `this row is longer than ${limit}. Look for a quote that is not closed.`,
        parser.line,
      );
    }
    // Waiting for twice the text keeps a long record from being scanned over and over.
    wanted = Math.min(2 * text.length, MAX_RECORD_CHARACTERS + 1);
    yield rows;
  }
  const rows: Rows = { events: [], lines: [], bad: [] };
  (parser ?? (await chooseParser(text))).parse(text, true, rows);
  yield rows;
}

/**
 * Reads JSON, JSON Lines, CSV and TSV files as one stream. Throws an InputError that names the file.
 * With the `plan` that will read them, CSV's ids, keys, times and amounts are told apart by their use.
 */
export async function* readFiles(
  files: readonly string[],
  options: FileOptions = {},
  plan?: Plan,
): AsyncGenerator<RowBlock> {
  const total = files.reduce((sum, file) => sum + sizeOf(file), 0);
  const kinds: CsvContext['kinds'] = new Map();
  let read = 0;
  async function* bytesOf(path: string): AsyncGenerator<Buffer> {
    const chunks = path === STDIN ? process.stdin : createReadStream(path, { highWaterMark: READ_BYTES });
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
        const piece: Buffer = chunk.subarray(at, at + PIECE_BYTES);
        read += piece.length;
        yield piece;
      }
    }
  }
  for (const path of files) {
    const file = path === STDIN ? 'stdin' : path;
    const warn = (message: string): void => options.onWarning?.(`${file}: ${message}`);
    const pieces = textOf(bytesOf(path), options.encoding, warn);
    const choose = (head: string): Promise<RowParser> =>
      parserFor(path, head, options, { kinds, warn }, plan);
    try {
      for await (const rows of rowsOf(pieces, options.inputFormat, choose)) {
        yield { ...rows, file, done: total > 0 ? read / total : undefined };
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw new InputError(`${file}${error.line === undefined ? '' : `:${error.line}`}: ${error.message}`);
    }
  }
}
