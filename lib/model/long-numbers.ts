import { Rejection } from './errors.ts';
import { isPlainObject, MAX_DEPTH } from './json.ts';
import { losesDigits } from './json-numbers.ts';

/**
 * Stands for an event that has numbers with more digits than a double keeps. Which of its two forms a pipeline
 * gets is settled in `readings.ts`.
 */
export class LongNumbers {
  /** Its long integers are bigints. */
  readonly exact: unknown;
  /** A copy in which they are the nearest doubles. */
  readonly rounded: unknown;
  /** The integers that are other numbers in `rounded`. */
  readonly integers: readonly bigint[];
  /** The spellings of the fractions that have lost digits in both. */
  readonly fractions: readonly string[];

  constructor(exact: unknown, rounded: unknown, integers: readonly bigint[], fractions: readonly string[]) {
    this.exact = exact;
    this.rounded = rounded;
    this.integers = integers;
    this.fractions = fractions;
  }
}

/** A copy in which `fn` has replaced each value that is no array or plain object. */
function mapLeaves(value: unknown, fn: (leaf: unknown) => unknown, depth = 0): unknown {
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return fn(value);
  if (Array.isArray(value)) return value.map((item) => mapLeaves(item, fn, depth + 1));
  if (!isPlainObject(value)) return fn(value);
  const copy = { ...value };
  for (const field in copy) copy[field] = mapLeaves(copy[field], fn, depth + 1);
  return copy;
}

export function withBigintsAs(event: unknown, form: (integer: bigint) => unknown): unknown {
  return mapLeaves(event, (leaf) => (typeof leaf === 'bigint' ? form(leaf) : leaf));
}

/** Spellings by the double that they become. */
export type Spellings = ReadonlyMap<number, ReadonlySet<string>>;

export function byDouble(spellings: readonly string[]): Spellings {
  const groups = new Map<number, Set<string>>();
  for (const each of spellings) groups.set(Number(each), (groups.get(Number(each)) ?? new Set()).add(each));
  return groups;
}

/** Gives an event as the reader takes it. `cut` are the fractions that lost digits in the text that it came from. */
export function withLongNumbers(event: unknown, cut?: Spellings): unknown {
  if (event instanceof LongNumbers) return event;
  const [integers, fractions]: [bigint[], string[]] = [[], []];
  let anyBigint = false;
  const rounded = mapLeaves(event, (leaf) => {
    if (typeof leaf === 'number') for (const spelling of cut?.get(leaf) ?? []) fractions.push(spelling);
    if (typeof leaf !== 'bigint') return leaf;
    anyBigint = true;
    if (losesDigits(String(leaf))) integers.push(leaf);
    return Number(leaf);
  });
  return anyBigint || fractions.length > 0 ? new LongNumbers(event, rounded, integers, fractions) : event;
}

/** An event with all of its digits, whether or not it has long numbers. */
export function exactly(event: unknown): unknown {
  return event instanceof LongNumbers ? event.exact : event;
}

/** A shorter number may turn up in a text by chance. */
const FEWEST_TELLING = 12;

/** The doubles of these spellings that a text shows. */
function shownIn(text: string, changed: readonly string[]): string[] {
  if (text.length < FEWEST_TELLING) return [];
  const printed = changed.map((spelling) => String(Number(spelling)));
  return [...new Set(printed.filter((digits) => digits.length >= FEWEST_TELLING && text.includes(digits)))];
}

function refuse(shown: string): never {
  throw new Rejection(
    `a number has more digits than ${shown} keeps, so it may match another. Send it as a string`,
  );
}

/** Refuses a key that shows a number which has lost digits. */
export function requireWholeDigits(key: string, changed: readonly string[]): void {
  for (const shown of shownIn(key, changed)) refuse(shown);
}

/** Gives an id back the digits that its numbers have lost, or refuses it if they could be those of several. */
export function withWholeDigits(id: string, changed: readonly string[], event: LongNumbers): string {
  const shown = shownIn(id, changed);
  if (shown.length === 0) return id;
  const all = [...event.fractions];
  mapLeaves(event.exact, (leaf) => typeof leaf === 'bigint' && all.push(String(leaf)));
  const spellings = byDouble(all);
  return shown.reduce((text, digits) => {
    const [only, other] = spellings.get(Number(digits)) ?? [];
    return other === undefined ? text.replaceAll(digits, only as string) : refuse(digits);
  }, id);
}
