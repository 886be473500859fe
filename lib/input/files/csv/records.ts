// Splits text into records of cells. It is ours, not a library's, because a bad record must cost one
// line and leave the line numbers after it right.

import { countLines } from '../rows.ts';

export interface CsvRecord {
  readonly line: number;
  readonly text: string;
  /** Trimmed, except inside quotes. Undefined if a quote is never closed. */
  readonly cells: string[] | undefined;
}

/** Where the quote that closes a cell is, or -1. Two quotes in a row stand for one. */
function closingQuote(text: string, open: number): number {
  let at = text.indexOf('"', open + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}

function cellEnd(text: string, from: number, delimiter: string): number {
  let at = from;
  while (at < text.length && text[at] !== delimiter && text[at] !== '\n') at++;
  return at;
}

/** Reads a record that has quotes, and returns where it ends: -1 if that takes more text, -2 if nowhere. */
function readQuoted(
  text: string,
  start: number,
  delimiter: string,
  isLast: boolean,
  cells: string[],
): number {
  for (let at = start; ; ) {
    let end = cellEnd(text, at, delimiter);
    let cell = text.slice(at, end).trim();
    if (cell.startsWith('"')) {
      const open = text.indexOf('"', at);
      const close = closingQuote(text, open);
      if (close < 0) return isLast ? -2 : -1;
      const inside = text.slice(open + 1, close);
      const after = cellEnd(text, close + 1, delimiter);
      if (after === text.length && !isLast) return -1;
      if (text.slice(close + 1, after).trim() === '') [cell, end] = [inside.replaceAll('""', '"'), after];
      // Otherwise the quotes are part of the text, as in: "Big" Joe
      else if (close > end) return -2;
    }
    if (end === text.length && !isLast) return -1;
    cells.push(cell);
    if (text[end] !== delimiter) return end;
    at = end + 1;
  }
}

/** The whole records at the start of `text`, without the empty ones, and where the rest begins. */
export function splitRecords(
  text: string,
  firstLine: number,
  delimiter: string,
  isLast: boolean,
): { records: CsvRecord[]; rest: number; line: number } {
  const records: CsvRecord[] = [];
  let [at, line] = [0, firstLine];
  while (at < text.length) {
    let end = text.indexOf('\n', at);
    if (end < 0 && !isLast) break;
    if (end < 0) end = text.length;
    const row = text.slice(at, end);
    const hasQuotes = row.includes('"');
    let cells: string[] | undefined = hasQuotes ? [] : row.split(delimiter).map((cell) => cell.trim());
    if (hasQuotes) {
      const recordEnd = readQuoted(text, at, delimiter, isLast, cells);
      if (recordEnd === -1) break;
      if (recordEnd < 0) cells = undefined;
      else end = recordEnd;
    }
    if (cells === undefined || cells.some((cell) => cell !== '')) {
      records.push({ line, text: text.slice(at, end), cells });
    }
    line += hasQuotes ? countLines(text, at, end) + 1 : 1;
    at = end + 1;
  }
  return { records, rest: at, line };
}
