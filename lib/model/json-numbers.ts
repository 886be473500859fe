// JSON whose numbers keep their digits. Node 20 shows a reviver no source text, so a number that needs care
// crosses `JSON.parse` and `JSON.stringify` as a tagged string.
import { randomUUID } from 'node:crypto';
import { MAX_DEPTH } from './json.ts';

type Holder = Record<string, unknown> & { [SPELLINGS]?: Map<string, string> };

const TAG = `${randomUUID()}:`;
const TAGGED = new RegExp(`"${TAG}([^"]*)"`, 'g');

/** By field. It is enumerable, so that it follows an object's fields into a spread. */
const SPELLINGS = Symbol('spellings');

/** A number takes a colon that follows it along, and is then no number: as a string it would be a valid name. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|[-\d][\d.eE+-]*(?:\s*:)?/gs;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?$/;

/** A double keeps any integer below 9 × 10¹⁵, as times in microseconds are, and is printed in 17 digits at most. */
const LONG = /(?:^|[:,[])\s*-?(?:9\d{15}|\d{17}|[\d.]{19})/;

/** Written out, since V8 then skips along the text, which is six times as quick as with a count. */
const SIXTEEN_DIGITS = new RegExp('[\\d.]'.repeat(16));

/** The time that `BigInt` takes grows with the square of the digits, and no double has more than these. */
const INTEGER = /^-?\d{16,309}$/;

/** A quick test, which text inside a string may pass too. */
export function mayHoldLongNumber(json: string): boolean {
  return SIXTEEN_DIGITS.test(json) && LONG.test(json);
}

function isLongInteger(spelling: string): boolean {
  return INTEGER.test(spelling) && !Number.isSafeInteger(Number(spelling));
}

function significantDigits(spelling: string): string {
  const digits = spelling.replace(/[eE].*|\D/g, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(Math.max(0, digits.search(/[1-9]/)), end);
}

/** Whether a number would be printed as another once it has been a double. */
export function losesDigits(spelling: string): boolean {
  if (!LONG.test(spelling)) return false;
  const printed = String(Number(spelling));
  if (INTEGER.test(printed) && INTEGER.test(spelling)) return printed !== spelling;
  const digits = significantDigits(spelling);
  // C's %.17g writes a third as 0.33333333333333331, which is that double at greater length.
  const isOwn = digits.length === 17 && digits === significantDigits(Number(spelling).toPrecision(17));
  return digits !== significantDigits(printed) && !(isOwn && spelling.includes('.'));
}

function respell(json: string, fn: (spelling: string) => string): string {
  return json.replace(STRING_OR_NUMBER, (token) =>
    token[0] !== '"' && NUMBER.test(token) ? fn(token) : token,
  );
}

/** Parses JSON, and has `revive` give the value of each number that `picks` is true of. */
function parseWith(
  json: string,
  picks: (spelling: string) => boolean,
  revive: (spelling: string, holder: Holder, field: string) => unknown,
): unknown {
  const tagged = respell(json, (spelling) => (picks(spelling) ? `"${TAG}${spelling}"` : spelling));
  if (tagged.length === json.length) return JSON.parse(json);
  // An event that is deeper is refused by its text.
  const walk = (holder: Holder, depth: number): void => {
    for (const field of Object.keys(holder)) {
      const item = holder[field];
      if (typeof item === 'string') {
        if (item.startsWith(TAG)) holder[field] = revive(item.slice(TAG.length), holder, field);
      } else if (typeof item === 'object' && item !== null && depth < 2 * MAX_DEPTH)
        walk(item as Holder, depth + 1);
    }
  };
  const root: Holder = {};
  try {
    root.value = JSON.parse(tagged);
  } catch {
    // For an error that quotes the text as it was.
    return JSON.parse(json);
  }
  walk(root, 0);
  return root.value;
}

/** An integer that a double cannot be trusted with becomes a bigint. A fraction that loses digits is recorded in `cut`. */
export function parseExact(json: string, cut: string[]): unknown {
  const picks = (spelling: string): boolean => {
    if (spelling.length < 16) return false;
    if (isLongInteger(spelling)) return true;
    if (losesDigits(spelling)) cut.push(spelling);
    return false;
  };
  return parseWith(json, picks, BigInt);
}

/** Gives what `parseExact` does, in a form that `spelledJson` writes back with each number as it was spelt. */
export function parseSpelled(json: string): unknown {
  return parseWith(
    json,
    (spelling) => isLongInteger(spelling) || String(Number(spelling)) !== spelling,
    (spelling, holder, field) => {
      if (isLongInteger(spelling)) return BigInt(spelling);
      holder[SPELLINGS] = (holder[SPELLINGS] ?? new Map()).set(field, spelling);
      return Number(spelling);
    },
  );
}

function spell(this: Holder, field: string, item: unknown): unknown {
  if (typeof item === 'bigint') return TAG + item;
  const spelling = typeof item === 'number' ? this[SPELLINGS]?.get(field) : undefined;
  return spelling !== undefined && Object.is(Number(spelling), item) ? TAG + spelling : item;
}

export function spelledJson(value: unknown): string {
  return (JSON.stringify(value, spell) ?? 'null').replace(TAGGED, '$1');
}

/** An object's JSON, with one field's value given as JSON already. */
export function jsonAround(record: object, field: string, json: string): string {
  return JSON.stringify({ ...record, [field]: TAG }).replace(`"${TAG}"`, () => json);
}

/** Parses a queue's record for users' code. A number that a double would change is given as its text. */
export function parseRecord(json: string): unknown {
  return mayHoldLongNumber(json) ? parseWith(json, losesDigits, String) : JSON.parse(json);
}

/**
 * For JSON that was made from doubles. A long integer there may have lost digits already, so it gets an
 * exponent, and is then not taken for an exact id.
 */
export function markInexact(json: string): string {
  if (!mayHoldLongNumber(json)) return json;
  return respell(json, (spelling) => (isLongInteger(spelling) ? Number(spelling).toExponential() : spelling));
}
