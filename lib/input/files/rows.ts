import { getHeapStatistics } from 'node:v8';
import { MAX_VALUES, MIB } from '../limits.ts';

export const INPUT_FORMATS = ['json', 'jsonl', 'csv', 'tsv', 'parquet'] as const;
export type InputFormat = (typeof INPUT_FORMATS)[number];

/** How many times 512 MB the heap is, as 1, 2 or 4. Node's default on most machines gives 4. */
const ROOM = [4, 2].find((times) => getHeapStatistics().heap_size_limit >= times * 512 * MIB) ?? 1;

/** What one line, row or array item of a file may hold. Reading it takes several copies. */
export const ROW_LIMITS = { characters: ROOM * 32 * MIB, values: ROOM * MAX_VALUES } as const;

/** A file cannot be read, or not without guessing. The message names the fix. */
export class InputError extends Error {
  override readonly name = 'InputError';
  /** The line at fault, while the message does not yet name its file. */
  readonly line: number | undefined;

  constructor(message: string, line?: number) {
    super(message);
    this.line = line;
  }
}

export interface BadRow {
  readonly line: number;
  readonly text: string;
  readonly reason: string;
}

/** What one stretch of a file held. `lines[n]` is where `events[n]` starts, counting from 1. */
export interface Rows {
  readonly events: unknown[];
  readonly lines: number[];
  readonly bad: BadRow[];
  /** The JSON of `events[n]`, with its numbers as the file spelt them. */
  sent?: (index: number) => string;
}

/** Turns a file's text into rows, piece by piece. Lines end in LF. */
export interface RowParser {
  /** Reads whole records at the start of `text`, and returns where the rest begins. */
  parse(text: string, isLast: boolean, into: Rows): number;
  /** The line on which the rest begins. */
  readonly line: number;
  /** Gives up on the record that starts `text`, as it is too long. Throws if there is no telling where it ends. */
  skip(text: string): Skipper;
}

/** Is given the text of a record that is passed over, piece by piece. Returns where in the piece it ends, or -1. */
export type Skipper = (piece: string) => number;

export const TOO_LONG = `it is longer than the limit of ${ROW_LIMITS.characters / MIB} MiB for a row`;

/** It leaves the line end, so the parser counts an empty line in place of the long one. */
export const skipLine: Skipper = (piece) => piece.indexOf('\n');

/** Whether a parser has read enough for one stretch. Far more can be waiting behind a long row. */
export function isFull(characters: number, rows: number): boolean {
  return characters > 2 * MIB || rows > 250_000;
}

/** Enough of a row that is over a limit to know it by. */
export function shortened(row: string): string {
  // A slice would keep the whole row alive.
  return `${[...row.slice(0, 200)].join('')}…`;
}

export function countLines(text: string, from = 0, to = text.length): number {
  let count = 0;
  for (let at = from; at < to; at++) if (text.charCodeAt(at) === 10) count++;
  return count;
}
