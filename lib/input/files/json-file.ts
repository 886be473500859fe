import { type Item, type Opening, readable, sentJson } from '../../engine/items.ts';
import { exactly } from '../../model/long-numbers.ts';
import { BROKEN, nextRecord, skipSpace, UNFINISHED, valueEnd } from '../json-text.ts';
import { widthFault } from '../limits.ts';
import { Opener } from '../message.ts';
import { DAMAGE_REASON, isDamaged } from './decoder.ts';
import { RowShapes } from './row-shape.ts';
import type { RowParser, Rows, Skipper } from './rows.ts';
import { countLines, InputError, isFull, ROW_LIMITS, shortened, skipLine, TOO_LONG } from './rows.ts';

/** Where an event came from: its row's text, whether that stood outside any array, and its place among the row's items. */
type Origin = readonly [row: string, isTop: boolean, place: number];

/** Gathers the rows of one stretch of text, and records where each stood, to read it again as it was spelt. */
class JsonRows {
  readonly anyDamage: boolean;
  readonly #text: string;
  readonly #into: Rows;
  readonly #opening: Opening;
  readonly #opener: Opener;
  /** For each event. A number is the start of a line that is just that event. */
  readonly #origins: (Origin | number)[] = [];
  #reread: { readonly row: string; readonly isTop: boolean; readonly items: readonly Item[] } | undefined;

  constructor(text: string, into: Rows, opening: Opening) {
    this.#text = text;
    this.#into = into;
    this.#opener = new Opener(opening);
    this.#opening = opening;
    // Not a function literal: V8 would put that among its old objects, from where it would keep every row alive.
    into.sent = this.#sent.bind(this);
    this.anyDamage = isDamaged(text);
  }

  addEvent(event: unknown, line: number, origin: Origin | number): void {
    this.#into.events.push(event);
    this.#into.lines.push(line);
    this.#origins.push(origin);
  }

  /** Reads one JSON text as a queue would. */
  addText(row: string, line: number, isTop: boolean): void {
    if (this.anyDamage && isDamaged(row)) {
      this.#into.bad.push({ line, text: row, reason: DAMAGE_REASON });
      return;
    }
    const fault = widthFault(row, ROW_LIMITS.values);
    if (fault !== undefined) {
      this.#into.bad.push({ line, text: shortened(row), reason: fault });
      return;
    }
    const from = this.#opener.items.length;
    const { items } = this.#opener.addText(row, isTop);
    for (let place = 0; from + place < items.length; place++) {
      const item = items[from + place] as Item;
      if ('event' in item) this.addEvent(readable(item), line, [row, isTop, place]);
      else if ('text' in item) this.#into.bad.push({ line, ...item });
    }
  }

  isFull(characters: number): boolean {
    return isFull(characters, this.#into.events.length + this.#into.bad.length);
  }

  #sent(index: number): string {
    const origin = this.#origins[index] as Origin | number;
    if (typeof origin === 'number') {
      const end = this.#text.indexOf('\n', origin);
      return this.#text.slice(origin, end < 0 ? undefined : end);
    }
    const [row, isTop, place] = origin;
    if (this.#reread?.row !== row || this.#reread.isTop !== isTop) {
      this.#reread = {
        row,
        isTop,
        items: new Opener({ ...this.#opening, spelled: true }).addText(row, isTop).items,
      };
    }
    return sentJson(this.#reread.items[place] as Item);
  }
}

abstract class JsonParser {
  line = 1;
  protected readonly opening: Opening;

  constructor(opening: Opening = {}) {
    this.opening = opening;
  }
}

/** A longer line is searched for joined records before it is parsed, or has ended. Firehose writes one line a file. */
const LONG_LINE = 16 * 1024;

export class JsonLinesParser extends JsonParser implements RowParser {
  readonly skip = (): Skipper => skipLine;
  readonly #shapes = new RowShapes();

  parse(text: string, isLast: boolean, into: Rows): number {
    const rows = new JsonRows(text, into, this.opening);
    let at = 0;
    for (let end = 0; at < text.length; at = end + 1, this.line++) {
      end = text.indexOf('\n', at);
      if (end < 0 && !isLast)
        return text.length - at > LONG_LINE ? this.#addJoined(text, at, text.length, rows) : at;
      if (end < 0) end = text.length;
      const event = rows.anyDamage ? undefined : this.#shapes.read(text, at, end);
      if (event !== undefined) {
        rows.addEvent(event, this.line, at);
        continue;
      }
      const rest = end - at > LONG_LINE ? this.#addJoined(text, at, end, rows) : at;
      if (rest > at && rows.isFull(rest)) return rest;
      // Trimming also takes the byte-order marks of files that were joined.
      const row = text.slice(rest, end).trim();
      const faults = into.bad.length;
      if (row !== '') rows.addText(row, this.line, true);
      // Few lines hold several records, so a short one is looked at only if it fails as one.
      if (into.bad.length > faults && nextRecord(row, 0) >= 0) {
        into.bad.pop();
        rows.addText(row.slice(this.#addJoined(row, 0, row.length, rows)), this.line, true);
      }
      this.#shapes.missed(row, exactly(into.events.at(-1)));
    }
    return at;
  }

  /** Adds the records of a line but for its last, which may be unfinished, and returns where it stopped. */
  #addJoined(text: string, start: number, end: number, rows: JsonRows): number {
    const line = text.slice(start, end);
    let at = skipSpace(line, 0);
    for (let next = nextRecord(line, at); next >= 0; next = nextRecord(line, at)) {
      rows.addText(line.slice(at, next).trimEnd(), this.line, true);
      at = next;
      if (at > LONG_LINE && rows.isFull(start + at)) break;
    }
    return start + at;
  }
}

/** Reads arrays item by item, and pretty-printed objects one after another. */
export class JsonValuesParser extends JsonParser implements RowParser {
  #place: 'outside' | 'before an item' | 'after an item' = 'outside';

  parse(text: string, isLast: boolean, into: Rows): number {
    const rows = new JsonRows(text, into, this.opening);
    let at = 0;
    while (at < text.length) {
      if (rows.isFull(at)) return at;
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
        rows.addText(text.slice(at, end), this.line, false);
        if (this.#place !== 'outside') this.#place = 'after an item';
      }
      this.line += countLines(text, at, end);
      at = end;
    }
    if (isLast && this.#place !== 'outside') throw this.#cutShort();
    return at;
  }

  /** Goes by brackets and quotes. */
  skip(text: string): Skipper {
    if (!'{["'.includes(text[0] as string)) throw new InputError(`${TOO_LONG}. Split it.`, this.line);
    let [depth, isInString, isEscaped] = [0, false, false];
    const place = this.#place;
    // If the file ends first, it is cut short.
    this.#place = 'after an item';
    return (piece) => {
      for (let at = 0; at < piece.length; at++) {
        const mark = piece[at];
        if (mark === '\n') this.line++;
        if (isEscaped) isEscaped = false;
        else if (mark === '"') isInString = !isInString;
        else if (isInString) isEscaped = mark === '\\';
        else if (mark === '{' || mark === '[') depth++;
        else if (mark === '}' || mark === ']') depth--;
        if (depth > 0 || isInString) continue;
        if (place === 'outside') this.#place = place;
        return at + 1;
      }
      return -1;
    };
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
    throw new InputError('the JSON that starts here lacks a comma, a quote or a bracket. Fix it.', this.line);
  }

  #cutShort(): InputError {
    return new InputError('the file ends in the middle of its JSON. Check that it is whole.', this.line);
  }
}
