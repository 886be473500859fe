// Feeds a file's text to its parser, and keeps any one row from taking all memory.

import { ROW_LIMITS, type RowParser, type Rows, type Skipper, shortened, TOO_LONG } from './rows.ts';

/** Pieces are small, so that their events die young. */
export const PIECE_BYTES = 64 * 1024;

/** The text from which a file's format is told. */
const HEAD_CHARACTERS = 32 * 1024;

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
  let skip: Skipper | undefined;
  for await (let piece of pieces) {
    if (skip !== undefined) {
      const end = skip(piece);
      if (end < 0) continue;
      [piece, skip] = [piece.slice(end), undefined];
    }
    // V8 reaches each character of `a + b` through the pair, while what is joined is one piece.
    text = text.length < PIECE_BYTES ? [text, piece].join('') : text + piece;
    if (text.length < wanted && !(piece.includes('\n') && reading.isLive(parser, text))) continue;
    parser ??= await reading.choose(text);
    text = yield* drain(parser, text, false);
    if (text.length > ROW_LIMITS.characters) {
      const { line } = parser;
      const skipper = parser.skip(text);
      yield { events: [], lines: [], bad: [{ line, text: shortened(text), reason: TOO_LONG }] };
      const end = skipper(text);
      [text, skip] = end < 0 ? ['', skipper] : [text.slice(end), undefined];
    }
    // Waiting for twice the text keeps a long record from being scanned over and over.
    wanted = Math.min(2 * text.length, ROW_LIMITS.characters + 1);
  }
  yield* drain(parser ?? (await reading.choose(text)), text, true);
}
