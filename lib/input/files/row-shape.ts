const [SPACE, QUOTE, MINUS, POINT, ZERO, NINE, BACKSLASH, CLOSE_OBJECT] = [32, 34, 45, 46, 48, 57, 92, 125];

/** V8 copies a slice up to this long. A longer one points into the text, and keeps all of it alive. */
const LONGEST_COPIED = 12;

/** So many digits make an exact double, so that one division rounds as `JSON.parse` would. */
const MOST_DIGITS = 15;

/** `JSON.parse` is the faster on rows that are longer, or have more long strings. */
const [LONGEST_ROW, MOST_LONG_STRINGS] = [160, 1];

const WORDS = [true, false, null].map((value) => ({ value, text: String(value) }));

interface Field {
  readonly name: string;
  /** The characters that come before its value, such as `,"price":`. */
  readonly lead: readonly number[];
}

/**
 * Reads JSON objects that are laid out like one seen before: the same fields in the same order, and nothing
 * nested. `JSON.parse` enters every short string in V8's table of names, which for a file of short ids takes
 * longer than all else in a run. This gives the same object, or declines and leaves the row to `JSON.parse`.
 */
export class RowShape {
  readonly #fields: readonly Field[];
  /** A copy of this owns even a field named `__proto__`. */
  readonly #blank: Record<string, unknown>;
  #at = 0;

  private constructor(names: readonly string[], space: string) {
    this.#blank = Object.fromEntries(names.map((name) => [name, null]));
    this.#fields = names.map((name, index) => {
      const lead = `${index === 0 ? '{' : `,${space}`}${JSON.stringify(name)}:${space}`;
      return { name, lead: lead.split('').map((character) => character.charCodeAt(0)) };
    });
  }

  /** The shape of a row that parsed to `value`, if it has one worth using. */
  static of(row: string, value: unknown): RowShape | undefined {
    if (typeof value !== 'object' || value === null || row.length > LONGEST_ROW) return undefined;
    const long = Object.values(value).filter(
      (item) => typeof item === 'string' && item.length > LONGEST_COPIED,
    );
    if (long.length > MOST_LONG_STRINGS) return undefined;
    // Python puts a space after each comma and colon.
    const shape = new RowShape(Object.keys(value), row.includes('": ') ? ' ' : '');
    return shape.read(row, 0, row.length) && shape;
  }

  /** The object on the line from `start` to `end`, or undefined if it is not of this shape. */
  read(text: string, start: number, end: number): object | undefined {
    const row = { ...this.#blank };
    let at = start;
    for (const { name, lead } of this.#fields) {
      for (let i = 0; i < lead.length; i++) if (text.charCodeAt(at++) !== lead[i]) return undefined;
      const first = text.charCodeAt(at);
      const value =
        first === QUOTE
          ? this.#string(text, at)
          : first <= NINE
            ? this.#number(text, at)
            : this.#word(text, at);
      if (value === undefined) return undefined;
      row[name] = value;
      at = this.#at;
    }
    return at > start && at === end - 1 && text.charCodeAt(at) === CLOSE_OBJECT ? row : undefined;
  }

  #string(text: string, start: number): string | undefined {
    let end = start + 1;
    for (let code = text.charCodeAt(end); code !== QUOTE; code = text.charCodeAt(++end)) {
      if (code === BACKSLASH || !(code >= SPACE)) return undefined;
    }
    this.#at = end + 1;
    const isShort = end - start - 1 <= LONGEST_COPIED;
    return isShort ? text.slice(start + 1, end) : JSON.parse(text.slice(start, end + 1));
  }

  /** Stops before an exponent, which then fails to match what should follow. */
  #number(text: string, start: number): number | undefined {
    const first = text.charCodeAt(start) === MINUS ? start + 1 : start;
    let digits = 0;
    let scale = 1;
    let at = first;
    let code = text.charCodeAt(at);
    for (; code >= ZERO && code <= NINE; code = text.charCodeAt(++at)) digits = digits * 10 + (code - ZERO);
    if (at === first || (at > first + 1 && text.charCodeAt(first) === ZERO)) return undefined;
    if (code === POINT) {
      for (code = text.charCodeAt(++at); code >= ZERO && code <= NINE; code = text.charCodeAt(++at)) {
        digits = digits * 10 + (code - ZERO);
        scale *= 10;
      }
      if (scale === 1) return undefined;
    }
    if (at - first > MOST_DIGITS) return undefined;
    this.#at = at;
    const size = scale === 1 ? digits : digits / scale;
    return first === start ? size : -size;
  }

  #word(text: string, start: number): boolean | null | undefined {
    const word = WORDS.find((each) => text.startsWith(each.text, start));
    this.#at = start + (word?.text.length ?? 0);
    return word?.value;
  }
}
