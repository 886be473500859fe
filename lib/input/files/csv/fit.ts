// Where a column could be read in two ways, tries both on the pipeline to see which it needs.

import { show } from '../../../model/errors.ts';
import { fewestChanges, type Uses } from '../../../report/uses.ts';
import { neededForm, pairOf, type Trials, tellsApart } from '../flags.ts';
import { type ColumnKind, mayBePadded } from './columns.ts';
import { eventOf, eventWith, valueIn } from './events.ts';
import type { Cells, Column, CsvContext } from './table.ts';

const TRIED_ROWS = 20;

const READINGS: Partial<Record<ColumnKind, [what: string, fix: string]>> = {
  padded: ['numbers, leading zeros aside', '--text'],
  text: ['text', '--number'],
  boolean: ['true and false', '--text or --number'],
};

function settle(column: Column, kind: ColumnKind, why: string, { warn }: CsvContext): void {
  const [what, fix] = READINGS[kind] as [string, string];
  Object.assign(column.finding, { kind, isFixed: true });
  warn(`read the column ${show(column.names[0])} as ${what}${why}. If that is wrong, name it with ${fix}.`);
}

/** A column's words for true and false, unless it is read as those already. */
function pairIn({ sample = [], readers }: Column): readonly [string, string] | undefined {
  const pair = pairOf(sample);
  return pair?.every((word) => typeof readers.typed(word) === 'boolean') ? undefined : pair;
}

/** The reading to try for a column if the pipeline rejects the first. */
function otherKind(column: Column, rows: readonly Cells[]): ColumnKind | undefined {
  const { sample, finding, isRead } = column;
  if (sample === undefined) return undefined;
  if (mayBePadded(sample)) return 'padded';
  if (!isRead) return undefined;
  if (pairIn(column) !== undefined) return 'boolean';
  // A doubtful number is the user's to settle, and a blank is no better as text.
  const isPlain = (cells: Cells): boolean => /^(?:number|boolean)$/.test(typeof valueIn(column, cells));
  return finding.kind === 'typed' && rows.every(isPlain) ? 'text' : undefined;
}

/** Changes the fewest columns that have to change for the pipeline to take a row. */
function fixRejections(
  columns: readonly Column[],
  rows: readonly Cells[],
  uses: Uses,
  context: CsvContext,
): void {
  const changes = columns.flatMap((column) => {
    const kind = otherKind(column, rows);
    return kind === undefined ? [] : [{ column, kind }];
  });
  const isTaken = (cells: Cells, made: Readonly<typeof changes>): boolean => {
    const read = (column: Column): unknown =>
      valueIn(column, cells, made.find((each) => each.column === column)?.kind);
    return uses.unfiltered(eventOf(columns, cells, read)) !== undefined;
  };
  const padded = changes.filter(({ kind }) => kind === 'padded');
  const others = changes.filter(({ kind }) => kind !== 'padded');
  let needed = fewestChanges(padded, rows, isTaken);
  // One row that is rejected is a bad row. Only if all are is a column at fault.
  if (others.length > 0 && !rows.some((cells) => isTaken(cells, needed))) {
    const rejected = rows.filter((cells) => uses.outcomeOf(eventOf(columns, cells)) === undefined);
    needed = fewestChanges([...padded, ...others], rejected, isTaken);
  }
  for (const { column, kind } of needed) settle(column, kind, ', as the pipeline needs', context);
}

/**
 * A column of t and f, or 1 and 0, is true and false if the pipeline tells those apart and not the others.
 * If it makes no difference, only t and f are, as Postgres writes them.
 */
function findBooleans(
  column: Column,
  columns: readonly Column[],
  rows: readonly Cells[],
  context: CsvContext,
): void {
  const { sample = [], finding, readers, isRead } = column;
  const pair = finding.isFixed ? undefined : pairIn(column);
  const isPostgres = pair?.join() === 't,f';
  if (pair === undefined || (!isRead && !isPostgres)) return;
  const { uses, fields } = context;
  const tryPair = (values: readonly unknown[]): Trials =>
    rows.map((cells) => values.map((value) => uses?.outcomeOf(eventWith(columns, cells, column, value))));
  const [asIs, asBoolean] = [tryPair(pair.map(readers[finding.kind])), tryPair([true, false])];
  const needed = neededForm(pair, asIs, asBoolean);
  if (needed === 'as is') return;
  const isNeeded = needed === 'boolean';
  const isLikely = isPostgres && pair.every((word) => sample.includes(word) && !fields.includes(word));
  if (!isNeeded && !isLikely) return;
  // If the pipeline needs t and f to be true and false, or has no use for them, that is no guess.
  const isGuess = !isPostgres || uses === undefined || (!isNeeded && tellsApart(asIs, 'text'));
  if (isGuess) settle(column, 'boolean', isNeeded ? ', as the pipeline needs' : '', context);
  else Object.assign(finding, { kind: 'boolean', isFixed: true });
}

/** Settles the columns of a file by its first rows. */
export function fitColumns(columns: readonly Column[], sample: readonly Cells[], context: CsvContext): void {
  const rows = sample.slice(0, TRIED_ROWS);
  if (context.uses !== undefined) fixRejections(columns, rows, context.uses, context);
  // Rows from all over the sample, as a column may matter to only some.
  const step = Math.ceil(sample.length / TRIED_ROWS / 5);
  const spread = sample.filter((_, row) => row % step === 0);
  for (const column of columns) findBooleans(column, columns, spread, context);
}
