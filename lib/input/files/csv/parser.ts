import { MAX_COLUMNS } from '../../limits.ts';
import { DAMAGE_REASON, isDamaged } from '../decoder.ts';
import { looseName } from '../names.ts';
import type { RowParser, Rows, Skipper } from '../rows.ts';
import { InputError, shortened, skipLine, TOO_LONG } from '../rows.ts';
import { eventOf, jsonOf } from './events.ts';
import { fitColumns } from './fit.ts';
import { findLayout, type Layout, looksLikeData, NAMING_COMMENT } from './layout.ts';
import { cellReader, dialectOf } from './nulls.ts';
import { Splitter } from './quoting.ts';
import type { CsvRecord, Split } from './records.ts';
import { spellingKeeper } from './spelling.ts';
import { type Cells, type Column, type CsvContext, columnsOf, type Heading, headingsOf } from './table.ts';
import { isPlainLabel, Totals } from './totals.ts';

/** The text from which the layout and the columns' kinds are told: some 20,000 rows. */
const SAMPLE_CHARACTERS = 1024 * 1024;

/** What database shells print around a table: rules, a count of rows, and the end of a COPY. */
const TRIMMING = /^(?:(?=.*--)[-+|: \t]+|\(\d+ rows?(?: affected)?\)|\\\.)$/;

/** ClickHouse can put a row of these under the header. */
const TYPE =
  /^(?:U?Int\d+|Float\d+|(?:Fixed)?String|Bool|UUID|IPv[46]|Date(?:Time)?\d*|Decimal|Enum\d+|Nullable|LowCardinality|Array|Map|Tuple)(?:\(.*\))?$/;

const TOO_WIDE = `it has more than the limit of ${MAX_COLUMNS.toLocaleString('en-US')} cells`;

/** Reads the rows of a file once its layout is known. */
class Table {
  readonly #context: CsvContext;
  readonly #layout: Layout;
  readonly #splitter: Splitter;
  readonly #headings: readonly Heading[];
  readonly #cellsOf: (record: CsvRecord) => Cells;
  /** How many cells a row needs. A delimiter that ends the header adds none. */
  readonly #width: number;
  #fitted: { columns: readonly Column[]; keepSpellings: (rows: readonly Cells[]) => void } | undefined;
  #isAtTop = true;
  readonly #lowerHeader: ReadonlySet<string>;
  readonly #totals = new Totals();

  constructor(layout: Layout, sample: string, context: CsvContext) {
    if (layout.header.length > MAX_COLUMNS) throw new InputError(`${TOO_WIDE}.`, layout.headerLine);
    this.#context = context;
    this.#layout = layout;
    this.#lowerHeader = new Set(layout.header.map((heading) => heading.toLowerCase()));
    this.#splitter = new Splitter(layout, context);
    this.#headings = headingsOf(layout, context);
    this.#cellsOf = cellReader(this.#headings, dialectOf(sample, layout, context), context);
    this.#width = layout.header.findLastIndex((heading) => heading !== '') + 1;
  }

  read(text: string, firstLine: number, isLast: boolean, into: Rows): { rest: number; line: number } {
    const split = this.#split(text, firstLine, isLast);
    const { records } = split;
    const isEnd = isLast && split.rest >= text.length;
    const last = isEnd ? records.at(-1) : undefined;
    if (firstLine === 1) this.#warnOfSkipped(records);

    const anyDamage = isDamaged(text);
    const rows: Cells[] = [];
    for (const record of records) {
      if (this.#isNoRow(record)) continue;
      const reason =
        anyDamage && isDamaged(record.text) ? DAMAGE_REASON : this.#faultOf(record, record === last);
      if (reason === undefined) {
        rows.push(this.#cellsOf(record));
        into.lines.push(record.line);
      } else
        into.bad.push({
          line: record.line,
          text: reason === TOO_WIDE ? shortened(record.text) : record.text,
          reason,
        });
    }
    const doubtfulLine = isEnd ? this.#totals.doubtfulLine() : undefined;
    if (doubtfulLine !== undefined) {
      this.#context.warn(
        `took line ${doubtfulLine} for a row, though it adds up those above it. If it holds totals, remove it.`,
      );
    }
    if (rows.length === 0) return split;
    if (this.#fitted === undefined) {
      const columns = columnsOf(this.#headings, this.#layout.delimiter, rows, this.#context);
      fitColumns(columns, rows, this.#context);
      this.#fitted = { columns, keepSpellings: spellingKeeper(columns, this.#context) };
    }
    const { columns, keepSpellings } = this.#fitted;
    keepSpellings(rows);
    for (const cells of rows) into.events.push(eventOf(columns, cells));
    // Assigned straight to the field, V8 would put it among its old objects, from where it would keep every row alive.
    const sent = (index: number): string => jsonOf(columns, rows[index] as Cells);
    into.sent = sent;
    return split;
  }

  /** Leaves a row labelled as totals for the next stretch, which shows whether it is the last. */
  #split(text: string, firstLine: number, isLast: boolean): Split {
    const split = this.#splitter.split(text, firstLine, isLast);
    const last = split.records.at(-1);
    if (isLast || last === undefined || !isPlainLabel(last)) return split;
    const rest = text.lastIndexOf(last.text, split.rest - last.text.length);
    return { records: split.records.slice(0, -1), rest, line: last.line };
  }

  /** Titles go without a word, but a full row above the header might have been data. */
  #warnOfSkipped(records: readonly CsvRecord[]): void {
    const { headerLine, comment } = this.#layout;
    if (this.#context.columns === undefined && this.#mayBeData(records)) {
      this.#context.warn(`took line ${headerLine} for the header. If the file has none, give --columns.`);
    }
    const [top, ...below] = records.filter(({ line }) => line > headerLine);
    if (this.#context.columns !== undefined && top !== undefined && this.#isHeaderOver(top, below)) {
      this.#context.warn(
        `took line ${top.line} for a row, as --columns is given. If it is a header, remove it or the flag.`,
      );
    }
    const full = records.find(
      ({ line, cells = [] }) => line < headerLine && cells.filter(Boolean).length === this.#width,
    );
    if (full === undefined || this.#width === 1 || comment !== undefined) return;
    this.#context.warn(`took line ${headerLine} for the header, and skipped line ${full.line} as a title.`);
  }

  /** A header is believed if it has no number, and either the pipeline knows it or the rows below it have numbers. */
  #mayBeData(records: readonly CsvRecord[]): boolean {
    const { header, headerLine, comment } = this.#layout;
    if (looksLikeData(header)) return true;
    if (comment !== undefined || this.#context.uses === undefined) return false;
    if (this.#headings.some(({ isRead }) => isRead)) return false;
    const below = records.filter(({ line }) => line > headerLine);
    return below.length > 0 && !below.some(({ cells = [] }) => looksLikeData(cells));
  }

  /** Whether a row has words where all the rows below have numbers or dates, and is not known for a header. */
  #isHeaderOver({ cells = [] }: CsvRecord, below: readonly CsvRecord[]): boolean {
    const hasData = (at: number): boolean =>
      below.every((record) => looksLikeData([record.cells?.[at] ?? '']));
    const isOwn = this.#layout.header.every((name, at) => looseName(name) === looseName(cells[at] ?? ''));
    const isWords =
      !looksLikeData(cells) && cells.every((cell) => /^\p{L}/u.test(cell) && !/^null$/i.test(cell));
    return isWords && !isOwn && below.length > 0 && cells.some((_, at) => hasData(at));
  }

  #isNoRow({ line, text, cells = [] }: CsvRecord): boolean {
    const { header, headerLine, comment } = this.#layout;
    if (line <= headerLine) return true;
    if (comment !== undefined && text[0] === '#') {
      if (!NAMING_COMMENT.test(text) || text.trim() === comment.trim()) return true;
      throw new InputError('the columns change here. Split the file at this line.', line);
    }
    if (this.#isAtTop) {
      if (this.#width > 1 && TRIMMING.test(text)) return true;
      const isHeading = (heading: string, index: number): boolean =>
        looseName(heading) === looseName(cells[index] ?? '');
      if (this.#context.columns !== undefined && header.every(isHeading)) return true;
      this.#isAtTop = false;
      if (cells.length > 1 && cells.every((cell) => TYPE.test(cell))) return true;
    }
    if (cells.length < this.#width) return TRIMMING.test(text);
    // Files that were joined repeat their header.
    if (this.#width === 1 || !cells.every((cell) => cell === '' || this.#lowerHeader.has(cell.toLowerCase())))
      return false;
    if (header.every((heading, index) => heading === cells[index])) return true;
    if (header.every((heading) => cells.some((cell) => cell.toLowerCase() === heading.toLowerCase()))) {
      this.#context.warn(
        `took line ${line} for a row, though it has the columns' names. If it is a header, split the file there.`,
      );
    }
    return false;
  }

  #faultOf(record: CsvRecord, isLastRow: boolean): string | undefined {
    const { cells } = record;
    if (cells === undefined) {
      return 'a quote is never closed. Write a quote inside a quoted cell as "", or if quotes are text give --quoting none';
    }
    const { header, delimiter } = this.#layout;
    const width = this.#width;
    const source = this.#context.columns === undefined ? 'the header' : '--columns';
    if (cells.length < width) {
      const whole =
        source === '--columns' ? `the ${width} cells that --columns names` : `the header's ${width} cells`;
      return `it has ${cells.length} of ${whole}`;
    }
    if (cells.length > MAX_COLUMNS) return TOO_WIDE;
    if (cells.length > header.length && cells.slice(header.length).some((cell) => cell !== '')) {
      const mark = JSON.stringify(delimiter);
      return `it has ${cells.length} cells, but ${source} has ${width}. Quote any cell that holds ${mark}`;
    }
    if (width > 1 && this.#totals.isTotals(record, isLastRow)) {
      return 'it looks like a row of totals, which would count everything twice. Remove it';
    }
    return undefined;
  }
}

export class CsvParser implements RowParser {
  line = 1;
  readonly #context: CsvContext;
  #table: Table | undefined;

  constructor(context: CsvContext) {
    this.#context = context;
  }

  parse(text: string, isLast: boolean, into: Rows): number {
    if (this.#table === undefined) {
      if (text.length < SAMPLE_CHARACTERS && !isLast) return 0;
      const layout = findLayout(text, this.#context.fields, this.#context);
      if (layout === undefined) return isLast ? text.length : 0;
      this.#table = new Table(layout, text, this.#context);
    }
    const { rest, line } = this.#table.read(text, this.line, isLast, into);
    this.line = line;
    return rest;
  }

  skip(text: string): Skipper {
    if (!text.includes('\n')) return skipLine;
    throw new InputError(
      `${TOO_LONG}. Look for a quote that is not closed, or give --quoting none.`,
      this.line,
    );
  }
}
