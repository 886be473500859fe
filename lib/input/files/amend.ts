// Changes to the events of a file that is already read: numbers and booleans that it had as text, and the folders' columns.

import { show } from '../../model/errors.ts';
import { parseSpelled, spelledJson } from '../../model/json-numbers.ts';
import { exactly, LongNumbers } from '../../model/long-numbers.ts';
import { fewestChanges, type Uses } from '../../report/uses.ts';
import { flagOf } from './flags.ts';
import type { Part } from './folders.ts';
import { namesOf, setField } from './names.ts';
import type { Rows } from './rows.ts';

export type Fields = Record<string, unknown>;

/** Changes an event in place. */
export type Amendment = (event: Fields) => void;

const isRecord = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function amend(rows: Rows, change: Amendment): void {
  const changed = (event: unknown): unknown => {
    const readings = event instanceof LongNumbers ? [event.exact, event.rounded] : [event];
    for (const reading of readings) if (isRecord(reading)) change(reading);
    return event;
  };
  rows.events.forEach(changed);
  const { sent } = rows;
  rows.sent = sent && ((index) => spelledJson(changed(parseSpelled(sent(index)))));
}

/** Gives each event the columns that it lacks, under the pipeline's names for them. */
export function adding(columns: Part['partition'], fields: readonly string[]): Amendment {
  const headings = columns.map(([heading]) => heading);
  const named = namesOf(headings, fields).flatMap((names, at) =>
    names.map((name) => [name, columns[at]?.[1]] as const),
  );
  return (event) => {
    for (const [name, value] of named) if (!Object.hasOwn(event, name)) setField(event, name, value);
  };
}

export function numberIn(value: unknown): number | undefined {
  if (typeof value !== 'string' || !/^-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?$/.test(value)) return undefined;
  return Math.abs(Number(value)) <= Number.MAX_SAFE_INTEGER ? Number(value) : undefined;
}

/** Calls `visit` with each field that is no object, at any depth. */
function forEachField(record: Fields, visit: (holder: Fields, name: string, value: unknown) => void): void {
  for (const [name, value] of Object.entries(record)) {
    if (typeof value !== 'object') visit(record, name, value);
    else
      for (const item of Array.isArray(value) ? value : [value])
        if (isRecord(item)) forEachField(item, visit);
  }
}

/** What takes the place of a number in quotes. */
export type Form = (number: number, text: unknown) => unknown;

/** Gives the fields of these names, at any depth, the value that `fn` has for them, if any. */
export function changing(names: readonly string[], fn: (value: unknown) => unknown): Amendment {
  return (event) =>
    forEachField(event, (holder, name, value) => {
      const changed = names.includes(name) ? fn(value) : undefined;
      if (changed !== undefined) setField(holder, name, changed);
    });
}

export function unquoting(names: readonly string[], form: Form = (number) => number): Amendment {
  return changing(names, (value) => {
    const number = numberIn(value);
    return number === undefined ? undefined : form(number, value);
  });
}

export const flagging = (names: readonly string[]): Amendment =>
  changing(names, (value) => flagOf(`${value}`));

/** The pipeline's steps may change what they are given. */
export function copy(event: Fields, names: readonly string[], form?: Form): Fields {
  const changed = structuredClone(event);
  unquoting(names, form)(changed);
  return changed;
}

const TRIED_ROWS = 100;

/** A row that nothing fixes takes the whole search. */
const MOST_SEARCHES = 10;

/** Each try copies its row, so one with more values than this is not tried. So many characters count as a value. */
const [MOST_VALUES, CHARACTERS_PER_VALUE] = [2000, 50];

function isSmall(event: unknown, most: number): boolean {
  let room = most;
  const fits = (value: unknown): boolean => {
    room -= typeof value === 'string' ? 1 + value.length / CHARACTERS_PER_VALUE : 1;
    return room > 0 && (typeof value !== 'object' || value === null || Object.values(value).every(fits));
  };
  return fits(event);
}

/** An event without the doubtful cells of its row, which throw when they are read. */
export function withoutDoubts(event: unknown): unknown {
  if (typeof event !== 'object' || event === null) return event;
  const fields = Object.entries(Object.getOwnPropertyDescriptors(event));
  const plain = fields.filter(([, { get }]) => get === undefined);
  return plain.length === fields.length
    ? event
    : Object.fromEntries(plain.map(([name, { value }]) => [name, value]));
}

/** Copies of the first events, to try on the pipeline. Wrappers are fewer and bigger. */
export function sampleOf(events: readonly unknown[], areWrappers = false): Fields[] {
  const [rows, values] = areWrappers ? [TRIED_ROWS / 10, MOST_VALUES * 10] : [TRIED_ROWS, MOST_VALUES];
  const narrow = events
    .slice(0, rows)
    .map(exactly)
    .filter(isRecord)
    .filter((event) => Object.keys(event).length < values);
  const records = narrow.map(withoutDoubts) as Fields[];
  return structuredClone(records.filter((event) => isSmall(event, values)));
}

/** The values of each field that is no object, at any depth. */
export function valuesIn(sample: readonly Fields[]): Map<string, unknown[]> {
  const values = new Map<string, unknown[]>();
  for (const event of sample) {
    forEachField(event, (_, name, value) => {
      if (values.get(name)?.push(value) === undefined) values.set(name, [value]);
    });
  }
  return values;
}

/** The fields whose values are all numbers in quotes, but for the dashes and blanks of a log. */
function quotedIn(sample: readonly Fields[]): string[] {
  return [...valuesIn(sample)].flatMap(([name, all]) => {
    const given = all.filter((value) => value !== '-' && value !== '');
    return given.length > 0 && given.every((value) => numberIn(value) !== undefined) ? name : [];
  });
}

/** BigQuery and ClickHouse put 64-bit integers in quotes. Finds those that the pipeline cannot do without. */
export async function quotedNumbers(
  sample: readonly Fields[],
  uses: Uses,
  fields: () => Promise<readonly string[]>,
  warn: (message: string) => void,
): Promise<string[]> {
  const quoted = quotedIn(sample);
  if (quoted.length === 0) return [];
  const isTaken = (event: Fields, names: readonly string[]): boolean =>
    uses.unfiltered(copy(event, names)) !== undefined;
  const needed: string[] = [];
  let searches = 0;
  for (const event of sample) {
    if (isTaken(event, needed) || searches++ >= MOST_SEARCHES) continue;
    const named = await fields();
    const others = quoted.filter(
      (name) => !needed.includes(name) && (named.length === 0 || named.includes(name)),
    );
    const more = fewestChanges(others, [event], (row, names) => isTaken(row, [...needed, ...names]));
    // A row that a filter drops needs nothing.
    if (more.length > 0 && uses.outcomeOf(copy(event, needed)) !== undefined) searches--;
    else needed.push(...more);
  }
  for (const name of needed) {
    warn(
      `read the text in the field ${show(name)} as numbers, as the pipeline needs and as --number does. ` +
        'A stream that is sent such text rejects it.',
    );
  }
  return needed;
}
