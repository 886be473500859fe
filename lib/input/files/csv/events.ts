// Turns rows into events. Where a number would lose a cell's spelling, the pipeline is asked which it needs.

import { Rejection, show } from '../../../model/errors.ts';
import { AMBIGUOUS, SPREADSHEET_DAY } from './columns.ts';
import type { Layout } from './layout.ts';
import { type Column, type CsvContext, columnsOf } from './table.ts';
import type { Uses } from './uses.ts';

type Cells = readonly string[];

/** Bounds on the search for the zero-padded columns that are amounts, which tries every set of them. */
const [MOST_PADDED_COLUMNS, MOST_PADDED_ROWS] = [6, 20];

const DOUBTS = {
  [AMBIGUOUS]:
    `could have a decimal mark or a thousands mark. ` +
    `Name the decimal mark with --decimal '.' or --decimal ','`,
  [SPREADSHEET_DAY]: "looks like a spreadsheet's count of days. Export it as a date, or give --time-unit",
};

const asText = (cell: string): string => cell;

/** A doubtful cell rejects its row only if the pipeline reads it. */
function doubtful(name: string, cell: string, doubt: keyof typeof DOUBTS): PropertyDescriptor {
  return {
    enumerable: true,
    configurable: true,
    get() {
      throw new Rejection(`${show(cell)} in the column ${show(name)} ${DOUBTS[doubt]}`);
    },
  };
}

function put(event: Record<string, unknown>, name: string, cell: string, value: unknown): void {
  if (typeof value === 'symbol') {
    Object.defineProperty(event, name, doubtful(name, cell, value as keyof typeof DOUBTS));
  } else if (name === '__proto__') Object.defineProperty(event, name, { value, enumerable: true });
  else if (value !== undefined) event[name] = value;
}

function eventOf(
  columns: readonly Column[],
  cells: Cells,
  readerOf: (column: Column) => Column['read'],
): object {
  const event = {};
  for (const column of columns) {
    const cell = cells[column.index] as string;
    put(event, column.name, cell, readerOf(column)(cell));
  }
  return event;
}

/** Whether a cell's value would print otherwise than the cell, as for 1e3, 1.10 or 1,000. */
function losesSpelling(cell: string, value: unknown): boolean {
  if (typeof value !== 'number') return value === AMBIGUOUS;
  const plain = String(value);
  return plain !== cell && plain !== cell.replace(',', '.');
}

/** Whether a cell that loses its spelling must stay text. The first row that can tell settles its column. */
function mustStayText(column: Column, columns: readonly Column[], cells: Cells, uses: Uses): boolean {
  if (column.isKey !== undefined) return column.isKey;
  const cell = cells[column.index] as string;
  const withNumber = uses.identityOf(eventOf(columns, cells, ({ read }) => read));
  const withText = uses.identityOf(eventOf(columns, cells, (each) => (each === column ? asText : each.read)));
  if (withNumber === undefined && withText === undefined) return false;
  column.isKey = withText !== withNumber && withText?.toLowerCase().includes(cell.toLowerCase()) === true;
  return column.isKey;
}

/** The fewest zero-padded columns that have to be numbers for the pipeline to take a row. */
function paddedAmounts(columns: readonly Column[], sample: readonly Cells[], uses: Uses): Column[] {
  const padded = columns.filter(({ unpadded }) => unpadded !== undefined).slice(0, MOST_PADDED_COLUMNS);
  if (padded.length === 0) return [];
  const sets = padded
    .reduce<Column[][]>((all, column) => all.flatMap((set) => [set, [...set, column]]), [[]])
    .sort((a, b) => a.length - b.length);
  for (const cells of sample.slice(0, MOST_PADDED_ROWS)) {
    const taken = sets.find((set) => {
      const event = eventOf(columns, cells, (each) => (set.includes(each) && each.unpadded) || each.read);
      return uses.identityOf(event) !== undefined;
    });
    if (taken !== undefined) return taken;
  }
  return [];
}

function fitToPipeline(
  columns: readonly Column[],
  sample: readonly Cells[],
  uses: Uses,
  { kinds, warn }: CsvContext,
): void {
  for (const column of paddedAmounts(columns, sample, uses)) {
    column.read = column.unpadded ?? column.read;
    column.isKey = false;
    kinds.set(column.name, 'padded');
    warn(`read the column ${show(column.name)} as numbers, leading zeros aside, as the pipeline needs.`);
  }
  for (const column of columns) {
    const needsText = (cells: Cells): boolean => {
      const cell = cells[column.index] as string;
      if (column.isKey === false || !losesSpelling(cell, column.read(cell))) return false;
      return mustStayText(column, columns, cells, uses);
    };
    if (!sample.some(needsText)) continue;
    column.read = asText;
    kinds.set(column.name, 'text');
  }
}

/** With no pipeline to ask, any column may hold keys. */
function warnOfMerges(
  { index, name, read, isKey }: Column,
  sample: readonly Cells[],
  context: CsvContext,
): void {
  if (isKey === false) return;
  const spellings = new Map<number, string>();
  for (const cells of sample) {
    const cell = cells[index] as string;
    const value = read(cell);
    if (typeof value !== 'number') continue;
    const earlier = spellings.get(value) ?? cell;
    spellings.set(value, cell);
    if (earlier === cell) continue;
    context.warn(
      `${show(earlier)} and ${show(cell)} in the column ${show(name)} are read as one number. ` +
        'If they are ids or keys, name the column with --text.',
    );
    return;
  }
}

/** Makes a function from a row's cells to its event. */
export function eventMaker(
  layout: Layout,
  sample: readonly Cells[],
  context: CsvContext,
): (cells: Cells) => object {
  const { uses } = context;
  const columns = columnsOf(layout, sample, context);
  if (uses === undefined) for (const column of columns) warnOfMerges(column, sample, context);
  else fitToPipeline(columns, sample, uses, context);
  return (cells) => {
    const event = {};
    for (const column of columns) {
      const cell = cells[column.index] as string;
      const value = column.read(cell);
      const isAtRisk = uses !== undefined && column.isKey !== false && losesSpelling(cell, value);
      put(event, column.name, cell, isAtRisk && mustStayText(column, columns, cells, uses) ? cell : value);
    }
    return event;
  };
}
