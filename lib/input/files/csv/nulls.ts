// Finds the cells that stand for no value.

import { show } from '../../../model/errors.ts';
import type { Layout } from './layout.ts';
import type { CsvRecord } from './records.ts';
import type { Cells, CsvContext, Heading } from './table.ts';

/** How a tool spells its cells, where that would be a guess in any other file. */
export interface Dialect {
  /** Its nulls, in quotes or not. */
  readonly nulls: readonly string[];
  readonly tidy?: (cell: string) => string;
}

/** Kibana exports cells as it shows them, with commas in the thousands. */
const KIBANA: Dialect = {
  nulls: ['-', "'-"],
  tidy(cell) {
    if (cell === '(empty)') return '';
    return /^-?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?$/.test(cell) ? cell.replaceAll(',', '') : cell;
  },
};

export function dialectOf(sample: string, { comment }: Layout, { decimal }: CsvContext): Dialect {
  if (comment !== undefined) return { nulls: ['-'] };
  if (!/"\w{3} \d\d?, \d{4} @ \d\d:\d\d:\d\d\.\d+"/.test(sample.slice(0, 65_536))) return { nulls: [] };
  return decimal === ',' ? { nulls: KIBANA.nulls } : KIBANA;
}

/** No one's text. */
const DATABASE_NULL = '\\N';

/** These could be text, and are if they are in quotes. */
const NULL_WORDS = ['NULL', 'null', '(null)'];

/** No event's id. Taken for one, it would make all such rows repeats of the first. */
const NO_ID = [
  'None',
  'none',
  'Null',
  'nil',
  'NaN',
  'nan',
  'NA',
  'N/A',
  'n/a',
  '#N/A',
  '<NA>',
  '<nil>',
  '<null>',
  'undefined',
  '-',
  ...NULL_WORDS,
];

interface Rule {
  /** Whether the word is null even in quotes. */
  readonly inQuotes: boolean;
  /** Whether the user is still to be told of it. */
  isNews: boolean;
}

function rulesFor(
  { names, told, isRead }: Heading,
  dialect: Dialect,
  context: CsvContext,
): Map<string, Rule> {
  const rules = new Map<string, Rule>();
  const add = (words: readonly string[], inQuotes: boolean, isNews: boolean): void => {
    for (const word of words) rules.set(word, { inQuotes, isNews });
  };
  if (context.null !== undefined) {
    for (const word of context.null) add([word], word !== '', false);
    return rules;
  }
  // A pipeline that spells such a word out is looking for it.
  const unclaimed = (words: readonly string[]): string[] =>
    words.filter((word) => !context.fields.includes(JSON.stringify(word).slice(1, -1)));
  if (names.includes(context.uses?.id as string)) {
    add(NO_ID, true, true);
    add([DATABASE_NULL, ...dialect.nulls], true, false);
    return rules;
  }
  if (told !== 'text') add(unclaimed(NULL_WORDS), false, isRead);
  add(unclaimed([DATABASE_NULL]), false, false);
  add(unclaimed(dialect.nulls), true, false);
  return rules;
}

/** Postgres, Athena and Spark write empty text as "" and null as nothing, while most tools mean one thing by both. */
function blankWatcher({ names }: Heading, { warn }: CsvContext): (isQuoted: boolean) => void {
  const seen = new Set<boolean>();
  return (isQuoted) => {
    if (seen.has(isQuoted) || seen.add(isQuoted).size < 2) return;
    warn(
      `took "" and an empty cell in the column ${show(names[0])} for the same. If the latter is null, give --null ''.`,
    );
  };
}

/** Makes a function that gives a record's cells, with its nulls as null. */
export function cellReader(
  headings: readonly Heading[],
  dialect: Dialect,
  context: CsvContext,
): (record: CsvRecord) => Cells {
  const columns = headings.map((heading) => ({
    ...heading,
    rules: rulesFor(heading, dialect, context),
    tidy: heading.told === 'text' ? undefined : dialect.tidy,
    onBlank: heading.isRead && context.null === undefined ? blankWatcher(heading, context) : undefined,
  }));
  const words = columns.flatMap(({ rules }) => [...rules.keys()]);
  const longest = words.reduce((most, word) => Math.max(most, word.length), 0);
  const starts = new Set(words.map((word) => word.charCodeAt(0)));
  return ({ cells: split, literal }) => {
    const cells = split as (string | null)[];
    for (const { index, names, rules, tidy, onBlank } of columns) {
      const cell = cells[index] as string;
      const rule = cell.length <= longest && starts.has(cell.charCodeAt(0)) ? rules.get(cell) : undefined;
      if (rule === undefined || (!rule.inQuotes && literal?.includes(index))) {
        if (cell === '') onBlank?.(literal?.includes(index) === true);
        else if (tidy !== undefined) cells[index] = tidy(cell);
        continue;
      }
      cells[index] = null;
      if (!rule.isNews) continue;
      rule.isNews = false;
      context.warn(
        `took ${show(cell)} in the column ${show(names[0])} for no value. If it is text, give --null ''.`,
      );
    }
    return cells;
  };
}
