import { show } from '../../../model/errors.ts';
import { InputError } from '../rows.ts';
import { type ColumnKind, kindOf, markOf, mayBePadded, timeReader, typedReader, unpad } from './columns.ts';
import { type Layout, looseName } from './layout.ts';
import type { DecimalMark } from './numbers.ts';
import type { Uses } from './uses.ts';

export interface CsvOptions {
  readonly delimiter?: string | undefined;
  readonly decimal?: DecimalMark | undefined;
  /** Columns whose cells stay text. */
  readonly text?: readonly string[] | undefined;
  /** Columns whose cells are numbers, leading zeros or not. */
  readonly number?: readonly string[] | undefined;
}

export interface CsvContext extends CsvOptions {
  /** The field names that the pipeline uses, as it spells them. */
  readonly fields: readonly string[];
  /** By field. The files of one run share it, so that a key is not 12 in one and "12" in the next. */
  readonly kinds: Map<string, ColumnKind>;
  readonly warn: (message: string) => void;
  /** Undefined if the pipeline is not at hand. */
  readonly uses: Uses | undefined;
}

export interface Column {
  readonly index: number;
  readonly name: string;
  read: (cell: string) => unknown;
  /** Reads 05 as 5. Only for a column that could be either codes or zero-padded amounts. */
  readonly unpadded: Column['read'] | undefined;
  /** Whether its numbers reach a key or an id, where their spelling matters. Undefined until that is known. */
  isKey: boolean | undefined;
}

/** The names under which a column appears in events: the pipeline's spellings of it, or else its own. */
function namesOf(heading: string, { header, headerLine }: Layout, fields: readonly string[]): string[] {
  const loose = looseName(heading);
  const spellings = fields.filter(
    (field) => looseName(field) === loose && (field === heading || !header.includes(field)),
  );
  const rivals = header.filter((other) => looseName(other) === loose);
  if (rivals.length === 1) return spellings.length > 0 ? spellings : [heading];
  const isRepeated = rivals.filter((other) => other === heading).length > 1;
  if (spellings.some((field) => isRepeated || field !== heading)) {
    throw new InputError(
      `more than one column could be ${show(spellings[0])}. Rename all but one.`,
      headerLine,
    );
  }
  return [heading];
}

function requireColumns(flag: string, names: readonly string[], { header, headerLine }: Layout): Set<string> {
  const missing = names.find((name) => !header.some((heading) => looseName(heading) === looseName(name)));
  if (missing === undefined) return new Set(names.map(looseName));
  throw new InputError(
    `${flag} names ${show(missing)}, but the columns are ${show(header.join())}.`,
    headerLine,
  );
}

export function columnsOf(
  layout: Layout,
  sample: readonly (readonly string[])[],
  context: CsvContext,
): Column[] {
  const { header, delimiter } = layout;
  const asText = requireColumns('--text', context.text ?? [], layout);
  const asNumber = requireColumns('--number', context.number ?? [], layout);
  const drafts = header.flatMap((heading, index) => {
    if (heading === '') return [];
    const loose = looseName(heading);
    const cells = sample.map((row) => row[index]?.trim() ?? '');
    const told = asText.has(loose) ? 'text' : asNumber.has(loose) ? 'padded' : undefined;
    const names = namesOf(heading, layout, context.fields);
    const [field = heading] = names;
    const isId = names.some((name) => name === context.uses?.id);
    const settled = told ?? (isId ? 'text' : context.kinds.get(field));
    const kind = settled ?? kindOf(cells) ?? 'typed';
    if (sample.length > 0) context.kinds.set(field, kind);
    const mark = kind === 'text' ? undefined : markOf(cells);
    return [{ index, names, cells, kind, mark, isPadded: settled === undefined && mayBePadded(cells) }];
  });

  // A column with no proof of its own goes by the others, if they agree. But between commas, a quoted
  // "1,2" is as likely to be a list, so there it only casts doubt.
  const marks = new Set(drafts.flatMap(({ mark }) => mark ?? []));
  const isDoubtful = marks.size > 1 || (delimiter === ',' && marks.has(','));
  const [shared] = isDoubtful ? [] : marks;
  const usual = isDoubtful ? undefined : delimiter === ';' ? ',' : '.';

  return drafts.flatMap(({ index, names, cells, kind, mark, isPadded }) => {
    const own = isPadded ? markOf(cells) : mark;
    const typed = typedReader(context.decimal ?? own ?? shared, usual);
    const padded = (cell: string): unknown => typed(unpad(cell));
    const read = { text: (cell: string): unknown => cell, typed, padded }[kind];
    return names.map((name) => ({
      index,
      name,
      read: kind === 'typed' && name === context.uses?.time ? timeReader(typed, cells) : read,
      unpadded: isPadded ? padded : undefined,
      isKey: kind === 'typed' ? undefined : false,
    }));
  });
}
