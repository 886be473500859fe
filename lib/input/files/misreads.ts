// Values that the pipeline took without complaint, but probably not as it meant to. They are looked for once all
// rows have been read, so that trying the pipeline cannot disturb a step that remembers what it has seen.

import { show } from '../../model/errors.ts';
import { wrapperHint } from '../../model/wrappers.ts';
import { loosely, ODD_FRACTION, TWIST, type Uses } from '../../report/uses.ts';
import { changing, copy, type Fields, type Form, numberIn, valuesIn } from './amend.ts';
import { neededForm, pairOf, type Trials } from './flags.ts';
import { looseName } from './names.ts';

export interface Evidence {
  /** The first events. */
  readonly sample: readonly Fields[];
  /** The very first as it was read, which may have come in an envelope. */
  readonly original: unknown;
  readonly uses: Uses;
  readonly isCsv: boolean;
  /** The fields that a flag has settled, in their loose form. */
  readonly told: ReadonlySet<string>;
  /** Whether --null has said which words are no value. */
  readonly hasNulls: boolean;
}

/** Each of these rows takes several tries for each field. */
const MOST_TELLING = 10;

/** What databases, R, Python and spreadsheets write for no value. */
const NO_VALUE = /^(?:|NA|N\/A|n\/a|#N\/A|<NA>|None|NaN|nan|nil|undefined)$/;

function withValue(event: Fields, name: string, value: unknown): Fields {
  const changed = structuredClone(event);
  changing([name], () => value)(changed);
  return changed;
}

const asText: Form = (_, text) => text;
const asPlainNumber: Form = (number, text) => (`${number}` === text ? number : text);

/** What comes of the event that `tried` makes. Undefined if it is rejected, and empty if it is filtered. */
function resultOf(tried: () => Fields, uses: Uses): string | undefined {
  const outcome = uses.outcomeOf(tried());
  return outcome?.size ? loosely(outcome.identity + uses.combined([tried(), tried()])) : outcome && '';
}

/** Whether a field's number has a meaning for the pipeline that its text lacks, as in `status !== 500`. */
function isMeantAsNumber(name: string, event: Fields, uses: Uses): boolean {
  const result = (form: Form): string | undefined => resultOf(() => copy(event, [name], form), uses);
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
    const ofText = resultOf(() => copy(event, names, asText), uses);
    return ofText !== undefined && ofText !== resultOf(() => copy(event, names, asPlainNumber), uses);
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
    if (pair === undefined || neededForm(pair, tryPair(pair), tryPair([true, false])) !== 'boolean')
      return [];
    return (
      `the pipeline treats ${show(pair[0])} and ${show(pair[1])} in the field ${show(name)} alike, and seems to mean ` +
      'true and false. They were left as they are. To read them so, name the field with --boolean.'
    );
  });
}

/** Whether the pipeline looks for null in a field, and does not take this event's stand-in for it. */
function missesNull(name: string, event: Fields, uses: Uses): boolean {
  const result = (change: Fields): string | undefined =>
    resultOf(() => ({ ...structuredClone(event), ...change }), uses);
  // The word looks like null to a pipeline that only passes it on, and the least number to one that does arithmetic.
  const [asIs, asNull] = [result({}), result({ [name]: null })];
  if (asIs === undefined || asNull === undefined || asNull === asIs) return false;
  const [asWord, asZero] = [result({ [name]: 'null' }), result({ [name]: Number.MIN_VALUE })];
  return asWord !== undefined && asNull !== asWord && asNull !== asZero && (asIs === '') === (asWord === '');
}

/** Databases write null as an empty cell, and BigQuery and Spark leave it out of JSON. Then `!== null` passes it. */
function nullsInDisguise(values: Values, { sample, uses, isCsv, hasNulls }: Evidence): string[] {
  return [...(isCsv && hasNulls ? [] : values.keys())].flatMap((name) => {
    if (!sample.some((event) => Object.hasOwn(event, name))) return [];
    const isBlank = ({ [name]: value }: Fields): boolean =>
      value === undefined || (isCsv && typeof value === 'string' && NO_VALUE.test(value));
    const event = sample.filter(isBlank).find((each) => missesNull(name, each, uses));
    if (event === undefined) return [];
    if (!isCsv)
      return `some rows lack the field ${show(name)}, and the pipeline treats that otherwise than null. To take both alike, write != null or ??.`;
    const word = event[name] as string | undefined;
    return (
      `did not take ${word ? show(word) : 'an empty cell'} in the column ${show(name)} for null, which the pipeline ` +
      `treats otherwise. If it means null, give --null ${word || "''"}.`
    );
  });
}

/** A field that no row has, when their envelope has it, or they have one like it that the pipeline never reads. */
function nearMisses(read: ReadonlySet<string>, { sample, original }: Evidence): string[] {
  const present = new Set(sample.flatMap(Object.keys));
  const unread = [...present].filter((name) => !read.has(name));
  return [...read].flatMap((name) => {
    const twin = unread.find((each) => looseName(each.split('.')[0] as string) === looseName(name));
    const hint =
      twin === undefined
        ? wrapperHint(original, name, false)
        : `. If their ${show(twin)} is meant, read it as event[${show(twin)}]`;
    if (present.has(name) || name in Object.prototype || hint === '') return [];
    return `the pipeline reads the field ${show(name)}, which the first rows lack${hint}.`;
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
    ...[numbersAsText, flagsAsText, nullsInDisguise].flatMap((find) => find(values, evidence)),
    ...(isTaken ? nearMisses(read, evidence) : []),
  ];
}
