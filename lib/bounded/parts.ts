import type { Part } from '../engine/state.ts';
import type { Reducer } from '../model/combiner.ts';
import type { KeyId } from '../model/key.ts';
import { KeyNumbers } from './key-numbers.ts';

// The columns of a part's row. OLDER is the row of the key's part before. ORDER rises along that chain, and an
// event joins the newest part that it fits, so merging by ORDER keeps events of equal time in the order of the file.
const [START, END, COUNT, ORDER, OLDER, WIDTH] = [0, 1, 2, 3, 4, 5];

const NO_ROW = -1;

/** Files are mostly in order, so an event nearly always belongs to one of its key's newest parts. */
const LOOK_BACK = 4;

const FEWEST_TO_COMPACT = 256;

const FETCHED_AT_ONCE = 512;

// The columns of a key's chain of rows, which is linked from the NEWEST back. None of them ends after REACH. ROOM is
// how many rows that may overlap others can be added before the next compaction.
const [NEWEST, REACH, ROOM, CHAIN_WIDTH] = [0, 1, 2, 3];

function doubled(full: Float64Array): Float64Array<ArrayBuffer> {
  const table = new Float64Array(2 * full.length);
  table.set(full);
  return table;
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
  readonly #keys = new KeyNumbers();
  #chains = new Float64Array(1024 * CHAIN_WIDTH);
  #table = new Float64Array(1024 * WIDTH);
  readonly #accs: unknown[] = [];
  readonly #freeRows: number[] = [];
  #links = 0;

  constructor(reducer: Reducer) {
    this.#reducer = reducer;
  }

  /** Adds an element that covers `[start, end)`. It joins any part that it overlaps. */
  add(key: KeyId, start: number, end: number, input: unknown): void {
    const chain = this.#chainOf(key);
    const chains = this.#chains;
    const reach = chains[chain + REACH] as number;
    if (end > reach) chains[chain + REACH] = end;
    let row = start < reach ? (chains[chain + NEWEST] as number) | 0 : NO_ROW;
    for (let back = 0; back < LOOK_BACK && row !== NO_ROW; back++, row = this.#older(row)) {
      if (start < this.#get(row, END) && end > this.#get(row, START)) {
        this.#widen(row, start, end, 1);
        this.#accs[row] = this.#reducer.add(this.#accs[row], input);
        return;
      }
    }
    this.#link(chain, this.#newRow(start, end, this.#reducer.add(this.#reducer.create(), input)));
    if (start < reach && --(chains[chain + ROOM] as number) === 0)
      chains[chain + ROOM] = this.#compact(chain).length + FEWEST_TO_COMPACT;
  }

  keys(): KeyId[] {
    return [...this.#keys.keys];
  }

  /** Gives up a key's parts, by start and with none overlapping. Nothing may be added for it afterwards. */
  *take(key: KeyId): Generator<Part> {
    const rows = this.#compact(this.#chainOf(key));
    for (let from = 0; from < rows.length; from += FETCHED_AT_ONCE) {
      const some = rows.slice(from, from + FETCHED_AT_ONCE);
      this.#fetch(some);
      for (const row of some) {
        const acc = this.#accs[row];
        this.#accs[row] = undefined;
        yield { start: this.#get(row, START), end: this.#get(row, END), count: this.#get(row, COUNT), acc };
      }
    }
  }

  /**
   * Brings accumulators into the processor's cache. A key's are scattered over the heap, and in a loop that does nothing
   * else the waits for them overlap. The count is returned only so that the reads are not optimized away.
   */
  #fetch(rows: readonly number[]): number {
    let found = 0;
    for (let at = 0; at < rows.length; at++) {
      const acc = this.#accs[rows[at] as number];
      if (Array.isArray(acc) && acc[0] !== undefined) found++;
    }
    return found;
  }

  /** Where a key's columns start. */
  #chainOf(key: KeyId): number {
    const known = this.#keys.keys.length;
    const number = this.#keys.numberOf(key);
    const chain = number * CHAIN_WIDTH;
    if (number < known) return chain;
    if (chain === this.#chains.length) this.#chains = doubled(this.#chains);
    this.#chains[chain + NEWEST] = NO_ROW;
    this.#chains[chain + REACH] = -Infinity;
    this.#chains[chain + ROOM] = FEWEST_TO_COMPACT;
    return chain;
  }

  /** Merges the parts that overlap, and returns the rows that are left, by start. */
  #compact(chain: number): number[] {
    const rows = this.#rowsByStart(chain);
    this.#chains[chain + NEWEST] = NO_ROW;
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

  #rowsByStart(chain: number): number[] {
    const rows: number[] = [];
    let isInOrder = true;
    const newest = (this.#chains[chain + NEWEST] as number) | 0;
    for (let row = newest, next = Infinity; row !== NO_ROW; row = this.#older(row)) {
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
    if (row * WIDTH === this.#table.length) this.#table = doubled(this.#table);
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

  #link(chain: number, row: number): void {
    this.#set(row, OLDER, this.#chains[chain + NEWEST] as number);
    this.#set(row, ORDER, this.#links++);
    this.#chains[chain + NEWEST] = row;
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
