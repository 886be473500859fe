// A pipeline that only counts takes anything for an event. These are the things that a JSON file shows to be none.

import { show } from '../../model/errors.ts';
import { sampleOf } from './amend.ts';
import type { Rows } from './rows.ts';

const COMPARED_ROWS = 3;

/** Is shown each stretch of one file, and looks at its two ends. */
export class Strays {
  #top: string[][] | undefined;
  #last: { readonly names: readonly string[]; readonly line: number } | undefined;
  #hasArrayRows = false;

  meet({ events, lines }: Rows): void {
    const namesIn = (some: readonly unknown[]): string[][] => sampleOf(some).map(Object.keys);
    if (this.#top === undefined) {
      this.#top = namesIn(events.slice(0, Math.min(COMPARED_ROWS, events.length - 1)));
      // The first two lines each gave the same number of bare values.
      const width = lines.findIndex((line) => line !== lines[0]);
      this.#hasArrayRows =
        width > 1 &&
        lines.lastIndexOf(lines[width] as number) === 2 * width - 1 &&
        events.slice(0, 2 * width).every((event) => typeof event !== 'object' || event === null);
    }
    this.#last = { names: namesIn(events.slice(-1))[0] ?? [], line: lines.at(-1) as number };
  }

  /** At the file's end. */
  warning(): string | undefined {
    if (this.#hasArrayRows)
      return 'took each value in its arrays for an event. If each array is one row, write the rows as objects or as CSV.';
    const top = this.#top ?? [];
    const { names = [], line } = this.#last ?? {};
    const isAlike = top.length > 1 && top[0]?.some((name) => top.every((each) => each.includes(name)));
    if (!isAlike || names.length === 0 || top.flat().some((name) => names.includes(name))) return undefined;
    return `line ${line} has fields such as ${show(names[0])}, and none in common with the first rows. If it is a footer, remove it.`;
  }
}
