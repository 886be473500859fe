import { type Opening, sentJson } from '../../engine/items.ts';
import { Rejection } from '../../model/errors.ts';
import { jsonText } from '../../model/json.ts';
import { parseSpelled, spelledJson } from '../../model/json-numbers.ts';
import { exactly, LongNumbers } from '../../model/long-numbers.ts';
import { unwrapped } from '../../model/wrappers.ts';
import { withoutDoubts } from './amend.ts';
import type { RowBlock } from './index.ts';

export interface RejectedRow {
  readonly file: string;
  readonly line: number;
  readonly reason: string;
  /** The JSON of the event as it was sent, or of the row's text if it could not be read. */
  readonly sent: () => string;
  /** What was thrown, to find the user's line by. */
  readonly error?: unknown;
}

/** A block's events, out of any wrappers. */
export class OpenedBlock {
  readonly events: readonly unknown[];
  /** The rows that gave no event, and then those that `reject` is told of. */
  readonly rejected: RejectedRow[];
  /** How many wrappers held nothing. */
  emptyWrappers = 0;

  readonly #block: RowBlock;
  readonly #unwrap: Opening['unwrap'];
  /** For each unwrapped event: its wrapper's index in the block, and its place there. */
  readonly #origins: [row: number, place: number][] = [];
  #reread: { readonly row: number; readonly events: readonly unknown[] } | undefined;

  constructor(block: RowBlock, { unwrap }: Opening = {}) {
    const { file, events, bad } = block;
    this.#block = block;
    this.#unwrap = unwrap;
    this.rejected = bad.map(({ line, reason, text }) => ({
      file,
      line,
      reason,
      sent: () => JSON.stringify(text),
    }));
    this.events = unwrap === undefined ? events : events.flatMap((_, row) => this.#open(unwrap, row));
  }

  lineOf(index: number): number {
    return this.#block.lines[this.#origins[index]?.[0] ?? index] as number;
  }

  /** An event's JSON, with its numbers as the file spelt them. */
  sent(index: number): string {
    if (this.#unwrap === undefined) return this.#rowJson(index);
    const [row, place] = this.#origins[index] as [number, number];
    if (this.#reread?.row !== row) {
      this.#reread = { row, events: unwrapped(this.#unwrap, parseSpelled(this.#rowJson(row))) };
    }
    return sentJson({ event: this.#reread.events[place] });
  }

  /**
   * The JSON to send on for an event: as the file spelt it, unless reading has changed it. A doubtful cell throws
   * a Rejection when it is read, so it is left out if the caller goes on to see whether the pipeline reads it.
   */
  toSend(index: number, dropsDoubts: boolean): string {
    const given = this.events[index];
    const event = dropsDoubts ? withoutDoubts(given) : given;
    const rounded = event instanceof LongNumbers ? event.rounded : event;
    const sent = this.#block.sent === undefined ? undefined : this.sent(index);
    if (sent !== undefined && JSON.stringify(JSON.parse(sent)) === JSON.stringify(rounded)) return sent;
    return event instanceof LongNumbers ? spelledJson(exactly(event)) : jsonText(event);
  }

  reject(index: number, reason: string, error?: unknown): void {
    this.rejected.push({
      file: this.#block.file,
      line: this.lineOf(index),
      reason,
      sent: () => this.sent(index),
      error,
    });
  }

  #rowJson(row: number): string {
    return this.#block.sent?.(row) ?? sentJson({ event: this.#block.events[row] });
  }

  #open(unwrap: NonNullable<Opening['unwrap']>, row: number): unknown[] {
    const { file, lines, events } = this.#block;
    try {
      const items = unwrapped(unwrap, events[row]);
      if (items.length === 0) this.emptyWrappers++;
      for (const place of items.keys()) this.#origins.push([row, place]);
      return items;
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      this.rejected.push({
        file,
        line: lines[row] as number,
        reason: error.message,
        sent: () => this.#rowJson(row),
        error,
      });
      return [];
    }
  }
}
