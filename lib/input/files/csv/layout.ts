// Finds a table in the first lines of a file: its delimiter, and the row that names its columns.

import { show } from '../../../model/errors.ts';
import { looseName } from '../names.ts';
import { countLines, InputError } from '../rows.ts';
import { type Quoting, splitRecords } from './records.ts';

export interface Layout {
  readonly delimiter: string;
  /** Rows start after this line. */
  readonly headerLine: number;
  readonly header: readonly string[];
  /** The comment that names the columns. In such a file, lines that start with # are no rows. */
  readonly comment?: string | undefined;
  readonly quoting?: Quoting | undefined;
}

export interface LayoutOptions {
  readonly delimiter?: string | undefined;
  /** The names of the columns, for a file with no header. */
  readonly columns?: readonly string[] | undefined;
}

interface Candidate extends Layout {
  /** Compared item by item. The first is how well the header fits the pipeline. */
  readonly rank: readonly number[];
}

/** In order of preference, since a comma is the likeliest to be in a cell. Hive and Athena write Ctrl-A. */
const DELIMITERS = ['\t', ';', ',', '|', '\x01'];
const SEARCHED_ROWS = 100;
const SEARCHED_CHARACTERS = 1_000_000;

/** As in the W3C log format of CloudFront and IIS. */
export const NAMING_COMMENT = /^#+ *(?:fields|columns)[:\t]\s*/i;

const DATE_AND_TIME = /^(?:\d{4}-\d\d-\d\d[T ]|\w{3} \d\d?, \d{4} @ )\d\d:\d\d/;

const filled = (cells: readonly string[]): number => cells.filter((cell) => cell !== '').length;

/** Whether a row has a number or a date in it, as headers seldom do. */
export const looksLikeData = (cells: readonly string[]): boolean =>
  cells.some((cell) => /^[-+]?\d[\d\s.,:/TZ+-]*$/.test(cell) || DATE_AND_TIME.test(cell));

function firstRows(text: string, firstLine: number, delimiter: string): { line: number; cells: string[] }[] {
  return splitRecords(text, firstLine, { delimiter, quoting: 'double' }, true, SEARCHED_ROWS).records.flatMap(
    ({ line, cells }) => (cells === undefined ? [] : [{ line, cells }]),
  );
}

function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

function better(a: Candidate | undefined, b: Candidate | undefined): Candidate | undefined {
  if (a === undefined || b === undefined) return a ?? b;
  const difference = b.rank.map((value, at) => value - (a.rank[at] as number)).find((each) => each !== 0);
  return (difference ?? 0) > 0 ? b : a;
}

/** The likeliest header under one delimiter. Rows above it are titles. */
function candidateFor(
  text: string,
  firstLine: number,
  delimiter: string,
  known: ReadonlySet<string>,
): Candidate | undefined {
  const rows = firstRows(text, firstLine, delimiter);
  const data = rows.filter(({ cells }) => looksLikeData(cells));
  const width = commonest((data.length > 0 ? data : rows).map(({ cells }) => filled(cells)));
  let best: Candidate | undefined;
  for (const { line, cells } of rows) {
    const isData = looksLikeData(cells);
    // A header may be written as a comment.
    const bare = cells[0]?.replace(/^#+ */, '') ?? '';
    if (known.has(looseName(bare)) && !known.has(looseName(cells[0] ?? ''))) cells[0] = bare;
    const bestFit = best?.rank[0] ?? 0;
    const isSettled = best !== undefined && filled(best.header) >= width && bestFit > 0;
    if (isSettled && (isData || data.length === 0)) break;
    const matches = new Set(cells.map(looseName).filter((name) => known.has(name))).size;
    if (filled(cells) * 2 <= width || (isData && matches === 0)) continue;
    if (cells.some((cell) => DATE_AND_TIME.test(cell))) continue;
    // A value may happen to be a word of the pipeline's, so one match does not make data a header.
    const rank = [matches - (isData ? 1.5 : 0), Math.min(filled(cells), width)];
    best = better(best, { delimiter, headerLine: line, header: cells.map((cell) => cell.trim()), rank });
  }
  if (best === undefined) return undefined;
  const { header, headerLine, rank } = best;
  const fitting = rows.filter(({ line, cells }) => line >= headerLine && cells.length === header.length);
  return { ...best, rank: [rank[0] as number, Math.min(header.length, 2), fitting.length, header.length] };
}

/** The header row of a text that has one. */
function searchedLayout(
  text: string,
  firstLine: number,
  known: ReadonlySet<string>,
  given: string | undefined,
  firstRow: string,
): Candidate | undefined {
  const isSplit = DELIMITERS.some((each) => firstRow.includes(each));
  // A delimiter that is absent gives one column, which needs a name that the pipeline knows to be believed.
  return (given === undefined ? DELIMITERS : [given])
    .map((each) => candidateFor(text, firstLine, each, known))
    .filter(
      (each) =>
        each !== undefined &&
        (each.header.length > 1 || (each.rank[0] as number) > 0 || given !== undefined || !isSplit),
    )
    .reduce(better, undefined);
}

/** The delimiter that cuts most rows into so many cells, or else into the most. */
function delimiterFor(rows: string, width: number): string {
  const widths = new Map(
    [...DELIMITERS, ' '].map((each) => [each, firstRows(rows, 1, each).map(({ cells }) => cells.length)]),
  );
  const share = (each: string): number => widths.get(each)?.filter((cells) => cells === width).length ?? 0;
  const usual = (each: string): number => commonest(widths.get(each) ?? []);
  const widest = DELIMITERS.reduce((a, b) => (usual(b) > usual(a) ? b : a));
  if (usual(widest) === 1) return share(' ') > 0 && width > 1 ? ' ' : widest;
  return DELIMITERS.reduce((a, b) => (share(b) > share(a) && usual(b) > 1 ? b : a), widest);
}

function namesIn(comment: string): string[] {
  const names = comment.replace(NAMING_COMMENT, '').replace(/^#+/, '').trim();
  return names.split(DELIMITERS.find((each) => names.includes(each)) ?? / +/).map((name) => name.trim());
}

/** `fields` are the names that the pipeline reads. Undefined for a file with no rows. */
export function findLayout(
  sample: string,
  fields: readonly string[],
  { delimiter, columns }: LayoutOptions,
): Layout | undefined {
  const [sepLine = '', declared] = /^"?sep=(.)"?[,;\t ]*(?:\n|$)/i.exec(sample) ?? [];
  const text = sample.slice(sepLine.length, SEARCHED_CHARACTERS);
  const firstRow = /[^\s,;|"].*/.exec(text)?.[0];
  if (firstRow === undefined) return undefined;
  const given = delimiter ?? declared;
  const above = sepLine === '' ? 0 : 1;
  const known = new Set(fields.map(looseName).filter((name) => name !== ''));

  const opening = /^(?:(?:#.*)?\n){0,100}/.exec(text)?.[0] ?? '';
  const comments = opening.split('\n');
  const named = (header: readonly string[], comment: string | undefined): Layout => {
    const skipped = comment === undefined ? '' : opening;
    const mark = given ?? delimiterFor(text.slice(skipped.length), header.length);
    const quoting = comment?.startsWith('#Fields:') && mark === '\t' ? 'none' : undefined;
    return { delimiter: mark, headerLine: above + countLines(skipped), header, comment, quoting };
  };
  const labelled = comments.findLast((comment) => NAMING_COMMENT.test(comment));
  if (columns !== undefined) return named(columns, labelled);

  const best = searchedLayout(text, above + 1, known, given, firstRow);
  const namesFields = (comment: string): boolean =>
    namesIn(comment).some((name) => known.has(looseName(name)));
  // A header row that the pipeline knows is better than a comment above it.
  const isBelow = labelled === undefined || best?.headerLine === above + countLines(opening) + 1;
  if (best !== undefined && isBelow && (best.rank[0] as number) > 0 && !looksLikeData(best.header))
    return best;
  const comment = labelled ?? comments.findLast(namesFields);
  if (comment !== undefined) return named(namesIn(comment), comment);
  if (best !== undefined) return best;
  throw new InputError(
    `it has no header row: it starts with ${show(firstRow)}. Name its columns with --columns, as in ` +
      '--columns at,user,price, or say what the file is with --delimiter or --input-format.',
  );
}
