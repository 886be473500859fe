import { createReadStream } from 'node:fs';
import type { Opening } from '../../engine/items.ts';
import type { Plan } from '../../model/plan.ts';
import { unwrapped } from '../../model/wrappers.ts';
import { attempt, type Uses, usesOf } from '../../report/uses.ts';
import { isJsonLines, valueEnd } from '../json-text.ts';
import { MIB } from '../limits.ts';
import { adding, amend, type Fields, flagging, quotedNumbers, sampleOf, unquoting } from './amend.ts';
import type { CsvContext, CsvOptions } from './csv/table.ts';
import { type Part, partsOf, STDIN } from './folders.ts';
import { JsonLinesParser, JsonValuesParser } from './json-file.ts';
import { misreadsIn } from './misreads.ts';
import { looseName } from './names.ts';
import { PIECE_BYTES, rowsOf } from './pieces.ts';
import { InputError, type InputFormat, type RowParser, type Rows } from './rows.ts';
import { Siblings } from './siblings.ts';
import { isStamped, StampedParser } from './stamped.ts';
import { Strays } from './strays.ts';
import { type Content, contentOf, textOf } from './text.ts';

export { STDIN };

export interface FileOptions extends CsvOptions {
  readonly inputFormat?: InputFormat | undefined;
  readonly encoding?: string | undefined;
  /** False leaves envelopes shut, whatever the plan says. */
  readonly envelopes?: boolean | undefined;
  /** The field names that a pipeline uses, which headers are matched to. Asked for only if a file needs them. */
  readonly fields?: () => Promise<readonly string[]>;
  /** Is told of anything that was assumed. */
  readonly onWarning?: (message: string) => void;
}

export interface RowBlock extends Rows {
  readonly file: string;
  readonly isCsv: boolean;
  /** How much of all the files has been read, from 0 to 1, if their sizes are known. */
  readonly done: number | undefined;
}

/** Each read waits for another thread, so reads are big. */
const READ_BYTES = MIB;

const PARQUET_MAGIC = 'PAR1\x15';

function formatOf(file: string, head: string, options: FileOptions): InputFormat | 'stamped' {
  if (/^(?:\[\s*)?\{\s*["}]/.test(head)) return 'json';
  if (/\.(?:nd)?jsonl?(?:\.gz)?$/i.test(file)) return isStamped(head) ? 'stamped' : 'json';
  if (/\.[ct]sv(?:\.gz)?$/i.test(file) || (options.columns ?? options.delimiter) !== undefined) return 'csv';
  if (isStamped(head)) return 'stamped';
  const looksLikeJson = /^(?:[{[]|-?[\d.]+\n)/.test(head) || /\n\{".*\}[ \t]*(?:\n|$)/.test(head);
  return looksLikeJson ? 'json' : 'csv';
}

/** Whether the first lines show JSON Lines so plainly that a live pipe need not wait for a whole head. */
function opensAsJsonLines(text: string): boolean {
  const head = text.trimStart();
  return /^\[?\{".*\}\]?[ \t]*\n/m.test(head) && isJsonLines(head.slice(0, head.indexOf('\n') + 1));
}

type Warn = (message: string) => void;

/** Reads the files of one run, and keeps what the earlier ones have settled. */
class Reader {
  /** How many bytes of the files have been read. */
  read = 0;
  /** Whether the file that is being read is a table of text. */
  isCsv = false;
  readonly #options: FileOptions;
  readonly #opening: Opening;
  readonly #uses: Uses | undefined;
  readonly #findings: CsvContext['findings'] = new Map();
  readonly #said = new Set<string>();
  readonly #siblings: Siblings;
  /** The fields of JSON or Parquet whose text is read as numbers. Undefined until their first rows are seen. */
  #quoted: readonly string[] | undefined;
  readonly #unwrap: Opening['unwrap'];
  readonly #isTimeless: boolean;
  /** The first rows of the run. */
  #first: { rows: readonly Fields[]; original: unknown; isCsv: boolean; warn: Warn } | undefined;
  #names: Promise<readonly string[]> | undefined;

  constructor(options: FileOptions, plan: Plan | undefined) {
    this.#options = options;
    this.#uses = plan && usesOf(plan);
    this.#siblings = new Siblings(plan);
    this.#unwrap = plan?.source.unwrap;
    this.#isTimeless = plan !== undefined && (plan.source.time ?? this.#unwrap) === undefined;
    this.#opening = { envelopes: options.envelopes ?? plan?.source.envelopes };
  }

  async *rowsOf(part: Part, file: string): AsyncGenerator<Rows> {
    // The parts of an export are alike, so what was said of one is not said again.
    const warn = (message: string): void => {
      if (!this.#said.has(message)) this.#options.onWarning?.(`${file}: ${message}`);
      this.#said.add(message);
    };
    const add = part.partition.length === 0 ? undefined : adding(part.partition, await this.#fields());
    const before = this.read;
    const content = await contentOf(this.#bytesOf(part.path));
    const magic = content.head.toString('latin1', 0, PARQUET_MAGIC.length);
    const isParquet = magic === PARQUET_MAGIC || (magic !== '' && this.#options.inputFormat === 'parquet');
    const blocks = isParquet
      ? this.#parquetRows(part, content, before, warn)
      : this.#textRows(part, content, warn);
    // A row that is no event has no time, so a pipeline that reads one rejects it.
    const strays = this.#isTimeless ? new Strays() : undefined;
    let isNew = true;
    this.isCsv = false;
    for await (const rows of blocks) {
      if (add !== undefined) amend(rows, add);
      if (rows.events.length > 0) {
        if (isNew) this.#siblings.meet(file, rows).forEach(warn);
        isNew = false;
        if (!this.isCsv) strays?.meet(rows);
        if (!this.isCsv) await this.#retype(rows, warn);
        this.#first ??= {
          rows: sampleOf(rows.events, this.#unwrap !== undefined),
          original: rows.events.slice(0, 1).find((event) => sampleOf([event]).length > 0),
          isCsv: this.isCsv,
          warn,
        };
      }
      yield rows;
    }
    const stray = strays?.warning();
    if (stray !== undefined) warn(stray);
  }

  async *#parquetRows(
    { path, size }: Part,
    content: Content,
    before: number,
    warn: Warn,
  ): AsyncGenerator<Rows> {
    const { parquetRows } = await import('./parquet/index.ts');
    const isSeekable = size > 0 && !content.wasGzipped;
    if (isSeekable) await content.close();
    const onProgress = (share: number): void => {
      this.read = before + share * size;
    };
    yield* parquetRows(isSeekable ? path : content.bytes, { fields: await this.#fields(), warn, onProgress });
    onProgress(1);
  }

  #textRows({ path, size }: Part, content: Content, warn: Warn): AsyncGenerator<Rows> {
    const { encoding, inputFormat } = this.#options;
    return rowsOf(textOf(content, encoding, warn), {
      isLive: (parser, text) =>
        parser === undefined
          ? Number.isNaN(size) && (inputFormat === 'jsonl' || opensAsJsonLines(text))
          : parser instanceof JsonLinesParser || parser instanceof StampedParser,
      choose: (head) => this.#parserFor(path, head.trimStart(), warn),
    });
  }

  /** The first rows settle which fields are numbers in quotes, unless --number has. */
  async #retype(rows: Rows, warn: Warn): Promise<void> {
    const { number, boolean } = this.#options;
    // A wrapper is no event, so there is nothing to learn from trying one.
    const uses = this.#unwrap === undefined ? this.#uses : undefined;
    if (boolean !== undefined) amend(rows, flagging(boolean));
    this.#quoted ??=
      number ?? (uses ? await quotedNumbers(sampleOf(rows.events), uses, this.#fields, warn) : []);
    if (this.#quoted.length > 0) amend(rows, unquoting(this.#quoted));
  }

  tellOfMisreads(): void {
    const [uses, unwrap] = [this.#uses, this.#unwrap];
    if (uses === undefined || this.#first === undefined) return;
    const { rows, original, isCsv, warn } = this.#first;
    const { text = [], number = [], boolean = [], null: nulls } = this.#options;
    const sample = unwrap ? attempt(() => sampleOf(rows.flatMap((body) => unwrapped(unwrap, body)))) : rows;
    const told = new Set([...text, ...number, ...boolean].map(looseName));
    misreadsIn({ sample: sample ?? [], original, uses, isCsv, told, hasNulls: nulls !== undefined }).forEach(
      warn,
    );
  }

  readonly #fields = (): Promise<readonly string[]> =>
    (this.#names ??= this.#options.fields?.() ?? Promise.resolve([]));

  async *#bytesOf(path: string): AsyncGenerator<Buffer> {
    const chunks = path === STDIN ? process.stdin : createReadStream(path, { highWaterMark: READ_BYTES });
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
        const piece: Buffer = chunk.subarray(at, at + PIECE_BYTES);
        this.read += piece.length;
        yield piece;
      }
    }
  }

  async #parserFor(path: string, head: string, warn: Warn): Promise<RowParser> {
    const options = this.#options;
    const format = options.inputFormat ?? formatOf(path, head, options);
    this.isCsv = format === 'csv' || format === 'tsv';
    if (format === 'stamped')
      return new StampedParser(new JsonLinesParser(this.#opening), await this.#fields());
    if (format === 'jsonl') return new JsonLinesParser(this.#opening);
    if (format === 'json') {
      // An array that outlasts the head is read item by item, even if it is all on one line.
      const isLongArray = /^\[\s*[{["\d-]/.test(head) && valueEnd(head, 0) < 0 && !/\n\{/.test(head);
      return isJsonLines(head) && !isLongArray
        ? new JsonLinesParser(this.#opening)
        : new JsonValuesParser(this.#opening);
    }
    const delimiter = options.delimiter ?? (format === 'tsv' ? '\t' : undefined);
    const { CsvParser } = await import('./csv/parser.ts');
    return new CsvParser({
      ...options,
      delimiter,
      isTsv: delimiter === '\t' || /\.tsv(?:\.gz)?$/i.test(path),
      fields: await this.#fields(),
      findings: this.#findings,
      uses: this.#uses,
      warn,
    });
  }
}

/**
 * Reads JSON, CSV and Parquet files, and folders of them, as one stream. Throws an InputError that names the file.
 * With the `plan` that will read them, CSV's ids, keys, times and amounts are told apart by their use.
 */
export async function* readFiles(
  paths: readonly string[],
  options: FileOptions = {},
  plan?: Plan,
): AsyncGenerator<RowBlock> {
  const parts = paths.flatMap((path) => partsOf(path, (message) => options.onWarning?.(message)));
  const total = parts.reduce((sum, { size }) => sum + size, 0);
  const reader = new Reader(options, plan);
  for (const part of parts) {
    const file = part.path === STDIN ? 'stdin' : part.path;
    try {
      for await (const rows of reader.rowsOf(part, file)) {
        yield { ...rows, file, isCsv: reader.isCsv, done: total > 0 ? reader.read / total : undefined };
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw new InputError(`${file}${error.line === undefined ? '' : `:${error.line}`}: ${error.message}`);
    }
  }
  reader.tellOfMisreads();
}
