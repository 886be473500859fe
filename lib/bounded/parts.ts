import type { Part } from '../engine/state.ts';
import type { Reducer } from '../model/combiner.ts';
import type { KeyId } from '../model/key.ts';

// The columns of a part's row. OLDER is the row of the key's part before. ORDER rises along that chain, and an
// event joins the newest part that it fits, so merging by ORDER keeps events of equal time in the order of the file.
const [START, END, COUNT, ORDER, OLDER, WIDTH] = [0, 1, 2, 3, 4, 5];

const NO_ROW = -1;

/** Files are mostly in order, so an event nearly always belongs to one of its key's newest parts. */
const LOOK_BACK = 4;

const FEWEST_TO_COMPACT = 256;

/** One key's rows, linked from the newest back. */
interface Chain {
  newest: number;
  /** How many rows may be added before the next compaction. */
  room: number;
}

/**
 * Each key's events, combined by slice or by session. An event that fits none of its key's newest parts
 * starts another, and a key's parts are compacted whenever they have doubled. So a file in any order takes
 * memory in proportion to its windows, and there is no index to keep.
 *
 * Parts are rows of one table of numbers. As objects they take twice the memory, each is copied by the
 * garbage collector, and those in use are too scattered to stay in the processor's cache.
 */
export class Parts {
  readonly #reducer: Reducer;
  readonly #chains = new Map<KeyId, Chain>();
  #table = new Float64Array(1024 * WIDTH);
  readonly #accs: unknown[] = [];
  readonly #freeRows: number[] = [];
  #links = 0;

  constructor(reducer: Reducer) {
    this.#reducer = reducer;
  }

  /** Adds an element that covers `[start, end)`. It joins any part that it overlaps. */
  add(key: KeyId, start: number, end: number, input: unknown): void {
    let chain = this.#chains.get(key);
    if (chain === undefined) {
      chain = { newest: NO_ROW, room: FEWEST_TO_COMPACT };
      this.#chains.set(key, chain);
    }
    let row = chain.newest;
    for (let back = 0; back < LOOK_BACK && row !== NO_ROW; back++, row = this.#older(row)) {
      if (start < this.#get(row, END) && end > this.#get(row, START)) {
        this.#widen(row, start, end, 1);
        this.#accs[row] = this.#reducer.add(this.#accs[row], input);
        return;
      }
    }
    this.#link(chain, this.#newRow(start, end, this.#reducer.add(this.#reducer.create(), input)));
    if (--chain.room === 0) chain.room = this.#compact(chain).length + FEWEST_TO_COMPACT;
  }

  keys(): KeyId[] {
    return [...this.#chains.keys()];
  }

  /** Gives up a key's parts, by start and with none overlapping. */
  *take(key: KeyId): Generator<Part> {
    const rows = this.#compact(this.#chains.get(key) as Chain);
    this.#chains.delete(key);
    for (const row of rows) {
      const acc = this.#accs[row];
      this.#accs[row] = undefined;
      yield { start: this.#get(row, START), end: this.#get(row, END), count: this.#get(row, COUNT), acc };
    }
  }

  /** Merges the parts that overlap, and returns the rows that are left, by start. */
  #compact(chain: Chain): number[] {
    const rows = this.#rowsByStart(chain);
    chain.newest = NO_ROW;
    let kept = 0;
    for (let from = 0, to = 1; from < rows.length; from = to++) {
      const first = rows[from] as number;
      let end = this.#get(first, END);
      for (; to < rows.length && this.#get(rows[to] as number, START) < end; to++) {
        end = Math.max(end, this.#get(rows[to] as number, END));
      }
      const row = to - from === 1 ? first : this.#merge(rows.slice(from, to));
      this.#link(chain, row);
      rows[kept++] = row;
    }
    rows.length = kept;
    return rows;
  }

  #rowsByStart(chain: Chain): number[] {
    const rows: number[] = [];
    let isInOrder = true;
    for (let row = chain.newest, next = Infinity; row !== NO_ROW; row = this.#older(row)) {
      rows.push(row);
      isInOrder &&= this.#get(row, START) <= next;
      next = this.#get(row, START);
    }
    rows.reverse();
    return isInOrder ? rows : this.#sort(rows, START);
  }

  #merge(rows: number[]): number {
    return this.#sort(rows, ORDER).reduce((into, other) => {
      this.#widen(into, this.#get(other, START), this.#get(other, END), this.#get(other, COUNT));
      this.#accs[into] = this.#reducer.merge(this.#accs[into], this.#accs[other]);
      this.#accs[other] = undefined;
      this.#freeRows.push(other);
      return into;
    });
  }

  #newRow(start: number, end: number, acc: unknown): number {
    const row = this.#freeRows.pop() ?? this.#accs.length;
    if (row * WIDTH === this.#table.length) {
      const full = this.#table;
      this.#table = new Float64Array(2 * full.length);
      this.#table.set(full);
    }
    this.#accs[row] = acc;
    this.#set(row, START, start);
    this.#set(row, END, end);
    this.#set(row, COUNT, 1);
    return row;
  }

  #widen(row: number, start: number, end: number, count: number): void {
    if (start < this.#get(row, START)) this.#set(row, START, start);
    if (end > this.#get(row, END)) this.#set(row, END, end);
    this.#set(row, COUNT, this.#get(row, COUNT) + count);
  }

  #link(chain: Chain, row: number): void {
    this.#set(row, OLDER, chain.newest);
    this.#set(row, ORDER, this.#links++);
    chain.newest = row;
  }

  #sort(rows: number[], column: number): number[] {
    return rows.sort((a, b) => this.#get(a, column) - this.#get(b, column));
  }

  #older(row: number): number {
    return this.#get(row, OLDER) | 0;
  }

  #get(row: number, column: number): number {
    return this.#table[row * WIDTH + column] as number;
  }

  #set(row: number, column: number, value: number): void {
    this.#table[row * WIDTH + column] = value;
  }
}
