// Changes to the events of a file that is already read: numbers and booleans that it had as text, and the folders' columns.

import { show } from '../../model/errors.ts';
import { parseSpelled, spelledJson } from '../../model/json-numbers.ts';
import { exactly, LongNumbers } from '../../model/long-numbers.ts';
import { fewestChanges, loosely, ODD_FRACTION, TWIST, type Uses } from '../../report/uses.ts';
import { flagOf, neededForm, pairOf, type Trials } from './flags.ts';
import type { Part } from './folders.ts';
import { namesOf, setField } from './names.ts';
import type { Rows } from './rows.ts';

type Fields = Record<string, unknown>;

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

function numberIn(value: unknown): number | undefined {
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
type Form = (number: number, text: unknown) => unknown;

/** Gives the fields of these names, at any depth, the value that `fn` has for them, if any. */
function changing(names: readonly string[], fn: (value: unknown) => unknown): Amendment {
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
function copy(event: Fields, names: readonly string[], form?: Form): Fields {
  const changed = structuredClone(event);
  unquoting(names, form)(changed);
  return changed;
}

const TRIED_ROWS = 100;

/** A row that nothing fixes takes the whole search. */
const MOST_SEARCHES = 10;

/** Each try copies its row, so one with more values than this is not tried. */
const MOST_VALUES = 2000;

function isSmall(event: unknown): boolean {
  let room = MOST_VALUES;
  const fits = (value: unknown): boolean =>
    room-- > 0 && (typeof value !== 'object' || value === null || Object.values(value).every(fits));
  return fits(event);
}

/** The first events of a file, to try on the pipeline. */
export function sampleOf(events: readonly unknown[]): Fields[] {
  return events.slice(0, TRIED_ROWS).map(exactly).filter(isRecord).filter(isSmall);
}

/** The fields, at any depth, that have numbers and only ever in quotes. */
function quotedIn(sample: readonly Fields[]): string[] {
  const isQuoted = new Map<string, boolean>();
  for (const event of sample) {
    forEachField(event, (_, name, value) => {
      isQuoted.set(name, isQuoted.get(name) !== false && numberIn(value) !== undefined);
    });
  }
  return [...isQuoted].flatMap(([name, is]) => (is ? name : []));
}

const asText: Form = (_, text) => text;
const asPlainNumber: Form = (number, text) => (`${number}` === text ? number : text);

/** What an event comes to with some of its fields in another form. Undefined if it is rejected. */
function resultOf(event: Fields, names: readonly string[], form: Form, uses: Uses): string | undefined {
  const tried = (): Fields => copy(event, names, form);
  const outcome = uses.outcomeOf(tried());
  return outcome?.size ? loosely(outcome.identity + uses.combined([tried(), tried()])) : outcome && '';
}

/** Whether a field's number has a meaning for the pipeline that its text lacks, as in `status !== 500`. */
function isMeantAsNumber(name: string, event: Fields, uses: Uses): boolean {
  const result = (form: Form): string | undefined => resultOf(event, [name], form, uses);
  const ofNumber = result(asPlainNumber);
  const others: Form[] = [asText, (_, text) => text + TWIST, (number) => number + ODD_FRACTION];
  return ofNumber !== undefined && others.every((form) => result(form) !== ofNumber);
}

/** The fields among `names` that the pipeline takes as text, but seems to mean as numbers. */
function misreadIn(sample: readonly Fields[], names: readonly string[], uses: Uses): string[] {
  const telling = sample.filter((event) => {
    const ofText = resultOf(event, names, asText, uses);
    return ofText !== undefined && ofText !== resultOf(event, names, asPlainNumber, uses);
  });
  const rows = telling.slice(0, MOST_SEARCHES);
  return names.filter((name) => {
    // In `a + b`, neither is a number unless both are.
    const others = names.filter((other) => other !== name);
    const beside = others.length === 0 ? [] : rows.map((event) => copy(event, others, asPlainNumber));
    return [...rows, ...beside].some((event) => isMeantAsNumber(name, event, uses));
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
  const left = quoted.filter((name) => !needed.includes(name));
  const rows = left.length === 0 ? [] : sample.map((event) => copy(event, needed));
  for (const name of misreadIn(rows, left, uses)) {
    warn(
      `the field ${show(name)} has numbers in quotes, which the pipeline seems to mean as numbers. ` +
        'They were left as text. To read them as numbers, name it with --number.',
    );
  }
  return needed;
}

/** Tells of fields such as `"false"`, `"no"` or `0`, if the pipeline sees no difference between them and their opposites. */
export async function tellOfFlags(
  sample: readonly Fields[],
  uses: Uses,
  fields: () => Promise<readonly string[]>,
  warn: (message: string) => void,
): Promise<void> {
  const values = new Map<string, unknown[]>();
  for (const event of sample) {
    forEachField(event, (_, name, value) => {
      // Numbers in quotes have a warning of their own.
      if (typeof value === 'boolean' || numberIn(value) !== undefined) return;
      if (values.get(name)?.push(value) === undefined) values.set(name, [value]);
    });
  }
  for (const [name, all] of values) {
    const pair = pairOf(all.map(String))?.map((word) => (typeof all[0] === 'number' ? Number(word) : word));
    if (pair === undefined || !(await fields()).includes(name)) continue;
    const tryPair = (forms: readonly unknown[]): Trials =>
      sample.map((event) =>
        forms.map((form) => {
          const tried = structuredClone(event);
          changing([name], () => form)(tried);
          return uses.outcomeOf(tried);
        }),
      );
    if (neededForm(tryPair(pair), tryPair([true, false])) !== 'boolean') continue;
    warn(
      `the pipeline treats ${show(pair[0])} and ${show(pair[1])} in the field ${show(name)} alike, and seems to mean ` +
        'true and false. They were left as they are. To read them so, name the field with --boolean.',
    );
  }
}
