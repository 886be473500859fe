// Feeds a file's text to its parser, and keeps any one row from taking all memory.

import { MIB } from '../limits.ts';
import { InputError, ROW_LIMITS, type RowParser, type Rows, shortened } from './rows.ts';

/** Pieces are small, so that their events die young. */
export const PIECE_BYTES = 64 * 1024;

/** The text from which a file's format is told. */
const HEAD_CHARACTERS = 32 * 1024;

const TOO_LONG = `it is longer than the limit of ${ROW_LIMITS.characters / MIB} MiB for a row`;

export interface Reading {
  /** Whether each line can be read as it comes, given the parser or else the text so far. */
  isLive(parser: RowParser | undefined, text: string): boolean;
  choose(head: string): Promise<RowParser>;
}

/** Yields the rows at the start of a text, a stretch at a time, and returns the rest of it. */
function* drain(parser: RowParser, text: string, isLast: boolean): Generator<Rows, string> {
  for (let rest = text; ; ) {
    const rows: Rows = { events: [], lines: [], bad: [] };
    const used = parser.parse(rest, isLast, rows);
    rest = rest.slice(used);
    yield rows;
    if (used === 0 || rest.length <= (isLast ? 0 : PIECE_BYTES)) return rest;
  }
}

export async function* rowsOf(pieces: AsyncIterable<string>, reading: Reading): AsyncGenerator<Rows> {
  let parser: RowParser | undefined;
  let text = '';
  let wanted = HEAD_CHARACTERS;
  let isSkipping = false;
  for await (let piece of pieces) {
    if (isSkipping) {
      // The parser gets an empty line in place of the long one.
      isSkipping = !piece.includes('\n');
      if (isSkipping) continue;
      piece = piece.slice(piece.indexOf('\n'));
    }
    // V8 reaches each character of `a + b` through the pair, while what is joined is one piece.
    text = text.length < PIECE_BYTES ? [text, piece].join('') : text + piece;
    if (text.length < wanted && !(piece.includes('\n') && reading.isLive(parser, text))) continue;
    parser ??= await reading.choose(text);
    text = yield* drain(parser, text, false);
    if (text.length > ROW_LIMITS.characters) {
      const { line, isByLine } = parser;
      if (!isByLine) throw new InputError(`${TOO_LONG}. Split it.`, line);
      if (text.includes('\n')) {
        throw new InputError(
          `${TOO_LONG}. Look for a quote that is not closed, or give --quoting none.`,
          line,
        );
      }
      yield { events: [], lines: [], bad: [{ line, text: shortened(text), reason: TOO_LONG }] };
      [text, isSkipping] = ['', true];
    }
    // Waiting for twice the text keeps a long record from being scanned over and over.
    wanted = Math.min(2 * text.length, ROW_LIMITS.characters + 1);
  }
  yield* drain(parser ?? (await reading.choose(text)), text, true);
}
