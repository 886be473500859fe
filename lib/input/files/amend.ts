// Changes to the events of a file that is already read: numbers that JSON had in quotes, and the folders' columns.

import { show } from '../../model/errors.ts';
import { looseName, setField } from './names.ts';
import type { Rows } from './rows.ts';
import { fewestChanges, type Uses } from './uses.ts';

type Fields = Record<string, unknown>;

/** Changes an event in place. */
export type Amendment = (event: Fields) => void;

const isRecord = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function amend(rows: Rows, amendments: readonly Amendment[]): void {
  if (amendments.length === 0) return;
  for (const event of rows.events) if (isRecord(event)) for (const change of amendments) change(event);
}

/** Gives each event the columns that it lacks. */
export function adding(columns: readonly (readonly [name: string, value: unknown])[]): Amendment {
  return (event) => {
    for (const [name, value] of columns) if (!Object.hasOwn(event, name)) setField(event, name, value);
  };
}

function numberIn(value: unknown): number | undefined {
  if (typeof value !== 'string' || !/^-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?$/.test(value)) return undefined;
  return Math.abs(Number(value)) <= Number.MAX_SAFE_INTEGER ? Number(value) : undefined;
}

export function unquoting(names: readonly string[]): Amendment {
  const isNamed = new Map<string, boolean>();
  const loose = names.map(looseName);
  const walk = (record: Fields): void => {
    for (const [name, value] of Object.entries(record)) {
      if (typeof value !== 'string') {
        for (const item of Array.isArray(value) ? value : [value]) if (isRecord(item)) walk(item);
        continue;
      }
      const number = numberIn(value);
      if (number === undefined) continue;
      if (!isNamed.has(name) && isNamed.size < MOST_NAMES) isNamed.set(name, loose.includes(looseName(name)));
      if (isNamed.get(name) ?? names.includes(name)) setField(record, name, number);
    }
  };
  return walk;
}

/** Fields can be named by data, so what is remembered of them has a bound. */
const MOST_NAMES = 10_000;

const TRIED_ROWS = 20;

/** The fields, at any depth, that have numbers and only ever in quotes. */
function quotedIn(sample: readonly Fields[]): string[] {
  const isQuoted = new Map<string, boolean>();
  const walk = (record: Fields): void => {
    for (const [name, value] of Object.entries(record)) {
      if (typeof value !== 'object')
        isQuoted.set(name, isQuoted.get(name) !== false && numberIn(value) !== undefined);
      else for (const item of Array.isArray(value) ? value : [value]) if (isRecord(item)) walk(item);
    }
  };
  for (const event of sample) walk(event);
  return [...isQuoted].flatMap(([name, is]) => (is ? name : []));
}

/** BigQuery and ClickHouse put 64-bit integers in quotes. Finds those that the pipeline cannot do without. */
export async function quotedNumbers(
  events: readonly unknown[],
  uses: Uses,
  fields: () => Promise<readonly string[]>,
  warn: (message: string) => void,
): Promise<string[]> {
  const sample = events.slice(0, TRIED_ROWS).filter(isRecord);
  const quoted = quotedIn(sample);
  if (quoted.length === 0) return [];
  // The pipeline's steps may change what they are given.
  const copy = (event: Fields, names: readonly string[] = []): Fields => {
    const changed = structuredClone(event);
    unquoting(names)(changed);
    return changed;
  };
  if (sample.some((event) => uses.unfiltered(copy(event)) !== undefined)) return [];
  const named = await fields();
  const needed = fewestChanges(
    quoted.filter((name) => named.length === 0 || named.includes(name)),
    sample.filter((event) => uses.outcomeOf(copy(event)) === undefined),
    (event, names) => uses.unfiltered(copy(event, names)) !== undefined,
  );
  for (const name of needed) {
    warn(
      `read the text in the field ${show(name)} as numbers, as the pipeline needs and as --number does. ` +
        'A stream that is sent such text rejects it.',
    );
  }
  return needed;
}
