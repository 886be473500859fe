// Chooses whether a pipeline gets an event's long integers as bigints or as the nearest numbers. Code that was written
// for numbers need not fail on a bigint: `typeof size === 'number'` just gives another answer. So both are tried.
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from './errors.ts';
import { isLongBigint, isPlainObject } from './json.ts';
import { losesDigits } from './json-numbers.ts';
import type { KeyId } from './key.ts';
import { type LongNumbers, withBigintsAs } from './long-numbers.ts';
import type { Stage } from './plan.ts';

/** What the steps before the aggregation made of one form of an event. */
export interface Reading {
  readonly id: string | undefined;
  readonly newest: number | undefined;
  readonly keys: readonly KeyId[];
  readonly times: readonly number[];
  readonly inputs: readonly unknown[];
}

export interface Refusal {
  readonly error: unknown;
  /** The part of the pipeline that failed. */
  readonly doing: string;
}

/** `changed` are the spellings of the numbers in `event` that have lost digits. */
export type Attempt = (event: unknown, changed: readonly string[]) => Reading | Refusal;

export interface Choice {
  readonly chosen: Reading | Refusal;
  /** One of the integers, if they are rounded in it. */
  readonly rounded?: bigint | undefined;
}

/** Whether the user's code meets what the combiner has read, too late for it to be tried in two ways. */
function showsInputs({ after, reducer }: Stage): boolean {
  return after.length > 0 || reducer.signature.includes('combiner(');
}

const isHolder = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && (Array.isArray(value) || isPlainObject(value));

/** Equal but for the type and the last digits of long integers. */
function isAlike(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, i) => isAlike(item, b[i]));
  if (isLongBigint(a)) return (typeof b === 'bigint' ? Number(b) : b) === Number(a);
  if (!isHolder(a) || !isHolder(b)) return isDeepStrictEqual(a, b);
  const names = Object.keys(a);
  return names.length === Object.keys(b).length && names.every((name) => isAlike(a[name], b[name]));
}

function agree(some: Reading | Refusal, byNumbers: Reading): boolean {
  return (
    'keys' in some &&
    isAlike(some.keys, byNumbers.keys) &&
    // Rounding nanoseconds can tip a time into the next millisecond.
    some.times.every((time, i) => Math.abs(time - (byNumbers.times[i] as number)) <= 1) &&
    isAlike(some.inputs, byNumbers.inputs)
  );
}

/** Changes each bigint in `inputs` that `others` has as a number. Gives one that has lost digits by it. */
function roundLike(inputs: unknown, others: unknown): bigint | undefined {
  if (!isHolder(inputs) || !isHolder(others)) return undefined;
  let rounded: bigint | undefined;
  for (const [name, value] of Object.entries(inputs)) {
    const isNumber = isLongBigint(value) && others[name] === Number(value);
    if (isNumber) inputs[name] = others[name];
    const lost = isNumber && losesDigits(String(value)) ? value : roundLike(value, others[name]);
    rounded ??= lost;
  }
  return rounded;
}

type Form = (integer: bigint) => bigint | string;

/** What is no number but is like the nearest one: with the digits that it prints, or those that `BigInt` finds in it. */
const ROUNDINGS: readonly Form[] = [
  (integer) => {
    const printed = String(Number(integer));
    return printed.includes('e') ? printed : BigInt(printed);
  },
  (integer) => BigInt(Number(integer)),
];

/** Bigints, unless the pipeline refuses them or treats them otherwise than the numbers that they equal. */
export function chooseReading(event: LongNumbers, stage: Stage, attempt: Attempt): Choice {
  const { exact, integers, fractions } = event;
  // Steps may change what they are given, so each try has a copy.
  const tryAs = (form: Form): Reading | Refusal => attempt(withBigintsAs(exact, form), fractions);
  const byNumbers = attempt(event.rounded, [...fractions, ...integers.map(String)]);
  const asNumbers = { chosen: byNumbers, rounded: integers[0] };
  if (integers.length === 0 && 'keys' in byNumbers) return asNumbers;

  const byBigints = tryAs((integer) => integer);
  if ('error' in byBigints) {
    const isForType = /bigint|\dn\b/i.test(messageOf(byBigints.error));
    return 'keys' in byNumbers || isForType ? asNumbers : { chosen: byBigints };
  }
  if ('error' in byNumbers) return { chosen: byBigints };
  // If only the digits make a difference, it goes once they are rounded.
  if (!agree(byBigints, byNumbers) && !ROUNDINGS.some((round) => agree(tryAs(round), byNumbers)))
    return asNumbers;
  const rounded = showsInputs(stage) ? roundLike(byBigints.inputs, byNumbers.inputs) : undefined;
  return { chosen: byBigints, rounded };
}
