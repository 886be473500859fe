// Decides what a column's cells are, from a sample of them.

import { COMPACT_DATE, isSpreadsheetDay } from '../../../model/time/timestamp.ts';
import { type DecimalMark, isCode, markProvedBy, plainInteger, readNumber } from './numbers.ts';

/**
 * In a `typed` column, cells that are numbers or booleans become such, and in a `padded` one 05 does too.
 * In a `text` one, none do. A `spelled` one is typed, but for the cells that a number would spell otherwise.
 * A `boolean` one is typed, with such words as t, yes, on and 1 for true.
 */
export type ColumnKind = 'text' | 'typed' | 'padded' | 'spelled' | 'boolean';

/** What `read` gives for 1.234 when nothing tells whether that is about one or about a thousand. */
export const AMBIGUOUS = Symbol('ambiguous');

/** What `read` gives for a time such as 46082, which as milliseconds would land in 1970. */
export const SPREADSHEET_DAY = Symbol('spreadsheet day');

const BOOLEAN = /^(?:true|false)$/i;

/** A number that is written as it would print. Three decimals could be a thousand. */
const PLAIN_NUMBER = /^-?(?:[1-9]\d{0,8}|0(?=\.))(?:\.(?!\d{3}$)\d{0,5}[1-9])?$|^0$/;

/** What tools write where a number is missing. */
const NO_VALUE = /^(?:|n\/?a|nan|null|none|nil|-+|\?|-?inf(?:inity)?|#.+|\\N)$/i;

const isTyped = (cell: string): boolean =>
  BOOLEAN.test(cell) || (readNumber(cell, '.') ?? readNumber(cell, ',')) !== undefined;

/** One code makes a whole column text, so that `007` and `12` are both strings. Undefined with no values. */
export function kindOf(sample: readonly string[]): ColumnKind | undefined {
  const cells = sample.filter((cell) => !NO_VALUE.test(cell));
  if (cells.length === 0) return undefined;
  if (cells.some(isCode)) return 'text';
  const typed = cells.filter(isTyped);
  // As a number, the date 20260301 would be taken for milliseconds.
  return typed.length * 2 < cells.length || typed.every((cell) => COMPACT_DATE.test(cell)) ? 'text' : 'typed';
}

/** Whether a cell's value would print otherwise than the cell, as for 1e3, 1.10 or 1,000. */
export function losesSpelling(cell: string, read: (cell: string) => unknown): boolean {
  if (plainInteger(cell) !== undefined || PLAIN_NUMBER.test(cell)) return false;
  const value = read(cell);
  if (typeof value !== 'number') return value === AMBIGUOUS;
  const plain = String(value);
  return plain !== cell && plain !== cell.replace(',', '.');
}

export function unpad(cell: string): string {
  return cell.replace(/^([-+]?)0+(?=\d)/, '$1');
}

/** Whether a column has whole numbers with leading zeros, and would be typed without them. */
export function mayBePadded(sample: readonly string[]): boolean {
  return sample.some((cell) => /^-?0\d+$/.test(cell)) && kindOf(sample.map(unpad)) === 'typed';
}

/** Reads a typed column of times. A few counts from 30,000 to 60,000 among others are milliseconds. */
export function timeReader(
  typed: (cell: string) => unknown,
  sample: readonly string[],
): (cell: string) => unknown {
  const counts = sample.filter((cell) => /^\d+$/.test(cell) && !COMPACT_DATE.test(cell));
  const hasDays = counts.every((cell) => isSpreadsheetDay(Number(cell)));
  return (cell) => {
    const value = typed(cell);
    if (typeof value !== 'number') return value;
    if (hasDays && isSpreadsheetDay(value)) return SPREADSHEET_DAY;
    return COMPACT_DATE.test(cell) ? cell : value;
  };
}

/** The decimal mark that most of the cells which prove one prove. */
export function markOf(sample: readonly string[]): DecimalMark | undefined {
  const marks = sample.flatMap((cell) => markProvedBy(cell) ?? []);
  if (marks.length === 0) return undefined;
  return marks.filter((mark) => mark === ',').length * 2 > marks.length ? ',' : '.';
}

/**
 * Reads the cells of a typed column. Once its decimal mark is known, a cell that goes against it stays
 * text. Until then, 1.234 is a fraction only if its mark is the `usual` one for such a file.
 */
export function typedReader(
  known: DecimalMark | undefined,
  usual: DecimalMark | undefined,
): (cell: string) => unknown {
  let mark = known;
  return (untrimmed) => {
    const integer = plainInteger(untrimmed);
    if (integer !== undefined) return integer;
    const cell = untrimmed.trim();
    if (cell === '') return undefined;
    if (cell === 'true' || cell === 'false') return cell === 'true';
    if (mark === undefined && /[.,]/.test(cell)) {
      mark = markProvedBy(cell);
      if (mark === undefined && readNumber(cell, '.') !== undefined) {
        if (usual === undefined || !cell.includes(usual)) return AMBIGUOUS;
        mark = usual;
      }
    }
    return readNumber(cell, mark ?? '.') ?? (BOOLEAN.test(cell) ? cell.length === 4 : untrimmed);
  };
}
