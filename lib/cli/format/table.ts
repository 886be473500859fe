import stringWidth from 'string-width';
import type { WindowBounds } from '../../model/records.ts';
import { printable } from '../../terminal/index.ts';
import { type Printed, timingOf, valueFields } from './fields.ts';

const OWN_COLUMNS = ['key', 'window (UTC)', 'pane'];

/** A longer cell is cut, and ends in an ellipsis. */
const LONGEST_CELL = 60;

interface Column {
  width: number;
  readonly isNumber: boolean;
}

function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}

/** `2026-03-01 12:00:00 – 12:09:00`, with the date twice only if it changes. */
function showWindow({ start, end }: WindowBounds): string {
  if (start === null || end === null) return 'all time';
  const [from = '', to = ''] = [start, end].map((iso) => iso.replace('T', ' ').replace(/(?:\.000)?Z$/, ''));
  return `${from} – ${from.slice(0, 11) === to.slice(0, 11) ? to.slice(11) : to}`;
}

function showCell(value: unknown): string {
  if (value === undefined) return '';
  // Quotes tell the text "1" from the number, and show text that is blank.
  const isBare = typeof value === 'string' && !/^(?:|\s.*|.*\s|-?[\d.]+|true|false|null)$/s.test(value);
  const text = printable((isBare ? value : JSON.stringify(value)).slice(0, 4 * LONGEST_CELL));
  const characters = [...text];
  return characters.length > LONGEST_CELL ? `${characters.slice(0, LONGEST_CELL - 1).join('')}…` : text;
}

/**
 * Makes a function that turns panes into the next lines of a table. Columns fit the panes seen so far,
 * and the heading comes again if one is added. `timing` adds a column for early, on time, late or withdrawn.
 */
export function paneTable({ timing = false } = {}): (panes: readonly Printed[]) => string {
  const columns = new Map<string, Column>();

  function line(cellOf: (name: string) => string): string {
    const cells = Array.from(columns, ([name, { width, isNumber }]) => {
      const cell = cellOf(name);
      const padding = ' '.repeat(width - widthOf(cell));
      return isNumber ? padding + cell : cell + padding;
    });
    return `${cells.join('  ').trimEnd()}\n`;
  }

  function rowOf(printed: Printed): Map<string, string> {
    const { key, window, pane } = printed;
    const row = new Map<string, string>();
    const fields: [string, unknown][] = [
      ['key', key],
      ['window (UTC)', showWindow(window)],
    ];
    if (timing) fields.push(['pane', `${pane.index} ${timingOf(printed).replace('_', ' ')}`.padEnd(9)]);
    for (const [name, field] of [...fields, ...valueFields(printed, OWN_COLUMNS)]) {
      const cell = name === 'pane' ? String(field) : showCell(field);
      const column = columns.get(name) ?? {
        width: widthOf(printable(name)),
        isNumber: typeof field === 'number',
      };
      column.width = Math.max(column.width, widthOf(cell));
      columns.set(name, column);
      row.set(name, cell);
    }
    return row;
  }

  return (panes) => {
    const known = columns.size;
    const rows = panes.map(rowOf);
    const body = rows.map((row) => line((name) => row.get(name) ?? '')).join('');
    if (columns.size === known) return body;
    const rule = line((name) => '─'.repeat((columns.get(name) as Column).width));
    return `${known > 0 ? '\n' : ''}${line(printable)}${rule}${body}`;
  };
}
