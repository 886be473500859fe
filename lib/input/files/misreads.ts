// Values that the pipeline took without complaint, but probably not as it meant to. They are looked for once all
// rows have been read, so that trying the pipeline cannot disturb a step that remembers what it has seen.

import { show } from '../../model/errors.ts';
import { loosely, ODD_FRACTION, TWIST, type Uses } from '../../report/uses.ts';
import { changing, copy, type Fields, type Form, numberIn, valuesIn } from './amend.ts';
import { neededForm, pairOf, type Trials } from './flags.ts';
import { looseName } from './names.ts';

export interface Evidence {
  /** The first events. */
  readonly sample: readonly Fields[];
  readonly uses: Uses;
  readonly isCsv: boolean;
  /** The fields that a flag has settled, in their loose form. */
  readonly told: ReadonlySet<string>;
  /** Whether --null has said which words are no value. */
  readonly hasNulls: boolean;
}

/** Each of these rows takes several tries for each field. */
const MOST_TELLING = 10;

/** What R, Python and spreadsheets write for no value. */
const NO_VALUE = /^(?:NA|N\/A|n\/a|#N\/A|<NA>|None|NaN|nan|nil|undefined)$/;

function withValue(event: Fields, name: string, value: unknown): Fields {
  const changed = structuredClone(event);
  changing([name], () => value)(changed);
  return changed;
}

const asText: Form = (_, text) => text;
const asPlainNumber: Form = (number, text) => (`${number}` === text ? number : text);

/** What an event comes to with some of its fields in another form. Undefined if it is rejected. */
function resultOf(event: Fields, names: readonly string[], form: Form, uses: Uses): string | undefined {
  const tried = (): Fields => copy(event, names, form);
  const outcome = uses.outcomeOf(tried());
  return outcome?.size ? loosely(outcome.identity + uses.combined([tried(), tried()])) : outcome && '';
}

/** Whether a field's number has a meaning for the pipeline that its text lacks, as in `status !== 500`. */
function isMeantAsNumber(name: string, event: Fields, uses: Uses): boolean {
  const result = (form: Form): string | undefined => resultOf(event, [name], form, uses);
  const ofNumber = result(asPlainNumber);
  const others: Form[] = [asText, (_, text) => text + TWIST, (number) => number + ODD_FRACTION];
  return ofNumber !== undefined && others.every((form) => result(form) !== ofNumber);
}

type Values = ReadonlyMap<string, readonly unknown[]>;

function numbersAsText(values: Values, { sample, uses, isCsv }: Evidence): string[] {
  const names = [...values].flatMap(([name, all]) =>
    all.some((each) => numberIn(each) !== undefined) ? name : [],
  );
  const telling = (names.length === 0 ? [] : sample).filter((event) => {
    const ofText = resultOf(event, names, asText, uses);
    return ofText !== undefined && ofText !== resultOf(event, names, asPlainNumber, uses);
  });
  const rows = telling.slice(0, MOST_TELLING);
  const misread = names.filter((name) => {
    // In `a + b`, neither is a number unless both are.
    const others = names.filter((other) => other !== name);
    const beside = others.length === 0 ? [] : rows.map((event) => copy(event, others, asPlainNumber));
    return [...rows, ...beside].some((event) => isMeantAsNumber(name, event, uses));
  });
  return misread.map((name) => {
    const what = isCsv
      ? `the column ${show(name)} has numbers among its codes or words`
      : `the field ${show(name)} has numbers in quotes`;
    return `${what}, which the pipeline seems to mean as numbers. They were left as text. To read them as numbers, name it with --number.`;
  });
}

/** Such as `"false"`, `"no"` or `0` in JSON. A table's columns of these have been settled already. */
function flagsAsText(values: Values, { sample, uses, isCsv }: Evidence): string[] {
  return [...(isCsv ? [] : values)].flatMap(([name, all]) => {
    const words = all.filter((each) => typeof each !== 'boolean' && numberIn(each) === undefined);
    const pair = pairOf(words.map(String))?.map((word) =>
      typeof words[0] === 'number' ? Number(word) : word,
    );
    const tryPair = (forms: readonly unknown[]): Trials =>
      sample.map((event) => forms.map((form) => uses.outcomeOf(withValue(event, name, form))));
    if (pair === undefined || neededForm(tryPair(pair), tryPair([true, false])) !== 'boolean') return [];
    return (
      `the pipeline treats ${show(pair[0])} and ${show(pair[1])} in the field ${show(name)} alike, and seems to mean ` +
      'true and false. They were left as they are. To read them so, name the field with --boolean.'
    );
  });
}

/** A filter that asks whether there is a value takes `None` for one. */
function nullsAsText(values: Values, { sample, uses, isCsv, hasNulls }: Evidence): string[] {
  return [...(isCsv && !hasNulls ? values : [])].flatMap(([name, all]) => {
    const word = all.find((each) => NO_VALUE.test(String(each)));
    const isMisread = (event: Fields): boolean => {
      const [asIs, asOther, asNull] = [word, word + TWIST, null].map(
        (value) => uses.outcomeOf(withValue(event, name, value))?.size,
      );
      return asIs !== undefined && asNull !== undefined && asIs === asOther && asIs !== asNull;
    };
    if (word === undefined || !sample.some((event) => event[name] === word && isMisread(event))) return [];
    return `took ${show(word)} in the column ${show(name)} for text, and a filter for a value. If it means none, give --null ${word}.`;
  });
}

/** A field that no row has, when the rows have one like it that the pipeline never reads. */
function nearMisses(read: ReadonlySet<string>, { sample }: Evidence): string[] {
  const present = new Set(sample.flatMap(Object.keys));
  const unread = [...present].filter((name) => !read.has(name));
  return [...read].flatMap((name) => {
    const twin = unread.find((each) => looseName(each.split('.')[0] as string) === looseName(name));
    if (present.has(name) || twin === undefined) return [];
    return `the pipeline reads the field ${show(name)}, which the first rows lack, and not their ${show(twin)}. If that is meant, read it as event[${show(twin)}].`;
  });
}

export function misreadsIn(evidence: Evidence): string[] {
  const { sample, uses, told } = evidence;
  const read = new Set(sample.flatMap((event) => [...uses.fieldsRead(structuredClone(event))]));
  const parts = sample.map((event) =>
    Object.fromEntries(Object.entries(event).filter(([name]) => read.has(name))),
  );
  const values = new Map([...valuesIn(parts)].filter(([name]) => !told.has(looseName(name))));
  // A row that lacks its time is rejected, and one that lacks its id has a warning of its own.
  for (const name of [uses.id, uses.time])
    if (!sample.some((event) => Object.hasOwn(event, name ?? ''))) read.delete(name as string);
  const isTaken = sample.some((event) => uses.outcomeOf(structuredClone(event)) !== undefined);
  return [
    ...[numbersAsText, flagsAsText, nullsAsText].flatMap((find) => find(values, evidence)),
    ...(isTaken ? nearMisses(read, evidence) : []),
  ];
}
