import type { Item } from '../../engine/digest.ts';
import { BROKEN, skipSpace, UNFINISHED, valueEnd } from '../json-text.ts';
import { addEvent, addValue, isPlainEvent, notJsonReason } from '../message.ts';
import { DAMAGE_REASON, isDamaged } from './decoder.ts';
import { RowShape } from './row-shape.ts';
import { countLines, InputError, type RowParser, type Rows } from './rows.ts';

/** Reads one JSON text as a queue would: envelopes are opened, and `add` says what an array is. */
function addText(into: Rows, text: string, line: number, add: typeof addValue): void {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    into.bad.push({ line, text, reason: notJsonReason(error) });
    return;
  }
  if (isPlainEvent(value, text.length)) {
    into.events.push(value);
    into.lines.push(line);
    return;
  }
  const items: Item[] = [];
  add(items, value, text);
  for (const item of items) {
    if ('event' in item) {
      into.events.push(item.event);
      into.lines.push(line);
    } else into.bad.push({ line, ...item });
  }
}

/** A shape is dropped once it has missed this many more rows than it has read, in one piece of text. */
const MOST_MISSES = 8;

export class JsonLinesParser implements RowParser {
  line = 1;
  #shape: RowShape | undefined;

  parse(text: string, isLast: boolean, into: Rows): number {
    const anyDamage = isDamaged(text);
    let mayLearn = true;
    let misses = 0;
    let at = 0;
    for (let end = 0; at < text.length; at = end + 1, this.line++) {
      end = text.indexOf('\n', at);
      if (end < 0 && !isLast) break;
      if (end < 0) end = text.length;
      const event = anyDamage ? undefined : this.#shape?.read(text, at, end);
      if (event !== undefined && isPlainEvent(event, 0)) {
        into.events.push(event);
        into.lines.push(this.line);
        misses--;
        continue;
      }
      // Trimming also takes the byte-order marks of files that were joined.
      const row = text.slice(at, end).trim();
      if (anyDamage && isDamaged(row)) into.bad.push({ line: this.line, text: row, reason: DAMAGE_REASON });
      else if (row !== '') addText(into, row, this.line, addValue);
      if (++misses > MOST_MISSES) this.#shape = undefined;
      if (this.#shape === undefined && mayLearn) {
        this.#shape = RowShape.of(row, into.events.at(-1));
        mayLearn = false;
        misses = 0;
      }
    }
    return at;
  }
}

/** Reads arrays item by item, and pretty-printed objects one after another. */
export class JsonValuesParser implements RowParser {
  line = 1;
  #place: 'outside' | 'before an item' | 'after an item' = 'outside';

  parse(text: string, isLast: boolean, into: Rows): number {
    const anyDamage = isDamaged(text);
    let at = 0;
    while (at < text.length) {
      let end = skipSpace(text, at);
      if (end === at && this.#takeMark(text[at])) end++;
      if (end === at) {
        end = this.#place === 'after an item' ? BROKEN : valueEnd(text, at);
        if (end === UNFINISHED && !isLast) return at;
        if (end < 0) {
          this.#recover(text, at, end);
          if (!text.includes('\n', at) && !isLast) return at;
          end = at + (text.slice(at).split('\n', 1)[0] as string).length;
        }
        const row = text.slice(at, end);
        if (anyDamage && isDamaged(row)) into.bad.push({ line: this.line, text: row, reason: DAMAGE_REASON });
        else addText(into, row, this.line, addEvent);
        if (this.#place !== 'outside') this.#place = 'after an item';
      }
      this.line += countLines(text, at, end);
      at = end;
    }
    if (isLast && this.#place !== 'outside') throw this.#cutShort();
    return at;
  }

  #takeMark(mark: string | undefined): boolean {
    if (mark === (this.#place === 'outside' ? '[' : ',')) this.#place = 'before an item';
    else if (mark === ']' && this.#place !== 'outside') this.#place = 'outside';
    else return mark === '\ufeff';
    return true;
  }

  /** A bad value that is on one line, outside any array, is one bad row. Past any other there is no way on. */
  #recover(text: string, at: number, end: number): void {
    const spansLines = /^[^\n]*\n[ \t"}]/.test(text.slice(at, at + 10_000));
    if (this.#place === 'outside' && !spansLines) return;
    if (end === UNFINISHED) throw this.#cutShort();
    throw new InputError(
      'the JSON that starts here lacks a comma, a quote or a bracket. Mend it.',
      this.line,
    );
  }

  #cutShort(): InputError {
    return new InputError('the file ends in the middle of its JSON. Check that it is whole.', this.line);
  }
}
