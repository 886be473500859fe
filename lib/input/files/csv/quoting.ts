// Tells how a file quotes its cells, from the cells themselves. Until one shows otherwise, it is as in RFC 4180.

import { show } from '../../../model/errors.ts';
import { countLines } from '../rows.ts';
import { type Layout, looksLikeData } from './layout.ts';
import {
  type CsvRecord,
  NEVER_CLOSED,
  plainCells,
  type Quoting,
  type Split,
  type Syntax,
  splitRecords,
} from './records.ts';

/** Text seldom holds these, so many tools that write them have no quoting at all. */
const BARE_DELIMITERS = ['\t', '|', '\x01'];

/** Each backslash of a text, with what it would escape. */
const ESCAPE = /\\./gs;
const KNOWN_ESCAPE = /^\\[tnrbfv0N\\'.|\t\n]$/;

/** So many lines of one record are looked at for rows. */
const MOST_LINES = 20;

export interface QuotingContext {
  readonly quoting?: Quoting | undefined;
  /** Whether the user or the file's name says that it is TSV, which one column cannot show. */
  readonly isTsv: boolean;
  readonly warn: (message: string) => void;
}

function lineAt(text: string, start: number): string | undefined {
  const line = /\n*(.*)(\n|$)/y;
  line.lastIndex = start;
  return line.exec(text)?.[1] || undefined;
}

/** Splits the text of one file, stretch by stretch. */
export class Splitter {
  readonly #layout: Layout;
  readonly #context: QuotingContext;
  readonly #isBare: boolean;
  #quoting: Quoting;
  #isSettled: boolean;
  /** Whether a cell has needed its quotes. */
  #hasQuoted = false;
  /** Whether a null has been spelt as databases do. */
  #isFromDatabase = false;
  readonly #said = new Set<string>();

  constructor(layout: Layout, context: QuotingContext) {
    this.#layout = layout;
    this.#context = context;
    const told = context.quoting ?? layout.quoting;
    this.#quoting = told ?? 'double';
    this.#isSettled = told !== undefined;
    this.#isBare = BARE_DELIMITERS.includes(layout.delimiter) && (layout.header.length > 1 || context.isTsv);
  }

  split(text: string, line: number, isLast: boolean): Split {
    const before = this.#quoting;
    let split = splitRecords(text, line, this.#syntax(before), isLast);
    if (!this.#isSettled)
      this.#quoting = this.#byBackslashedQuotes(text) ?? this.#byCells(text, split.records);
    if (this.#quoting !== before) split = splitRecords(text, line, this.#syntax(this.#quoting), isLast);
    if (this.#context.quoting === undefined) this.#tellOfSwallowed(split.records);
    return split;
  }

  /** Whether a line has a row's worth of cells, with a number or a date where `row` has one. */
  #isRowLike(row: readonly string[], line: string): boolean {
    const cells = plainCells(line, this.#layout.delimiter);
    const data = row.map((cell) => looksLikeData([cell]));
    if (Math.min(row.length, cells.length) < this.#layout.header.length) return false;
    return data.includes(true)
      ? cells.some((cell, index) => data[index] && looksLikeData([cell]))
      : this.#isBare;
  }

  /** Where a quote could not be shown to be text, its cell may still hold what was meant for rows. */
  #tellOfSwallowed(records: readonly CsvRecord[]): void {
    for (const { line, text, literal } of this.#said.has('swallowed') ? [] : records) {
      if (literal === undefined || !text.includes('\n')) continue;
      const [first = '', ...others] = text.split('\n', MOST_LINES);
      const row = plainCells(first, this.#layout.delimiter);
      if (!others.some((other) => this.#isRowLike(row, other))) continue;
      const last = line + countLines(text);
      this.#sayOnce(
        'swallowed',
        `took lines ${line} to ${last} for one row, though they look like several`,
        'none',
      );
      return;
    }
  }

  #syntax(quoting: Quoting): Syntax {
    const isTold = this.#context.quoting !== undefined;
    return { delimiter: this.#layout.delimiter, quoting, isStray: isTold ? undefined : this.#isStray };
  }

  /** A quote is text if its line is a whole row without it, and so is the next, which it would swallow. */
  readonly #isStray = (text: string, start: number, end: number): boolean => {
    const { delimiter, header } = this.#layout;
    const row = lineAt(text, start) ?? '';
    const cellsOf = (line = ''): string[] => plainCells(line, delimiter);
    const [own, next] = [cellsOf(row), lineAt(text, start + row.length)];
    if (own.length !== header.length) return false;
    // On the last line it swallows nothing, but the file may have been cut short inside it.
    if (next === undefined)
      return this.#isBare && end === NEVER_CLOSED && !this.#hasQuoted && text[0] !== '"';
    if (cellsOf(next).length !== own.length || !this.#isRowLike(own, next)) return false;
    if (this.#isBare) return !this.#hasQuoted;
    if (end < 0) return false;
    const last = cellsOf(text.slice(text.lastIndexOf('\n', end - 1) + 1, end));
    return last.length === own.length && last.some((cell, at) => cell.endsWith('"') && own[at]?.[0] === '"');
  };

  /** How many records are not sound under a quoting. */
  #faults(text: string, quoting: Quoting): number {
    const { delimiter, header } = this.#layout;
    return splitRecords(text, 1, { delimiter, quoting }, true).records.filter(
      ({ cells, stray }) => stray !== undefined || cells?.length !== header.length,
    ).length;
  }

  /** `\"` is a quote to Spark and MySQL, and to others the end of a path such as C:\temp\. */
  #byBackslashedQuotes(text: string): Quoting | undefined {
    if (this.#quoting !== 'double' || !text.includes('\\"')) return undefined;
    const gain = this.#faults(text, 'double') - this.#faults(text, 'backslash');
    this.#isSettled = gain > 0 || (gain < 0 && !this.#isBare);
    return gain > 0 ? 'backslash' : undefined;
  }

  #byCells(text: string, records: readonly CsvRecord[]): Quoting {
    const open = records.find(({ stray }) => stray === 'open');
    if (open !== undefined && !this.#isBare) {
      this.#sayOnce(
        'open',
        `took the quote on line ${open.line} for text, as it would swallow rows`,
        'double',
      );
    }
    if (text.includes('\\\\')) this.#tellOfPairs(records);
    if (!this.#isBare) return 'double';
    const { headerLine, delimiter } = this.#layout;
    const strays = records.filter(({ stray }) => stray !== undefined).length;
    const quoting = (marks: string): number =>
      records.filter(({ cells, literal }) =>
        literal?.some((at) => [...marks].some((mark) => cells?.[at]?.includes(mark))),
      ).length;
    const quoted = records.find(({ literal }) => literal !== undefined);
    this.#hasQuoted ||= quoted?.line === headerLine || quoting(`"\n${delimiter}`) > strays;
    if (this.#hasQuoted) return 'double';
    this.#isFromDatabase ||= records.some(({ cells }) => cells?.includes('\\N') || cells?.includes('NULL'));
    if (this.#hasEscapes(text, records)) return 'escapes';
    // A spreadsheet puts a comma in quotes whatever the delimiter.
    const isUnquoted = strays > 0 || this.#isFromDatabase || this.#quoting === 'none';
    if (isUnquoted && quoting(',') <= strays) return 'none';
    if (quoted?.literal?.[0] !== undefined) {
      this.#sayOnce('quotes', `took the quotes off ${this.#place(quoted, quoted.literal[0])}`, 'none');
    }
    return 'double';
  }

  /** Spark doubles a backslash in quotes, which shows nothing if no cell has a quote in it. */
  #tellOfPairs(records: readonly CsvRecord[]): void {
    const isPaired = (cell = ''): boolean =>
      cell.includes('\\') && !/["\\]/.test(cell.slice(0, 1000).replaceAll('\\\\', ''));
    for (const record of records) {
      const index = record.literal?.find((at) => isPaired(record.cells?.[at]));
      if (index === undefined) continue;
      this.#sayOnce(
        'pairs',
        `kept both backslashes of each pair in ${this.#place(record, index)}`,
        'backslash',
      );
      return;
    }
  }

  /** Paths have backslashes too, so these must all be escapes, and something else must point to a database. */
  #hasEscapes(text: string, records: readonly CsvRecord[]): boolean {
    const escapes = new Set<string>();
    for (const [pair] of text.matchAll(ESCAPE)) escapes.add(pair);
    const hasNulls = escapes.delete('\\N');
    if (escapes.size === 0 || [...escapes].some((pair) => !KNOWN_ESCAPE.test(pair))) return false;
    const gain = this.#faults(text, 'none') - this.#faults(text, 'escapes');
    if (gain < 0) return false;
    const isProved = hasNulls || gain > 0 || escapes.has("\\'");
    // Between bars, it is a table as a shell prints it, which has no escapes.
    const isLikely = this.#layout.delimiter !== '|' && (this.#isFromDatabase || escapes.has('\\\\'));
    this.#isSettled = isProved || isLikely;
    const isEscaped = (cell: string): boolean => cell !== '\\N' && cell.includes('\\');
    const record = records.find(({ cells }) => cells?.some(isEscaped));
    if (record !== undefined && !isProved) {
      const place = this.#place(record, record.cells?.findIndex(isEscaped) ?? 0);
      if (this.#isSettled) this.#sayOnce('escapes', `took the backslash in ${place} for an escape`, 'none');
      else this.#sayOnce('backslash', `took the backslash in ${place} for text`, 'escapes');
    }
    return this.#isSettled;
  }

  #place({ cells }: CsvRecord, index: number): string {
    return `${show(cells?.[index])} in the column ${show(this.#layout.header[index])}`;
  }

  #sayOnce(kind: string, guess: string, other: Quoting): void {
    if (!this.#said.has(kind)) this.#context.warn(`${guess}. If that is wrong, give --quoting ${other}.`);
    this.#said.add(kind);
  }
}
