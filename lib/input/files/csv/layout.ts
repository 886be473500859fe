// Finds a table in the first lines of a file: its delimiter, and the row that names its columns.

import { show } from '../../../model/errors.ts';
import { InputError } from '../rows.ts';
import { splitRecords } from './records.ts';

export interface Layout {
  readonly delimiter: string;
  readonly headerLine: number;
  readonly header: readonly string[];
}

interface Candidate extends Layout {
  /** Compared item by item. The first is how well the header fits the pipeline. */
  readonly rank: readonly number[];
}

/** In order of preference, since a comma is the likeliest to be in a cell. */
const DELIMITERS = ['\t', ';', ',', '|'];
const SEARCHED_ROWS = 100;
const SEARCHED_CHARACTERS = 1_000_000;

/** What is left of a name without its letter case and the marks between its words. */
export function looseName(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_-]+/g, '');
}

const filled = (cells: readonly string[]): number => cells.filter((cell) => cell !== '').length;

/** Whether a row has a number or a date in it, as headers seldom do. */
const looksLikeData = (cells: readonly string[]): boolean =>
  cells.some((cell) => /^[-+]?\d[\d\s.,:/TZ+-]*$/.test(cell));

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
  const rows = splitRecords(text, firstLine, delimiter, true)
    .records.slice(0, SEARCHED_ROWS)
    .flatMap(({ line, cells }) => (cells === undefined ? [] : [{ line, cells }]));
  const data = rows.filter(({ cells }) => looksLikeData(cells));
  const width = commonest((data.length > 0 ? data : rows).map(({ cells }) => filled(cells)));
  let best: Candidate | undefined;
  for (const { line, cells } of rows) {
    const isData = looksLikeData(cells);
    const bestFit = best?.rank[0] ?? 0;
    const isSettled = best !== undefined && filled(best.header) >= width && bestFit > 0;
    if (isSettled && (isData || data.length === 0)) break;
    const matches = new Set(cells.map(looseName).filter((name) => known.has(name))).size;
    if (filled(cells) * 2 <= width || (isData && matches === 0)) continue;
    // A value may happen to be a word of the pipeline's, so one match does not make data a header.
    const rank = [matches - (isData ? 1.5 : 0), Math.min(filled(cells), width)];
    best = better(best, { delimiter, headerLine: line, header: cells.map((cell) => cell.trim()), rank });
  }
  if (best === undefined) return undefined;
  const { header, headerLine, rank } = best;
  const fitting = rows.filter(({ line, cells }) => line >= headerLine && cells.length === header.length);
  return { ...best, rank: [rank[0] as number, Math.min(header.length, 2), fitting.length, header.length] };
}

/** `known` holds the loose names of the fields that the pipeline reads. Undefined for a file with no rows. */
export function findLayout(
  sample: string,
  known: ReadonlySet<string>,
  delimiter: string | undefined,
): Layout | undefined {
  const [sepLine = '', declared] = /^"?sep=(.)"?[,;\t ]*(?:\n|$)/i.exec(sample) ?? [];
  const text = sample.slice(sepLine.length, SEARCHED_CHARACTERS);
  const firstRow = /[^\s,;|"].*/.exec(text)?.[0];
  if (firstRow === undefined) return undefined;
  const given = delimiter ?? declared;
  const present = DELIMITERS.filter((each) => text.includes(each));
  // A delimiter that is absent gives one column, which needs a name that the pipeline knows to be believed.
  const best = (given === undefined ? DELIMITERS : [given])
    .map((each) => candidateFor(text, sepLine === '' ? 1 : 2, each, known))
    .filter(
      (each) =>
        each !== undefined &&
        (each.header.length > 1 ||
          (each.rank[0] as number) > 0 ||
          given !== undefined ||
          !present.some((other) => firstRow.includes(other))),
    )
    .reduce(better, undefined);
  if (best !== undefined) return best;
  throw new InputError(
    `it has no header row: it starts with ${show(firstRow)}. Add a first row that names the columns, ` +
      'or say what the file is with --delimiter or --input-format.',
  );
}
