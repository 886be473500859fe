// Splits text into records of cells. It is ours, not a library's, because a bad record must cost one
// line and leave the line numbers after it right.

import { MAX_COLUMNS } from '../../limits.ts';
import { countLines, isFull } from '../rows.ts';

/**
 * How a cell holds a delimiter, a quote or a line end. `double` and `backslash` put it in quotes, and write a
 * quote inside as "" or \". With `none` it cannot, and with `escapes` it has \t and \n, and no quotes.
 */
export const QUOTINGS = ['double', 'backslash', 'none', 'escapes'] as const;
export type Quoting = (typeof QUOTINGS)[number];

export interface Syntax {
  readonly delimiter: string;
  readonly quoting: Quoting;
  /** Says whether a quote that its line does not close is only text. `end` is its record's, or why it has none. */
  readonly isStray?: ((text: string, start: number, end: number) => boolean) | undefined;
}

export interface CsvRecord {
  readonly line: number;
  text: string;
  /** Trimmed, except inside quotes. Undefined if a quote is never closed. At most one past `MAX_COLUMNS`. */
  cells: string[] | undefined;
  /** The cells that were quoted or escaped, and so are text whatever they spell. */
  literal: number[] | undefined;
  /** Whether a quote was taken for text: one inside a cell, or one that would have swallowed rows. */
  stray: 'inside' | 'open' | undefined;
}

const NEEDS_MORE = -1;
export const NEVER_CLOSED = -2;

const ESCAPED: Record<string, string> = { t: '\t', n: '\n', r: '\r', b: '\b', f: '\f', v: '\v', 0: '\0' };

/** Whether an odd number of backslashes comes before `at`. */
function isEscaped(text: string, at: number): boolean {
  let from = at;
  while (text[from - 1] === '\\') from--;
  return (at - from) % 2 === 1;
}

/** Where the quote that closes a cell is, or -1. Two quotes in a row stand for one. */
function closingQuote(text: string, open: number, quoting: Quoting): number {
  for (let at = text.indexOf('"', open + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    if (quoting === 'backslash' && isEscaped(text, at)) continue;
    if (text[at + 1] !== '"') return at;
    at++;
  }
  return -1;
}

function cellEnd(text: string, from: number, delimiter: string): number {
  let at = from;
  while (at < text.length && text[at] !== delimiter && text[at] !== '\n') at++;
  return at;
}

function addCell(record: CsvRecord, cell: string, isLiteral: boolean): void {
  const cells = record.cells as string[];
  if (cells.length > MAX_COLUMNS) return;
  if (isLiteral && record.literal?.push(cells.length) === undefined) record.literal = [cells.length];
  cells.push(cell);
}

/** Each takes two characters, of which the second counts. */
const ESCAPES = {
  double: /""/g,
  backslash: /\\["\\\n]|""/g,
  none: /(?!)/g,
  escapes: /\\(?:[tnrbfv0]|[^\w ])/g,
};

/** It joins as it goes, since `replace` would hold a piece for each of a huge cell's escapes. */
function unescaped(cell: string, quoting: Quoting): string {
  const pattern = ESCAPES[quoting];
  let [text, from] = ['', 0];
  const parts: string[] = [];
  while (pattern.test(cell)) {
    const mark = cell[pattern.lastIndex - 1] as string;
    const count = parts.push(cell.slice(from, pattern.lastIndex - 2), ESCAPED[mark] ?? mark);
    if (count > 10_000) text += parts.splice(0).join('');
    from = pattern.lastIndex;
  }
  return from === 0 ? cell : text + parts.join('') + cell.slice(from);
}

/** Reads a record that has quotes, and returns where it ends. */
function readQuoted(text: string, start: number, syntax: Syntax, isLast: boolean, record: CsvRecord): number {
  const { delimiter, quoting } = syntax;
  for (let at = start; ; ) {
    let end = cellEnd(text, at, delimiter);
    let cell = text.slice(at, end).trim();
    let isQuoted = false;
    if (cell.startsWith('"')) {
      const open = text.indexOf('"', at);
      const close = closingQuote(text, open, quoting);
      if (close < 0) return isLast ? NEVER_CLOSED : NEEDS_MORE;
      const after = cellEnd(text, close + 1, delimiter);
      if (after === text.length && !isLast) return NEEDS_MORE;
      isQuoted = text.slice(close + 1, after).trim() === '';
      if (isQuoted) [cell, end] = [unescaped(text.slice(open + 1, close), quoting), after];
      // Otherwise the quotes are part of the text, as in: "Big" Joe
      else if (close > end) return NEVER_CLOSED;
    }
    if (end === text.length && !isLast) return NEEDS_MORE;
    if (!isQuoted && cell.includes('"')) record.stray = 'inside';
    addCell(record, cell, isQuoted);
    if (text[end] !== delimiter) return end;
    at = end + 1;
  }
}

/** Reads a record that has backslashes, and returns where it ends. MySQL puts one before a real tab or line end. */
function readEscaped(
  text: string,
  start: number,
  syntax: Syntax,
  isLast: boolean,
  record: CsvRecord,
): number {
  const { delimiter } = syntax;
  for (let at = start; ; ) {
    let end = cellEnd(text, at, delimiter);
    while (end < text.length && isEscaped(text, end)) end = cellEnd(text, end + 1, delimiter);
    if (end === text.length && !isLast) return NEEDS_MORE;
    const raw = isEscaped(text, end - 1) ? text.slice(at, end) : text.slice(at, end).trim();
    const cell = unescaped(raw, 'escapes');
    addCell(record, cell, cell !== raw);
    if (text[end] !== delimiter) return end;
    at = end + 1;
  }
}

export function plainCells(row: string, delimiter: string): string[] {
  const cells: string[] = [];
  for (let at = 0; at <= row.length && cells.length <= MAX_COLUMNS; ) {
    const next = row.indexOf(delimiter, at);
    const end = next < 0 ? row.length : next;
    cells.push(row.slice(at, end).trim());
    at = end + 1;
  }
  return cells;
}

export interface Split {
  readonly records: CsvRecord[];
  /** Where the rest of the text begins, and on what line. */
  readonly rest: number;
  readonly line: number;
}

/** Up to `most` of the whole records at the start of `text`, without the empty ones. */
export function splitRecords(
  text: string,
  firstLine: number,
  syntax: Syntax,
  isLast: boolean,
  most = Infinity,
): Split {
  const { delimiter, quoting } = syntax;
  const [mark, read] = quoting === 'escapes' ? ['\\', readEscaped] : ['"', readQuoted];
  const records: CsvRecord[] = [];
  let [at, line] = [0, firstLine];
  while (at < text.length && records.length < most && !isFull(at, records.length)) {
    let end = text.indexOf('\n', at);
    if (end < 0 && !isLast) break;
    if (end < 0) end = text.length;
    const row = text.slice(at, end);
    const record: CsvRecord = { line, text: row, cells: undefined, literal: undefined, stray: undefined };
    if (quoting === 'none' || !row.includes(mark)) record.cells = plainCells(row, delimiter);
    else {
      record.cells = [];
      const recordEnd = read(text, at, syntax, isLast, record);
      if (recordEnd !== end && mark === '"' && syntax.isStray?.(text, at, recordEnd)) {
        Object.assign(record, { cells: plainCells(row, delimiter), literal: undefined, stray: 'open' });
      } else if (recordEnd === NEEDS_MORE) break;
      else if (recordEnd === NEVER_CLOSED) record.cells = undefined;
      else if (recordEnd > end) {
        end = recordEnd;
        record.text = text.slice(at, end);
        line += countLines(text, at, end);
      }
    }
    const { cells } = record;
    if (cells === undefined || cells.length > MAX_COLUMNS || cells.some((cell) => cell !== ''))
      records.push(record);
    line++;
    at = end + 1;
  }
  return { records, rest: at, line };
}
