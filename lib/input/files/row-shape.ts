import { withLongNumbers } from '../../model/long-numbers.ts';
import { isPlainEvent } from '../message.ts';

const [QUOTE, MINUS, POINT, ZERO, NINE, LETTER_F, LETTER_T] = [34, 45, 46, 48, 57, 102, 116];

/** V8 copies a slice up to this long. A longer one points into the text, and keeps all of it alive. */
const LONGEST_COPIED = 12;

/** `JSON.parse` is the faster on rows that are longer, or have more long strings. */
const [LONGEST_ROW, MOST_LONG_STRINGS] = [400, 4];

const STRING = String.raw`"[^"\\\0-\x1f]*"`;
/** Up to 15 digits make an exact double, so that one division rounds as `JSON.parse` would. An integer may have more. */
const NUMBER = String.raw`-?(?:0|[1-9]\d{0,39}|(?![\d.]{16})(?:0|[1-9]\d*)\.\d+)`;
const VALUE = `(?:${STRING}|${NUMBER}|true|false|null)`;

/** Takes values from text that a shape's pattern has matched, and so checks nothing. */
class Cursor {
  at = 0;
  /** Whether it has given a bigint. */
  hasLong = false;

  /** The value that starts `skip` characters on. */
  next(text: string, skip: number): unknown {
    const start = this.at + skip;
    const first = text.charCodeAt(start);
    if (first === QUOTE) return this.#string(text, start + 1);
    if (first === MINUS) return -this.#number(text, start + 1);
    if (first <= NINE) return this.#number(text, start);
    this.at = start + (first === LETTER_F ? 'false' : 'true').length;
    return first === LETTER_F ? false : first === LETTER_T ? true : null;
  }

  #string(text: string, start: number): string {
    let end = start;
    while (text.charCodeAt(end) !== QUOTE) end++;
    this.at = end + 1;
    // Slicing a sum makes V8 copy its parts first.
    return end - start <= LONGEST_COPIED ? text.slice(start, end) : ` ${text.slice(start, end)}`.slice(1);
  }

  #number(text: string, start: number): number | bigint {
    let digits = 0;
    let scale = 1;
    let at = start;
    let code = text.charCodeAt(at);
    for (; code >= ZERO && code <= NINE; code = text.charCodeAt(++at)) digits = digits * 10 + (code - ZERO);
    if (code === POINT) {
      for (code = text.charCodeAt(++at); code >= ZERO && code <= NINE; code = text.charCodeAt(++at)) {
        digits = digits * 10 + (code - ZERO);
        scale *= 10;
      }
    }
    this.at = at;
    if (scale > 1) return digits / scale;
    if (digits <= Number.MAX_SAFE_INTEGER) return digits;
    this.hasLong = true;
    return BigInt(text.slice(start, at));
  }
}

type Maker = (cursor: Cursor, text: string) => object;

/**
 * Reads JSON objects that are laid out like one seen before: the same fields in the same order, and nothing
 * nested. `JSON.parse` enters every short string in V8's table of names, which for a file of short ids takes
 * longer than all else in a run. This gives the same event as the general reader, or declines and leaves the row to it.
 */
export class RowShape {
  /** How many rows it has read. Its owner may reset this. */
  hits = 0;
  readonly #pattern: RegExp;
  readonly #make: Maker;
  readonly #cursor = new Cursor();

  private constructor(names: readonly string[], space: string) {
    const leads = names.map((name, at) => `${at === 0 ? '{' : `,${space}`}${JSON.stringify(name)}:${space}`);
    const literal = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    this.#pattern = new RegExp(`${leads.map((lead) => literal(lead) + VALUE).join('')}\\}`, 'y');
    // An object literal is made in one go, where setting fields by name looks each one up. A name enters the code
    // only as a JSON string, and in brackets if it would otherwise set the prototype.
    const fields = names.map((name, at) => {
      const key = name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
      return `${key}: cursor.next(text, ${leads[at]?.length})`;
    });
    this.#make = new Function('cursor', 'text', `return { ${fields.join()} };`) as Maker;
  }

  /** The shape of a row that parsed to `value`, if it has one worth using. */
  static of(row: string, value: unknown): RowShape | undefined {
    if (typeof value !== 'object' || value === null || row.length > LONGEST_ROW) return undefined;
    const items = Object.values(value);
    const long = items.filter((item) => typeof item === 'string' && item.length > LONGEST_COPIED);
    if (items.length === 0 || long.length > MOST_LONG_STRINGS) return undefined;
    // Python puts a space after each comma and colon.
    const shape = new RowShape(Object.keys(value), row.includes('": ') ? ' ' : '');
    return shape.read(row, 0, row.length) && shape;
  }

  /** The event on the line from `start` to `end`, or undefined if it is not of this shape or is an envelope. */
  read(text: string, start: number, end: number): object | undefined {
    const pattern = this.#pattern;
    pattern.lastIndex = start;
    if (!pattern.test(text) || pattern.lastIndex !== end) return undefined;
    this.hits++;
    const cursor = this.#cursor;
    cursor.at = start;
    cursor.hasLong = false;
    const row = this.#make(cursor, text);
    if (!isPlainEvent(row, 0)) return undefined;
    return cursor.hasLong ? (withLongNumbers(row) as object) : row;
  }
}

/** Each shape that does not fit a row costs it a little time. */
const MOST_SHAPES = 4;

/** A shape is dropped if, for each row that it reads, more than this many fit none. */
const MOST_MISSES_PER_HIT = 8;

/** The most rows that may fit no shape before another is made. */
const MOST_PATIENCE = 16_384;

/** The commonest shapes of a file's rows, such as one for each type of event. */
export class RowShapes {
  #shapes: RowShape[] = [];
  #misses = 0;
  /** It doubles with each try, since making a shape costs as much as reading hundreds of rows. */
  #patience = 1;

  read(text: string, start: number, end: number): object | undefined {
    for (const shape of this.#shapes) {
      const row = shape.read(text, start, end);
      if (row !== undefined) return row;
    }
    return undefined;
  }

  /** Is told of a row that fitted no shape, and what it parsed to. */
  missed(row: string, value: unknown): void {
    if (++this.#misses < this.#patience) return;
    const useful = this.#shapes.filter(({ hits }) => hits * MOST_MISSES_PER_HIT >= this.#misses);
    const added = RowShape.of(row, value);
    this.#shapes = useful.sort((a, b) => b.hits - a.hits).slice(0, MOST_SHAPES - 1);
    if (added !== undefined) this.#shapes.push(added);
    for (const shape of this.#shapes) shape.hits = 0;
    this.#misses = 0;
    this.#patience = Math.min(2 * this.#patience, MOST_PATIENCE);
  }
}
