/** A file cannot be read, or not without guessing. The message names the mend. */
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
}

/** Turns a file's text into rows, piece by piece. Lines end in LF. */
export interface RowParser {
  /** Reads the whole records at the start of `text`, and returns where the rest begins. */
  parse(text: string, isLast: boolean, into: Rows): number;
  /** The line on which the rest begins. */
  readonly line: number;
}

export function countLines(text: string, from = 0, to = text.length): number {
  let count = 0;
  for (let at = from; at < to; at++) if (text.charCodeAt(at) === 10) count++;
  return count;
}
