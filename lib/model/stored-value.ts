import { Rejection, show } from './errors.ts';
import { type Json, MAX_DEPTH } from './json.ts';

// A user's values, as they are kept in accumulators. The stored form is part of the table's format:
// JSON stands for itself, and anything else is `{ "$": [kind, ...contents] }`.

const TAG = '$';

/** Leaves room for an accumulator around the deepest event. It is also what stops a cycle. */
const DEEPEST = 2 * MAX_DEPTH;

type Fields = Record<string, unknown>;
type Bytes = ArrayBuffer | ArrayBufferView;

const BYTE_VIEWS = {
  Uint8Array,
  Uint8ClampedArray,
  Uint16Array,
  Uint32Array,
  Int8Array,
  Int16Array,
  Int32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
};

type ByteKind = 'ArrayBuffer' | 'Buffer' | keyof typeof BYTE_VIEWS;

/** `Bare` is an object with no prototype, which differs from others in having no `constructor` to trip on. */
type Kind = 'Object' | 'Bare' | 'Array' | 'Map' | 'Set' | 'Date' | ByteKind;

const BUILT_IN = new Set(['Object', 'Map', 'Set', 'Date', 'ArrayBuffer', ...Object.keys(BYTE_VIEWS)]);

/** Undefined for an instance of any other class. Goes by name, since a test runner may have its own realm. */
export function kindOf(value: object): Kind | undefined {
  const prototype: object | null = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) return 'Object';
  if (prototype === Array.prototype && Array.isArray(value)) return 'Array';
  if (prototype === null) return 'Bare';
  if (Array.isArray(value)) return prototype.constructor.name === 'Array' ? 'Array' : undefined;
  if (Buffer.isBuffer(value)) return 'Buffer';
  const name = Object.prototype.toString.call(value).slice('[object '.length, -1);
  const isExactly = Object.hasOwn(prototype, 'constructor') && prototype.constructor.name === name;
  return isExactly && BUILT_IN.has(name) ? (name as Kind) : undefined;
}

function requireDepth(depth: number): void {
  if (depth > DEEPEST) {
    throw new Rejection(`a value that holds itself, or is over ${DEEPEST} levels deep, cannot be stored`);
  }
}

function unstorable(value: unknown): Rejection {
  const what = typeof value === 'object' ? 'an instance of a class' : `a ${typeof value}`;
  return new Rejection(
    `${show(value)} is ${what}, which cannot be stored. ` +
      'Use plain objects, arrays, Map, Set, Date, bigint or bytes',
  );
}

function bytesOf(value: Bytes): Buffer {
  return ArrayBuffer.isView(value)
    ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
    : Buffer.from(value);
}

function fromBytes(kind: ByteKind, bytes: Uint8Array): Bytes {
  const { buffer } = new Uint8Array(bytes);
  if (kind === 'ArrayBuffer') return buffer;
  if (kind === 'Buffer') return Buffer.from(buffer);
  return new (BYTE_VIEWS[kind] as new (buffer: ArrayBuffer) => ArrayBufferView)(buffer);
}

/** Spreading first makes a field named `__proto__` an own one, which is then safe to assign. */
function mapFields<Next>(
  fields: object,
  fn: (value: never, depth: number) => Next,
  depth: number,
): Record<string, Next> {
  const mapped = { ...fields } as Record<string, Next>;
  for (const name in mapped) mapped[name] = fn(mapped[name] as never, depth + 1);
  return mapped;
}

/** A deep copy. What cannot be stored, such as a function, is shared instead. */
export function copyValue<Value>(value: Value): Value {
  return copy(value, 0) as Value;
}

function copy(value: unknown, depth: number): unknown {
  if (typeof value !== 'object' || value === null) return value;
  requireDepth(depth);
  const kind = kindOf(value);
  switch (kind) {
    case undefined:
      return value;
    case 'Object':
      return copyFields(value, depth);
    case 'Bare':
      return Object.setPrototypeOf(copyFields(value, depth), null);
    case 'Array':
      return copyItems(value as unknown[], depth);
    case 'Set':
      return new Set(copyItems(value as Set<unknown>, depth));
    case 'Map':
      return new Map(copyItems(value as Map<unknown, unknown>, depth) as [unknown, unknown][]);
    case 'Date':
      return new Date(value as Date);
    default:
      return fromBytes(kind, bytesOf(value as Bytes));
  }
}

/** As `mapFields` would, but most fields hold no object, and are done once they have been spread. */
function copyFields(fields: object, depth: number): Fields {
  const copies: Fields = { ...fields };
  for (const name in copies) {
    const field = copies[name];
    if (typeof field === 'object' && field !== null) copies[name] = copy(field, depth + 1);
  }
  return copies;
}

function copyItems(items: Iterable<unknown>, depth: number): unknown[] {
  const copies = [...items];
  for (let i = 0; i < copies.length; i++) copies[i] = copy(copies[i], depth + 1);
  return copies;
}

/**
 * Throws a Rejection unless the value can be stored and all of its numbers and dates are finite.
 * Those that `start` has in the same place may stay, such as the Infinity that a minimum starts from.
 */
export function requireSound(value: unknown, start?: unknown, depth = 0): void {
  if (typeof value === 'number' && !Number.isFinite(value) && !Object.is(value, start)) {
    throw new Rejection(`${show(value)} is not a finite number`);
  }
  if (typeof value === 'function' || typeof value === 'symbol') throw unstorable(value);
  if (typeof value !== 'object' || value === null) return;
  requireDepth(depth);
  const kind = kindOf(value);
  if (kind === undefined) throw unstorable(value);
  if (kind === 'Object' || kind === 'Bare') {
    for (const name in value) {
      const field = (value as Fields)[name];
      if (typeof field === 'string' || Number.isFinite(field)) continue;
      requireSound(field, (start as Fields)?.[name], depth + 1);
    }
  } else if (kind === 'Array' || kind === 'Set' || kind === 'Map' || kind.startsWith('Float')) {
    const before = start instanceof Map || start instanceof Set ? [...start] : (start as unknown[]);
    let i = 0;
    for (const item of value as Iterable<unknown>) requireSound(item, before?.[i++], depth + 1);
  } else if (kind === 'Date' && Number.isNaN(Number(value))) {
    if (!(start instanceof Date && Number.isNaN(Number(start)))) throw new Rejection('a Date is invalid');
  }
}

/** The stored form, which shares nothing with the value. Throws a Rejection if there is none. */
export function encodeValue(value: unknown): Json {
  return encode(value, 0);
}

function encode(value: unknown, depth: number): Json {
  switch (typeof value) {
    case 'string':
    case 'boolean':
      return value;
    case 'number':
      if (Object.is(value, -0)) return { [TAG]: ['number', '-0'] };
      return Number.isFinite(value) ? value : { [TAG]: ['number', String(value)] };
    case 'bigint':
      return { [TAG]: ['bigint', String(value)] };
    case 'undefined':
      return { [TAG]: ['undefined'] };
    case 'object':
      return value === null ? null : encodeObject(value, depth);
    default:
      throw unstorable(value);
  }
}

function encodeObject(value: object, depth: number): Json {
  requireDepth(depth);
  const kind = kindOf(value);
  switch (kind) {
    case undefined:
      throw unstorable(value);
    case 'Object':
    case 'Bare': {
      const fields = mapFields(value, encode, depth);
      return kind === 'Object' && !Object.hasOwn(fields, TAG) ? fields : { [TAG]: [kind, fields] };
    }
    case 'Array':
    case 'Set':
    case 'Map': {
      const items = Array.from(value as Iterable<unknown>, (item) => encode(item, depth + 1));
      return kind === 'Array' ? items : { [TAG]: [kind, items] };
    }
    case 'Date':
      return { [TAG]: [kind, encode(Number(value), depth)] };
    default:
      return { [TAG]: [kind, bytesOf(value as Bytes).toString('base64')] };
  }
}

/** The value, which shares nothing with its stored form. */
export function decodeValue(stored: Json): unknown {
  if (typeof stored !== 'object' || stored === null) return stored;
  if (Array.isArray(stored)) return stored.map(decodeValue);
  if (!Object.hasOwn(stored, TAG)) return mapFields(stored, decodeValue, 0);
  const [kind, contents] = stored[TAG] as [Exclude<Kind, 'Array'> | 'number' | 'bigint' | 'undefined', Json];
  switch (kind) {
    case 'undefined':
      return undefined;
    case 'number':
      return Number(contents);
    case 'bigint':
      return BigInt(contents as string);
    case 'Object':
      return mapFields(contents as object, decodeValue, 0);
    case 'Bare':
      return Object.setPrototypeOf(mapFields(contents as object, decodeValue, 0), null);
    case 'Set':
      return new Set(decodeValue(contents) as unknown[]);
    case 'Map':
      return new Map(decodeValue(contents) as [unknown, unknown][]);
    case 'Date':
      return new Date(decodeValue(contents) as number);
    default:
      return fromBytes(kind, Buffer.from(contents as string, 'base64'));
  }
}
