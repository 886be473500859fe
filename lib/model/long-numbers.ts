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
  /** The fractions that have lost digits in both. */
  readonly fractions: readonly number[];

  constructor(exact: unknown, rounded: unknown, integers: readonly bigint[], fractions: readonly number[]) {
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

export function withBigintsAs(event: unknown, form: (integer: bigint) => bigint): unknown {
  return mapLeaves(event, (leaf) => (typeof leaf === 'bigint' ? form(leaf) : leaf));
}

/** Gives an event as the reader takes it. `cut` are the fractions that lost digits in the text that it came from. */
export function withLongNumbers(event: unknown, cut: ReadonlySet<number> = new Set()): unknown {
  if (event instanceof LongNumbers) return event;
  const [integers, fractions]: [bigint[], number[]] = [[], []];
  let anyBigint = false;
  const rounded = mapLeaves(event, (leaf) => {
    if (typeof leaf === 'number' && cut.has(leaf)) fractions.push(leaf);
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

/** Refuses an id or a key that shows a number which has lost digits. */
export function requireWholeDigits(text: string, changed: readonly number[]): void {
  const shown = changed
    .map(String)
    .find((digits) => digits.length >= FEWEST_TELLING && text.includes(digits));
  if (shown === undefined) return;
  throw new Rejection(
    `a number has more digits than ${shown} keeps, so it may match another. Send it as a string`,
  );
}
