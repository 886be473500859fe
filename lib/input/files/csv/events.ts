// Turns rows into events.

import { Rejection, show } from '../../../model/errors.ts';
import { setField } from '../names.ts';
import { AMBIGUOUS, SPREADSHEET_DAY } from './columns.ts';
import type { Cells, Column } from './table.ts';

const DOUBTS = {
  [AMBIGUOUS]:
    `could have a decimal mark or a thousands mark. ` +
    `Name the decimal mark with --decimal '.' or --decimal ','`,
  [SPREADSHEET_DAY]: "looks like a spreadsheet's count of days. Export it as a date, or give --time-unit",
};

const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]?\d+)?$/i;

/** A doubtful cell rejects its row only if the pipeline reads it. */
function doubtful(name: string, cell: string | null, doubt: keyof typeof DOUBTS): PropertyDescriptor {
  return {
    enumerable: true,
    configurable: true,
    get() {
      throw new Rejection(`${show(cell)} in the column ${show(name)} ${DOUBTS[doubt]}`);
    },
  };
}

export function valueIn({ index, readers, finding }: Column, cells: Cells, kind = finding.kind): unknown {
  const cell = cells[index] as string | null;
  return cell === null ? null : readers[kind](cell);
}

/** A row's event. `read` gives other readings of its cells, to try on the pipeline. */
export function eventOf(
  columns: readonly Column[],
  cells: Cells,
  read: (column: Column, cells: Cells) => unknown = valueIn,
): object {
  const event = {};
  for (const column of columns) {
    const value = read(column, cells);
    if (value === undefined) continue;
    for (const name of column.names) {
      if (typeof value !== 'symbol') setField(event, name, value);
      else
        Object.defineProperty(
          event,
          name,
          doubtful(name, cells[column.index] ?? null, value as keyof typeof DOUBTS),
        );
    }
  }
  return event;
}

/** A row's event, with another value in one column. */
export function eventWith(columns: readonly Column[], cells: Cells, changed: Column, value: unknown): object {
  return eventOf(columns, cells, (column) => (column === changed ? value : valueIn(column, cells)));
}

/** A row's JSON. A number keeps the zeros that end its cell, and a doubtful cell is its text. */
export function jsonOf(columns: readonly Column[], cells: Cells): string {
  const fields = columns.flatMap((column) => {
    const [value, cell] = [valueIn(column, cells), cells[column.index] ?? ''];
    if (value === undefined) return [];
    const digits = cell.trim().replace(',', '.');
    const isSpelt = typeof value === 'number' && JSON_NUMBER.test(digits) && Number(digits) === value;
    const json = isSpelt ? digits : JSON.stringify(typeof value === 'symbol' ? cell : value);
    return column.names.map((name) => `${JSON.stringify(name)}:${json}`);
  });
  return `{${fields.join()}}`;
}
