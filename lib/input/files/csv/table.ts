// Gives each column of a table its names, and a reader for its cells.

import { show } from '../../../model/errors.ts';
import type { Uses } from '../../../report/uses.ts';
import { flagOf } from '../flags.ts';
import { looseName, namesOf } from '../names.ts';
import { InputError } from '../rows.ts';
import {
  type ColumnKind,
  kindOf,
  losesSpelling,
  markOf,
  mayBePadded,
  timeReader,
  typedReader,
  unpad,
} from './columns.ts';
import type { Layout, LayoutOptions } from './layout.ts';
import type { DecimalMark } from './numbers.ts';
import type { Quoting } from './records.ts';

export interface CsvOptions extends LayoutOptions {
  readonly quoting?: Quoting | undefined;
  readonly decimal?: DecimalMark | undefined;
  /** All the words that stand for no value. */
  readonly null?: readonly string[] | undefined;
  /** Columns whose cells stay text. */
  readonly text?: readonly string[] | undefined;
  /** Columns whose cells are numbers, leading zeros or not. */
  readonly number?: readonly string[] | undefined;
  /** Columns whose cells are true or false, as t and f or 1 and 0. */
  readonly boolean?: readonly string[] | undefined;
}

/** What is known of a field. The files of one run share it, so that a key is not 12 in one and "12" in the next. */
export interface Finding {
  kind: ColumnKind;
  /** Whether the kind is past question. */
  isFixed: boolean;
  /** Whether the user has been told that its numbers are spelt otherwise than its cells. */
  isTold: boolean;
  /** How often its cells have been tried on the pipeline. */
  readonly trials: Map<string, number>;
  /** The cells that the pipeline has been seen to need as text. */
  readonly named: Set<string>;
}

export interface CsvContext extends CsvOptions {
  /** The names and other words that the pipeline uses, as it spells them. */
  readonly fields: readonly string[];
  readonly findings: Map<string, Finding>;
  readonly isTsv: boolean;
  readonly warn: (message: string) => void;
  /** Undefined if the pipeline is not at hand. */
  readonly uses: Uses | undefined;
}

export type Cells = readonly (string | null)[];

export interface Heading {
  readonly index: number;
  readonly names: readonly string[];
  /** The kind that a flag gave it. */
  readonly told: ColumnKind | undefined;
  /** False if the pipeline's files never name it. */
  readonly isRead: boolean;
}

export interface Column extends Heading {
  readonly finding: Finding;
  /** Its first cells, trimmed, if no earlier file or flag has settled its kind. */
  readonly sample: readonly string[] | undefined;
  readonly readers: Readonly<Record<ColumnKind, (cell: string) => unknown>>;
}

const KIND_FLAGS = [
  ['text', 'text'],
  ['number', 'padded'],
  ['boolean', 'boolean'],
] as const;

export function headingsOf({ header, headerLine }: Layout, context: CsvContext): Heading[] {
  const loose = header.map(looseName);
  const told = new Map<string, ColumnKind>();
  for (const [flag, kind] of KIND_FLAGS) {
    for (const name of context[flag] ?? []) {
      if (!loose.includes(looseName(name))) {
        throw new InputError(
          `--${flag} names ${show(name)}, but the columns are ${show(header.join())}.`,
          headerLine || undefined,
        );
      }
      if (!told.has(looseName(name))) told.set(looseName(name), kind);
    }
  }
  const fields = new Set(context.fields);
  return namesOf(header, context.fields, headerLine || undefined).flatMap((names, index) => {
    const isRead = fields.size === 0 || fields.has(names[0] as string);
    return names.length === 0 ? [] : [{ index, names, told: told.get(loose[index] as string), isRead }];
  });
}

export function columnsOf(
  headings: readonly Heading[],
  delimiter: string,
  rows: readonly Cells[],
  { findings, uses, decimal }: CsvContext,
): Column[] {
  const drafts = headings.map((heading) => {
    const { index, names, told } = heading;
    const cells = rows.map((row) => row[index]?.trim() ?? '');
    const isId = uses?.hasSchema === false && names.includes(uses.id as string);
    const settled = told ?? (isId ? 'text' : undefined);
    const earlier = findings.get(names[0] as string);
    const kind = settled ?? earlier?.kind ?? kindOf(cells) ?? 'typed';
    const finding = earlier ?? {
      kind,
      isFixed: settled !== undefined,
      isTold: false,
      trials: new Map(),
      named: new Set(),
    };
    // A part of an export may have nothing in a column, and so nothing to say of it.
    if (cells.some((cell) => cell !== '')) findings.set(names[0] as string, finding);
    return {
      heading,
      cells,
      finding,
      isOpen: (settled ?? earlier) === undefined,
      mark: kind === 'text' && !mayBePadded(cells) ? undefined : markOf(cells),
    };
  });

  // A column with no proof of its own goes by the others, if they agree. But between commas, a quoted
  // "1,2" is as likely to be a list, so there it only casts doubt.
  const marks = new Set(drafts.flatMap(({ finding, mark }) => (finding.kind === 'text' ? [] : (mark ?? []))));
  const isDoubtful = marks.size > 1 || (delimiter === ',' && marks.has(','));
  const [shared] = isDoubtful ? [] : marks;
  const usual = isDoubtful ? undefined : delimiter === ';' ? ',' : '.';

  return drafts.map(({ heading, cells, finding, isOpen, mark }) => {
    const number = typedReader(decimal ?? mark ?? shared, usual);
    const typed = heading.names.includes(uses?.time as string) ? timeReader(number, cells) : number;
    const readers: Column['readers'] = {
      text: (cell) => cell,
      typed,
      padded: (cell) => number(unpad(cell)),
      spelled: (cell) => (finding.named.has(cell) || losesSpelling(cell, typed) ? cell : typed(cell)),
      boolean: (cell) => flagOf(cell) ?? typed(cell),
    };
    return { ...heading, finding, sample: isOpen ? cells : undefined, readers };
  });
}
