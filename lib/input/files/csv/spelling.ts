// A number does not keep its cell's spelling: 1.10 and 1.1 are one, and 200 is not "200". Where that matters to
// the pipeline, the cell stays text or the user is told.

import { show } from '../../../model/errors.ts';
import { loosely, ODD_FRACTION, TWIST, type Uses } from '../../../report/uses.ts';
import { losesSpelling } from './columns.ts';
import { eventOf, eventWith } from './events.ts';
import type { Cells, Column, CsvContext } from './table.ts';

/**
 * What the pipeline does with a cell. It is `named` by a key, an id or a comparison with text. It is `counted` among
 * distinct values, or `carried` into the result. Or it is an `amount`, which text would spoil.
 */
type Use = 'named' | 'counted' | 'carried' | 'amount' | 'none';

/** Enough for a column to show its use, even if few rows use it. */
const MOST_TRIALS = 100;

/** `event` gives the cell's row with another value in its place. Undefined if this row cannot tell. */
function useOf(
  cell: string,
  number: unknown,
  event: (value: unknown) => object,
  uses: Uses,
): Use | undefined {
  const [asNumber, asText] = [uses.unfiltered(event(number)), uses.unfiltered(event(cell))];
  if (asNumber === undefined && asText === undefined) return undefined;
  const plain = typeof number === 'number' ? String(number) : '';
  const isPlain = plain === cell;
  const isInKey = asText?.identity.toLowerCase().includes(cell.toLowerCase()) === true;
  if (!isPlain && isInKey && asText?.identity !== asNumber?.identity) return 'named';
  // A key may be made from a part of the cell, as the 10 of 1.10.
  const keyOf = (text: string): string | undefined => uses.unfiltered(event(text))?.identity;
  const isKeyedApart =
    asText !== undefined && asNumber !== undefined && asText.identity !== asNumber.identity;
  if (isKeyedApart && keyOf(plain) === asNumber.identity && keyOf(cell + TWIST) !== asText.identity)
    return 'named';
  if (typeof number !== 'number') return 'amount';
  if (asText === undefined) {
    const isKeyToo = uses
      .unfiltered(event(number + ODD_FRACTION))
      ?.identity.includes(String(number + ODD_FRACTION));
    return isKeyToo && !isPlain ? 'carried' : 'amount';
  }

  const result = (value: unknown): string | undefined => loosely(uses.outcomeOf(event(value))?.text);
  const [ofNumber, ofText, ofOther] = [result(number), result(cell), result(cell + TWIST)];
  const respelt = (text: string | undefined): string | undefined => text?.replaceAll(cell, plain);
  const isOnlyRespelt = respelt(ofText) === respelt(ofNumber);
  if (!isOnlyRespelt && ofText !== ofOther && ofNumber === (isPlain ? ofOther : result(plain)))
    return 'named';
  if (isPlain || ofText === ofNumber) return 'none';

  const combined = (...values: unknown[]): string | undefined => uses.combined(values.map(event));
  const isAlikeAlone = combined(cell) === combined(number);
  const isApart = respelt(loosely(combined(cell, plain))) !== respelt(loosely(combined(number, number)));
  const isKeptAlike = uses.outcomeOf(event(cell))?.size === uses.outcomeOf(event(number))?.size;
  if (isAlikeAlone && isApart && isKeptAlike) return 'counted';
  return asText.text.includes(cell) && !asNumber?.text.includes(`"${cell}"`) ? 'carried' : 'amount';
}

/** A join needs rows of its other side. */
const ROWS_BESIDE = 50;

/** Whether a column that reaches the combiner whole is only reckoned with after it, as when a join's orders are summed. */
function isSummedLater(
  column: Column,
  columns: readonly Column[],
  rows: readonly Cells[],
  cell: string,
  uses: Uses,
): boolean {
  const number = column.readers.typed(cell);
  if (typeof number !== 'number') return false;
  const at = rows.findIndex((cells) => cells[column.index] === cell);
  const keyWith = (value: number): string | undefined =>
    uses.unfiltered(eventWith(columns, rows[at] as Cells, column, value))?.identity;
  if (keyWith(number) !== keyWith(number + ODD_FRACTION)) return false;
  const near = rows
    .slice(Math.max(0, at - ROWS_BESIDE), at + ROWS_BESIDE)
    .filter((cells) => uses.outcomeOf(eventOf(columns, cells)));
  const result = (value: unknown): string | undefined =>
    uses.finished([
      ...near.map((cells) =>
        cells[column.index] === cell ? eventWith(columns, cells, column, value) : eventOf(columns, cells),
      ),
      eventWith(columns, rows[at] as Cells, column, value),
    ]);
  const [ofNumber, ofText, ofOther] = [number, cell, number + ODD_FRACTION].map(result);
  if (ofNumber === undefined || ofOther === ofNumber || ofText?.includes(JSON.stringify(cell))) return false;
  // Text that is added to a number is joined to it, which is more than another spelling.
  const respelt = (text: string | undefined): string | undefined =>
    loosely(text)?.replaceAll(cell, String(number));
  return ofText === ofNumber || respelt(ofText) !== respelt(ofNumber);
}

function tellOfChange(column: Column, cell: string, rows: readonly Cells[], { warn }: CsvContext): void {
  const { index, names, readers } = column;
  const number = readers.typed(cell);
  if (typeof number !== 'number') return;
  column.finding.isTold = true;
  const twin = rows
    .map((cells) => cells[index])
    .find((other) => other && other !== cell && readers.typed(other) === number);
  const change = twin
    ? `${show(cell)} and ${show(twin)} in the column ${show(names[0])} are read as one number`
    : `${show(cell)} in the column ${show(names[0])} is read as the number ${number}`;
  warn(`${change}. Name the column with --text if it holds codes, or with --number if it holds amounts.`);
}

/** The uses that a stretch of rows shows for a column, each with the first cell that showed it. */
function usesIn(
  column: Column,
  columns: readonly Column[],
  rows: readonly Cells[],
  words: ReadonlySet<string>,
  uses: Uses | undefined,
): Map<Use, string> {
  const { index, readers, finding } = column;
  const { trials } = finding;
  const found = new Map<Use, string>();
  let isOpen = finding.kind === 'typed' && (trials.get('') ?? 0) < MOST_TRIALS;
  for (const cells of isOpen || words.size > 0 ? rows : []) {
    const cell = cells[index];
    if (!cell) continue;
    // Each number that the pipeline spells as text has trials of its own.
    const account = words.size > 0 && words.has(cell) ? cell : '';
    if (account === '' && !(isOpen && losesSpelling(cell, readers.typed))) continue;
    const tried = trials.get(account) ?? 0;
    if (tried === MOST_TRIALS) continue;
    const event = (value: unknown): object => eventWith(columns, cells, column, value);
    const use = uses === undefined ? 'carried' : useOf(cell, readers.typed(cell), event, uses);
    if (use === undefined) continue;
    trials.set(account, use === 'named' ? MOST_TRIALS : tried + 1);
    if (account === '') isOpen = trials.get('') !== MOST_TRIALS;
    if (use === 'named') finding.named.add(cell);
    if (!found.has(use)) found.set(use, cell);
  }
  return found;
}

/** Makes a function that looks over each stretch of rows before its events are made. */
export function spellingKeeper(
  columns: readonly Column[],
  context: CsvContext,
): (rows: readonly Cells[]) => void {
  const words = new Set(context.fields.filter((word) => /^[-+]?\d[\d.,]*(?:e[-+]?\d+)?$/i.test(word)));
  let isSample = true;
  return (rows) => {
    for (const column of columns) {
      const { finding, sample } = column;
      if (finding.isFixed || (finding.kind !== 'typed' && finding.kind !== 'spelled')) continue;
      const found = usesIn(column, columns, rows, words, context.uses);
      const changed = found.get('carried') ?? found.get('counted');
      // Once 12 has been a key, "12" would be another. So from then on, only what a number would change is text.
      if (found.has('named')) finding.kind = isSample && sample !== undefined ? 'text' : 'spelled';
      else if (found.has('counted') && !found.has('amount')) finding.kind = 'spelled';
      else if (changed !== undefined && !finding.isTold) {
        const { uses } = context;
        if (uses && !found.has('counted') && isSummedLater(column, columns, rows, changed, uses))
          finding.isTold = true;
        else tellOfChange(column, changed, rows, context);
      }
    }
    isSample = false;
  };
}
