import { types } from 'node:util';
import { Rejection, show } from './errors.ts';

export type Json = null | boolean | number | string | Json[] | { [field: string]: Json };

/** What a value has become once it has been through a queue. */
export type AsJson<Value> = unknown extends Value
  ? Value
  : Value extends string | number | boolean | null | undefined
    ? Value
    : Value extends bigint | Date
      ? string
      : Value extends BigInt64Array | BigUint64Array
        ? string[]
        : Value extends ArrayBuffer | ArrayBufferView
          ? number[]
          : Value extends ReadonlyMap<unknown, infer Item>
            ? Record<string, AsJson<Item>>
            : Value extends ReadonlySet<infer Item>
              ? AsJson<Item>[]
              : { [Field in keyof Value]: AsJson<Value[Field]> };

/** Deeper values are refused, so that nothing that walks one can overflow the stack. */
export const MAX_DEPTH = 100;

export function isPlainObject(value: object): value is Record<string, unknown> {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Whether JSON carries this value unchanged. */
export function isPlainJson(value: unknown, depth = 0): value is Json {
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object') return typeof value === 'string' || typeof value === 'boolean';
  if (value === null) return true;
  if (depth > 2 * MAX_DEPTH) return false;
  if (Array.isArray(value)) {
    for (const item of value) if (!isPlainJson(item, depth + 1)) return false;
    return true;
  }
  if (!isPlainObject(value)) return false;
  for (const field in value) if (!isPlainJson(value[field], depth + 1)) return false;
  return true;
}

/** It reads the value from its holder, since the one that it is given has been through `toJSON`. */
function spellOut(this: Record<string, unknown>, field: string, value: unknown): unknown {
  const original = this[field];
  if (typeof value === 'number' && !Number.isFinite(value)) {
    throw new Rejection(`${show(value)} is not a finite number, so JSON cannot carry it`);
  }
  if (typeof value === 'bigint') return value.toString();
  if (types.isDate(original) && value === null) throw new Rejection('a Date is invalid');
  if (types.isSet(original) || types.isTypedArray(original)) return [...original];
  if (types.isDataView(value)) return [...new Uint8Array(value.buffer, value.byteOffset, value.byteLength)];
  if (types.isArrayBuffer(value)) return [...new Uint8Array(value)];
  return types.isMap(value) ? fieldsOf(value) : value;
}

function fieldsOf(map: ReadonlyMap<unknown, unknown>): Record<string, unknown> {
  const fields: Record<string, unknown> = Object.create(null);
  for (const [key, item] of map) {
    const name =
      typeof key !== 'object' ? String(key) : types.isDate(key) ? key.toJSON() : canonicalJson(key);
    if (name in fields) {
      throw new Rejection(
        `two keys of a Map are both ${show(name)} in JSON. Give its entries, as in [...map]`,
      );
    }
    fields[name] = item;
  }
  return fields;
}

/** The fields of the last record of numbers, each with the text that leads up to its value. */
const lastFields: { readonly name: string; readonly lead: string }[] = [];

const MOST_QUICK_FIELDS = 16;

/** Most results are a few numbers under the same names as the last, and `JSON.stringify` is slow to start. */
function numbersText(value: unknown): string | undefined {
  if (Number.isFinite(value)) return `${value}`;
  if (typeof value !== 'object' || value === null || !isPlainObject(value)) return undefined;
  let text = '';
  let at = 0;
  for (const name in value) {
    const item = value[name];
    if (!Number.isFinite(item) || at === MOST_QUICK_FIELDS) return undefined;
    let field = lastFields[at];
    if (field?.name !== name) {
      field = { name, lead: `${at === 0 ? '{' : ','}${JSON.stringify(name)}:` };
      lastFields[at] = field;
    }
    text += field.lead + item;
    at++;
  }
  return at === 0 ? '{}' : `${text}}`;
}

/**
 * JSON for a result. A Set or bytes become an array, a Map an object and a bigint its digits.
 * NaN and the infinities throw a Rejection, where `JSON.stringify` would write null.
 */
export function jsonText(value: unknown): string {
  const quick = numbersText(value);
  if (quick !== undefined) return quick;
  return isPlainJson(value) ? JSON.stringify(value) : (JSON.stringify(value, spellOut) ?? 'null');
}

/** A long id that was sent as a number. From 10²¹ on, numbers are written with an exponent, and are no one's id. */
export function hasLostDigits(value: number): boolean {
  return Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) < 1e21;
}

/** What an integer in an event's JSON is read as, if it is too long for a number. */
export function isLongBigint(value: unknown): value is bigint {
  return typeof value === 'bigint' && !Number.isSafeInteger(Number(value));
}

/**
 * JSON with fields in order, so that equal values have equal text. A long integer is its digits as a string, as in a
 * result. Throws a Rejection for other values.
 */
export function canonicalJson(value: unknown, depth = 0): string {
  if (isLongBigint(value)) return `"${value}"`;
  if (typeof value !== 'object' || value === null) {
    if (!isPlainJson(value)) throw new Rejection(`${show(value)} is not a JSON value`);
    if (typeof value === 'number' && hasLostDigits(value)) {
      throw new Rejection(
        `${value} has more digits than a JSON number keeps, so it may match another. Send it as a string`,
      );
    }
    return JSON.stringify(value);
  }
  if (depth > MAX_DEPTH) throw new Rejection(`its nesting is deeper than the limit of ${MAX_DEPTH} levels`);
  if (Array.isArray(value)) return `[${Array.from(value, (item) => canonicalJson(item, depth + 1)).join()}]`;
  if (value instanceof Date && !Number.isNaN(value.getTime())) return JSON.stringify(value);
  if (Object.prototype.toString.call(value) !== '[object Object]') {
    throw new Rejection(`${show(value)} is not a JSON value`);
  }
  const fields = Object.entries(value)
    .filter(([, item]) => item !== undefined)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([field, item]) => `${JSON.stringify(field)}:${canonicalJson(item, depth + 1)}`);
  return `{${fields.join()}}`;
}
