import { ConfigError, show } from '../../model/errors.ts';
import { printable } from '../../terminal/index.ts';
import { type Printed, timingOf, valueFields } from './fields.ts';

const MONTH =
  '(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|' +
  'oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)';

const FORMULA = /^[\t\r\n]|^\s*[-=+@＝＋－＠]/;

/** What a spreadsheet takes for a number, an amount, a date, a time, a truth value or an error. */
const CONVERTED = new RegExp(
  String.raw`^(?:[($€£¥.,] ?)*\d[-\d .,:/]*(?:e[-+]?\d+|[ap]m?|[%$€£¥)])?$|^(?:true|false|#n/a|#[a-z/0]+[!?])$|` +
    String.raw`^(?:\d{1,4}[-./ ]{0,2}${MONTH}|${MONTH}[-./ ]{0,2}\d)[-\d .,:/]*(?:[ap]m)?$`,
  'i',
);

/** A number that a spreadsheet shows just as it was written. */
const UNHARMED = /^(?:0|[1-9]\d{0,10})$/;

const needsMark = (text: string): boolean =>
  FORMULA.test(text) || (CONVERTED.test(text.trim()) && !UNHARMED.test(text));

function cell(value: unknown): string {
  if (value === undefined || value === null) return '';
  let text = typeof value === 'string' ? value : JSON.stringify(value);
  if (typeof value === 'string' && needsMark(text)) text = `'${text}`;
  // CSV is printed to terminals too. Tabs and line ends are safe inside quotes.
  text = text.replace(/[^\t\r\n -~]+/g, printable);
  // Some locales split on semicolons, where a formula could otherwise start a cell of its own.
  return /[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Makes a function that turns panes into the next lines of a CSV file. The first panes fix its columns. */
export function paneCsv({ timing = false } = {}): (panes: readonly Printed[]) => string {
  const own = ['key', 'start', 'end', ...(timing ? ['id', 'timing'] : [])];
  let names: Set<string> | undefined;
  return (panes) => {
    if (panes.length === 0) return '';
    const values = panes.map((pane) => new Map(valueFields(pane, own)));
    const found = new Set(values.flatMap((fields) => [...fields.keys()]));
    // Withdrawals have no fields to fix the columns by, so if they come first, a second heading follows them.
    if (names?.size === 0 && found.size > 0) names = undefined;
    const heading = names === undefined ? [[...own, ...found]] : [];
    names ??= found;
    const columns = [...names];
    for (const name of found) {
      if (names.has(name)) continue;
      throw new ConfigError(
        `A pane has the field ${show(name)}, which the first panes lacked, so the CSV has no column for it. ` +
          'Give every pane the same fields, or use --format json.',
      );
    }
    const rows = panes.map((pane, index) => [
      ...[pane.key, pane.window.start, pane.window.end, ...(timing ? [pane.id, timingOf(pane)] : [])],
      ...columns.map((name) => values[index]?.get(name)),
    ]);
    return [...heading, ...rows].map((row) => `${row.map(cell).join()}\n`).join('');
  };
}
