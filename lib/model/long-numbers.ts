import { Rejection } from './errors.ts';
import { isPlainObject, MAX_DEPTH } from './json.ts';
import { losesDigits } from './json-numbers.ts';

/**
 * Stands for an event that has numbers with more digits than a double keeps. A pipeline is first given the reading
 * that changes nothing, and the other only if it cannot take that one.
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

/** Gives an event as the reader takes it. `cut` are the fractions that lost digits in the text that it came from. */
export function withLongNumbers(event: unknown, cut: ReadonlySet<number> = new Set()): unknown {
  if (event instanceof LongNumbers) return event;
  const [integers, fractions]: [bigint[], number[]] = [[], []];
  let anyBigint = false;
  const round = (value: unknown, depth: number): unknown => {
    if (typeof value === 'bigint') {
      anyBigint = true;
      if (losesDigits(String(value))) integers.push(value);
      return Number(value);
    }
    if (typeof value === 'number' && cut.has(value)) fractions.push(value);
    if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return value;
    if (Array.isArray(value)) return value.map((item) => round(item, depth + 1));
    if (!isPlainObject(value)) return value;
    const copy = { ...value };
    for (const field in copy) copy[field] = round(copy[field], depth + 1);
    return copy;
  };
  const rounded = round(event, 0);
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
