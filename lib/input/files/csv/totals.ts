// A report's row of totals would count everything twice.

import { looksLikeData } from './layout.ts';
import { readNumber } from './numbers.ts';
import type { CsvRecord } from './records.ts';

/** A label that is believed by itself, at the start of the last row. */
const PLAIN_LABEL = /^(?:Grand [Tt]otal|Totals?|TOTALS?):?$/;

/** One that is believed only beside a sum, as in a spreadsheet's `Acme Total`. */
const LABEL =
  /(?<!\p{L})(?:(?:sub|sous-)?tota(?:ls?|le|al|lt)|(?:zwischen|gesamt)?(?:sum(?:me|m?a)?|ergebnis)|gesamt|razem|итого|всего|合計|合计|总计)(?!\p{L})/iu;

/** An event has a date with a time of day, which totals lack. */
const MOMENT = /\d{4}.*\d:\d\d/;

const isTimed = (cells: readonly (string | null)[]): boolean => cells.some((cell) => MOMENT.test(cell ?? ''));

const LONGEST_LABEL = 80;

/** Sums are kept over so many rows. Longer tables come from programs, which seldom add totals. */
const SUMMED_ROWS = 30_000;

/** A number is often the sum of fewer by chance, as in 10, 20, 30. */
const FEWEST_TERMS = 3;

const MARKS = ['.', ','] as const;

export const isPlainLabel = ({ cells }: CsvRecord): boolean => PLAIN_LABEL.test(cells?.[0] ?? '');

/** Is shown each row of a table, and picks out those that add up the rows above them. */
export class Totals {
  /** The rows that are not yet in the sums, which are worked out only when a row may hold them. */
  #waiting: CsvRecord[] = [];
  /** By column and decimal mark: of all rows, and of those since the last subtotal. */
  readonly #all: number[] = [];
  #recent: number[] = [];
  /** How many numbers, other than 0, each of the former has had. */
  readonly #terms: number[] = [];
  readonly #names = new Set<string>();
  #rows = 0;
  #plainLabels = 0;

  /** Whether a row is surely totals. */
  isTotals(record: CsvRecord, isLast: boolean): boolean {
    const cells = record.cells as string[];
    if (isPlainLabel(record) && ++this.#plainLabels === 1 && isLast) {
      const isEvent = isTimed(cells) && !cells.includes('') && this.#rows < SUMMED_ROWS;
      return (
        !isEvent ||
        this.#holdsSums(
          cells.map((cell) => (MOMENT.test(cell) ? '' : cell)),
          1,
        )
      );
    }
    if (this.#rows === SUMMED_ROWS) return false;
    const label =
      isLast || cells.includes('')
        ? cells.find((cell) => cell.length < LONGEST_LABEL && LABEL.test(cell))
        : undefined;
    if (label !== undefined && this.#holdsSums(cells, this.#fewestTermsFor(label, isLast))) {
      this.#recent = [];
      return true;
    }
    this.#waiting.push(record);
    if (++this.#rows === SUMMED_ROWS) this.#waiting = [];
    return false;
  }

  /** At the table's end, the line of its last row if that has sums but no label. */
  doubtfulLine(): number | undefined {
    const { line, cells = [] } = this.#waiting.pop() ?? {};
    return line !== undefined && !isTimed(cells) && this.#holdsSums(cells, FEWEST_TERMS) ? line : undefined;
  }

  /** To equal the one row above proves little, unless the label names that row's group, or is the bare word at the end. */
  #fewestTermsFor(label: string, isLast: boolean): number {
    const group = label
      .replace(LABEL, '')
      .replace(/[:\s]+$/, '')
      .trim();
    if (group === '') return isLast ? 1 : 2;
    // A label that a counted row has had is someone's name.
    if (this.#names.has(label) || this.#waiting.some(({ cells }) => cells?.includes(label))) {
      this.#names.add(label);
      return Infinity;
    }
    return this.#waiting.at(-1)?.cells?.includes(group) ? 1 : 2;
  }

  /** Whether most of a row's numbers and dates are sums. The others may be means. */
  #holdsSums(cells: readonly (string | null)[], fewestTerms: number): boolean {
    for (const row of this.#waiting.splice(0)) {
      for (const [at, number] of (row.cells as string[]).flatMap(numbersIn).entries()) {
        if (number === 0) continue;
        this.#terms[at] = (this.#terms[at] ?? 0) + 1;
        this.#all[at] = (this.#all[at] ?? 0) + number;
        this.#recent[at] = (this.#recent[at] ?? 0) + number;
      }
    }
    let lead = 0;
    for (const [column, cell] of cells.entries()) {
      const isSum = (number: number, mark: number): boolean =>
        number !== 0 &&
        (this.#terms[MARKS.length * column + mark] ?? 0) >= fewestTerms &&
        [this.#all, this.#recent].some(
          (sums) => Math.abs(number - (sums[MARKS.length * column + mark] ?? 0)) < 0.006,
        );
      if (numbersIn(cell).some(isSum)) lead++;
      else if (cell && cell !== '0' && looksLikeData([cell])) lead--;
    }
    return lead > 0;
  }
}

/** A cell's number under each decimal mark, or 0. */
function numbersIn(cell: string | null): number[] {
  return MARKS.map((mark) => (cell ? (readNumber(cell, mark) ?? 0) : 0));
}
