// Turns Parquet's values into those that the same row would have as JSON.

import { isUtf8 } from 'node:buffer';
import type { SchemaElement, SchemaTree } from 'hyparquet';
import { DAY } from '../../../model/duration.ts';

export type Convert = (value: unknown) => unknown;

export interface Converting {
  /** Whether INT96 times, which name no zone, are known to be in UTC. */
  readonly isInt96Utc: boolean;
  /** Is told of an integer that stays a bigint. */
  onLong(): void;
  /** Is told of a decimal that has more digits than its number. */
  onRounded(digits: string, number: number): void;
}

const DIGITS = { MILLIS: 3, MICROS: 6, NANOS: 9 } as const;

/** Past this, a Date is invalid. DuckDB and Postgres store infinity so. */
const LAST_MS = 8.64e15;

/** A count of 10^-digits seconds since 1970, in ISO 8601 with as many decimals as it needs. */
function isoOf(count: bigint, digits: number, zone: string): string {
  const perMs = 10n ** BigInt(digits - 3);
  const rest = ((count % perMs) + perMs) % perMs;
  const ms = Number((count - rest) / perMs);
  if (Math.abs(ms) > LAST_MS) return ms > 0 ? 'infinity' : '-infinity';
  const fine =
    rest === 0n
      ? ''
      : String(rest)
          .padStart(digits - 3, '0')
          .replace(/000$/, '');
  return new Date(ms).toISOString().slice(0, -1) + fine + zone;
}

function integerOf(value: bigint, context: Converting): number | bigint {
  if (Number.isSafeInteger(Number(value))) return Number(value);
  context.onLong();
  return value;
}

function unscaled(value: unknown): bigint {
  if (!(value instanceof Uint8Array)) return BigInt(value as number | bigint);
  return BigInt.asIntN(8 * value.length, BigInt(`0x0${Buffer.from(value).toString('hex')}`));
}

/** By way of its digits, since dividing would round twice and could miss the number that CSV gives. */
function decimalOf(whole: bigint, scale: number, context: Converting): number | bigint {
  const unit = 10n ** BigInt(scale);
  if (whole % unit === 0n) return integerOf(whole / unit, context);
  const number = Number(`${whole}e-${scale}`);
  const digits = String(whole).replace(/^-|0+$/g, '');
  if (digits.length > 15 && digits !== number.toExponential().replace(/e.*|\D/g, '')) {
    context.onRounded(`${whole}e-${scale}`, number);
  }
  return number;
}

/** The shortest decimal that is this 32-bit float, as it was surely written: 0.1, not 0.10000000149. */
function floatOf(value: number): number {
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return Number(value.toPrecision(9));
}

export function isDecimal({ converted_type, logical_type }: SchemaElement): boolean {
  return converted_type === 'DECIMAL' || logical_type?.type === 'DECIMAL';
}

function leafConverter(element: SchemaElement, context: Converting): Convert {
  const { type, converted_type: old = '', logical_type: logical } = element;
  if (isDecimal(element)) {
    const scale = logical?.type === 'DECIMAL' ? logical.scale : (element.scale ?? 0);
    return (value) => decimalOf(unscaled(value), scale, context);
  }
  if (type === 'INT96') return (value) => isoOf(value as bigint, 9, context.isInt96Utc ? 'Z' : '');
  if (old === 'DATE' || logical?.type === 'DATE') {
    return (value) => isoOf(BigInt(value as number) * BigInt(DAY), 3, '').replace(/T.*/, '');
  }
  const isTimed = logical?.type === 'TIMESTAMP' || logical?.type === 'TIME';
  if (isTimed || old.startsWith('TIME')) {
    const digits = DIGITS[isTimed ? logical.unit : old.endsWith('MILLIS') ? 'MILLIS' : 'MICROS'];
    const isClock = isTimed ? logical.type === 'TIME' : old.startsWith('TIME_');
    if (isClock) return (value) => isoOf(BigInt(value as bigint), digits, '').slice(11);
    // A local time is left without a zone, for the pipeline's timeZone to supply.
    const zone = isTimed && !logical.isAdjustedToUTC ? '' : 'Z';
    return (value) => isoOf(value as bigint, digits, zone);
  }
  if (type === 'FLOAT') return (value) => floatOf(value as number);
  return (value) => {
    if (typeof value === 'bigint') return integerOf(value, context);
    return value instanceof Uint8Array
      ? Buffer.from(value).toString(isUtf8(value) ? 'utf8' : 'base64')
      : value;
  };
}

function itemConverter({ element, children }: SchemaTree, context: Converting): Convert {
  const [first] = children;
  if (first === undefined) return leafConverter(element, context);
  if (element.logical_type?.type === 'VARIANT') return (value) => value;
  const isWrapper = children.length === 1 && first.element.repetition_type === 'REPEATED';
  if (isWrapper && element.converted_type === 'LIST' && first.children.length <= 1) {
    return converterOf(first.children[0] ?? first, context);
  }
  const mapped = isWrapper && element.converted_type === 'MAP' ? first.children[1] : undefined;
  const ofEach = mapped && converterOf(mapped, context);
  const ofField = new Map(children.map((child) => [child.element.name, converterOf(child, context)]));
  return (value) =>
    Object.fromEntries(
      Object.entries(value as object).map(([name, item]) => [
        name,
        (ofEach ?? ofField.get(name))?.(item) ?? null,
      ]),
    );
}

/** Converts the values of a column, however they are nested. */
export function converterOf(node: SchemaTree, context: Converting): Convert {
  const item = itemConverter(node, context);
  const convert: Convert = (value) => {
    if (value === null || value === undefined) return null;
    return Array.isArray(value) ? value.map(convert) : item(value);
  };
  return convert;
}
