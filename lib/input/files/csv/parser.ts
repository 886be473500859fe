import { DAMAGE_REASON, isDamaged } from '../decoder.ts';
import type { RowParser, Rows } from '../rows.ts';
import { eventMaker } from './events.ts';
import { findLayout, type Layout, looseName } from './layout.ts';
import { type CsvRecord, splitRecords } from './records.ts';
import type { CsvContext } from './table.ts';

/** The text from which the layout and the columns' kinds are told: some 20,000 rows. */
const SAMPLE_CHARACTERS = 1024 * 1024;

const TOTALS = /^(?:Grand [Tt]otal|Totals?|TOTALS?):?$/;

export class CsvParser implements RowParser {
  line = 1;
  readonly #context: CsvContext;
  #layout: Layout | undefined;
  #makeEvent: ((cells: readonly string[]) => object) | undefined;
  /** How many cells a row needs. A delimiter that ends the header adds none. */
  #width = 0;
  #totalsRows = 0;

  constructor(context: CsvContext) {
    this.#context = context;
  }

  parse(text: string, isLast: boolean, into: Rows): number {
    if (this.#layout === undefined) {
      if (text.length < SAMPLE_CHARACTERS && !isLast) return 0;
      const { fields, delimiter } = this.#context;
      this.#layout = findLayout(text, new Set(fields.map(looseName)), delimiter);
      if (this.#layout === undefined) return isLast ? text.length : 0;
      this.#width = this.#layout.header.findLastIndex((heading) => heading !== '') + 1;
    }
    const layout = this.#layout;
    const { records, rest, line } = splitRecords(text, this.line, layout.delimiter, isLast);
    this.line = line;

    this.#warnOfSkipped(records, layout);

    const anyDamage = isDamaged(text);
    const rows: string[][] = [];
    for (const record of records) {
      // Files that were joined repeat their header.
      if (record.line <= layout.headerLine || this.#isHeader(record, layout)) continue;
      const reason =
        anyDamage && isDamaged(record.text)
          ? DAMAGE_REASON
          : this.#faultOf(record, layout, isLast && record === records.at(-1));
      if (reason === undefined) {
        rows.push(record.cells as string[]);
        into.lines.push(record.line);
      } else into.bad.push({ line: record.line, text: record.text, reason });
    }
    this.#makeEvent ??= eventMaker(layout, rows, this.#context);
    for (const cells of rows) into.events.push(this.#makeEvent(cells));
    return rest;
  }

  /** Titles go without a word, but a full row above the header might have been data. */
  #warnOfSkipped(records: readonly CsvRecord[], { headerLine }: Layout): void {
    const full = records.find(
      ({ line, cells = [] }) => line < headerLine && cells.filter(Boolean).length === this.#width,
    );
    if (full === undefined || this.#width === 1) return;
    this.#context.warn(`took line ${headerLine} for the header, and skipped line ${full.line} as a title.`);
  }

  #isHeader({ cells }: CsvRecord, { header }: Layout): boolean {
    return this.#width > 1 && header.every((heading, index) => heading === cells?.[index]);
  }

  #faultOf({ cells }: CsvRecord, { header, delimiter }: Layout, isLastRow: boolean): string | undefined {
    if (cells === undefined) return 'a quote is never closed. Write a quote inside a quoted cell as ""';
    const width = this.#width;
    if (cells.length < width) return `it has ${cells.length} of the header's ${width} cells`;
    if (cells.length > header.length && cells.slice(header.length).some((cell) => cell !== '')) {
      const mark = JSON.stringify(delimiter);
      return `it has ${cells.length} cells, but the header has ${width}. Quote any cell that holds ${mark}`;
    }
    if (TOTALS.test(cells[0] as string) && ++this.#totalsRows === 1 && isLastRow && width > 1) {
      return 'it looks like a row of totals, which would count everything twice. Remove it';
    }
    return undefined;
  }
}
