// What a pipeline does with a field, for the values whose spelling alone cannot say what they are.

import { Rejection } from '../model/errors.ts';
import { jsonText } from '../model/json.ts';
import { GLOBAL_KEY, type KeyId, keyValue } from '../model/key.ts';
import type { EventStep, Field, Plan, Stage, UserStep } from '../model/plan.ts';
import { EventReader, listOf } from '../model/reader.ts';
import type { StepContext } from '../model/records.ts';
import { silently } from './silently.ts';

/** What came of trying an event. */
export interface Outcome {
  /** How many elements reached the combiner. */
  readonly size: number;
  readonly keys: string;
  /** The id and the keys. */
  readonly identity: string;
  /** Those, and all that the combiner took. */
  readonly text: string;
}

export interface Uses {
  /** The field that is the id. */
  readonly id: string | undefined;
  readonly hasSchema: boolean;
  /** The field that is the time, unless `timeUnit` says what its numbers are. */
  readonly time: string | undefined;
  /** Tries an event. Undefined if it is rejected. */
  outcomeOf(event: object): Outcome | undefined;
  /** The same as if every filter passed it, to learn from any row. Undefined too if it yields nothing. */
  unfiltered(event: object): Outcome | undefined;
  /** The fields that the pipeline looks for in an event, for its time too, whether or not they are there. */
  fieldsRead(event: object): Set<string>;
  /** The JSON of what the combiner makes of these events together, unfiltered. */
  combined(events: readonly object[]): string | undefined;
  /** The JSON of what all stages make of these events, as if they had one key and one window. */
  finished(events: readonly object[]): string | undefined;
}

/** Makes a number into one that nothing compares with, and no key holds by chance. */
export const ODD_FRACTION = 0.4375;

/** Does the same for a text. */
export const TWIST = '~';

/** A result without the marks that tell a number from its text, and that text from its twisted twin. */
export const loosely = (text: string | undefined): string | undefined => text?.replace(/[\0"\\~]/g, '');

/** A variable that is counted up, added to or stored into. */
const CHANGED = /(?<![\w$.])([\w$]+)[\w$.]*(?:\.(?:add|set|push)\(|\[[^\]]*\] ?= |\+\+| ?\+=)|\+\+([\w$]+)/g;

/** Whether a step changes a variable from outside it, and so would take a row that is tried for one that is read. */
function keepsState({ fn }: UserStep): boolean {
  const code = String(fn);
  const own = new Set(code.match(/(?<=^[^(=]*\(|(?:const|let|var) )[\w$]+|^[\w$]+/g));
  return [...code.matchAll(CHANGED)].some(([, name, other]) => !own.has((name ?? other) as string));
}

/** The name of a field, also when it is given as `(event) => event.name`. */
function nameOf(field: Field | undefined): string | undefined {
  if (typeof field !== 'function') return field;
  const result = attempt(() => field(new Proxy({}, { get: (_, name) => Symbol(String(name)) })));
  return typeof result === 'symbol' ? result.description : undefined;
}

export function attempt<Value>(work: () => Value): Value | undefined {
  try {
    return silently(work);
  } catch {
    return undefined;
  }
}

function refuse(): never {
  throw new Rejection('the step keeps state');
}

/** A plan that refuses every trial ahead of its steps. */
export function untried({ stages: [first], ...plan }: Plan): Plan {
  return { ...plan, stages: [{ ...first, before: [{ kind: 'map', fn: refuse }] }] };
}

/** The steps for a trial. A time cannot shape a key or a value, and could stop a trial short of them. */
function stepsToTry(steps: readonly EventStep[], withFilters: boolean): EventStep[] {
  return steps.flatMap((step): EventStep[] => {
    if (step.kind === 'fork')
      return [{ ...step, branches: step.branches.map((each) => stepsToTry(each, withFilters)) }];
    if (step.kind === 'withTimestamps') return [];
    if (step.kind === 'filter') return withFilters && !keepsState(step) ? [step] : [];
    return [keepsState(step) ? { ...step, fn: refuse } : step];
  });
}

function outcomeIn(reader: EventReader, event: object): Outcome | undefined {
  return attempt(() => {
    reader.read(event, 0);
    const { size } = reader;
    const identity = size === 0 ? '' : [reader.id, ...reader.keys.slice(0, size)].join('\n');
    const keys = reader.keys.slice(0, size).join('\n');
    return { size, keys, identity, text: identity + attempt(() => jsonText(reader.inputs.slice(0, size))) };
  });
}

/** The value for all that `read` leaves in a reader, item by item. */
function combinedValue<Item>(
  { reducer }: Stage,
  reader: EventReader,
  items: readonly Item[],
  read: (item: Item) => void,
): unknown {
  let acc = reducer.create();
  for (const item of items) {
    read(item);
    for (const input of reader.inputs.slice(0, reader.size)) acc = reducer.add(acc, input);
  }
  return reducer.extract(acc);
}

const ANY_TIME = new Date(0).toISOString();

function contextFor(key: KeyId): StepContext {
  const pane = { index: 0, timing: 'on_time', first: true, last: true } as const;
  return { key: keyValue(key), window: { start: ANY_TIME, end: ANY_TIME }, pane, period: '' };
}

/** What the rest of a plan makes of its first stage's value, with no filter. */
function lastValues(plan: Plan, first: unknown, firstKey: KeyId): unknown[] {
  let [values, key] = [[first], firstKey];
  for (const [number, stage] of plan.stages.entries()) {
    if (number > 0) {
      const reader = new EventReader({
        ...plan,
        stages: [{ ...stage, before: stepsToTry(stage.before, false) }],
      });
      values = [
        combinedValue(stage, reader, values, (value) => reader.readValue(value, key, 0, contextFor(key))),
      ];
      key = reader.keys[0] ?? key;
    }
    for (const { kind, fn } of stage.after) {
      if (kind === 'filter') continue;
      const results = values.map((value) => fn(value, contextFor(key)));
      values = kind === 'map' ? results : results.flatMap(listOf);
    }
  }
  return values;
}

export function usesOf(plan: Plan): Uses {
  const { id, time, timeUnit, schema } = plan.source;
  const [first] = plan.stages;
  const readerFor = (withFilters: boolean): EventReader =>
    new EventReader({
      ...plan,
      source: { ...plan.source, time: undefined },
      stages: [{ ...first, before: stepsToTry(first.before, withFilters) }],
    });
  const [whole, open] = [readerFor(true), readerFor(false)];
  const firstValue = (reader: EventReader, events: readonly object[]): unknown =>
    combinedValue(first, reader, events, (event) => reader.read(event, 0));
  return {
    id: nameOf(id),
    hasSchema: schema !== undefined,
    time: timeUnit === undefined ? nameOf(time) : undefined,
    outcomeOf: (event) => outcomeIn(whole, event),
    unfiltered(event) {
      const outcome = outcomeIn(open, event);
      return outcome?.size === 0 ? undefined : outcome;
    },
    fieldsRead(event) {
      const names = new Set<string>();
      const get = (target: object, name: string | symbol): unknown => {
        if (typeof name === 'string') names.add(name);
        return Reflect.get(target, name);
      };
      const watched = new Proxy({ ...event }, { get });
      const stamps = first.before.flatMap((step) => (step.kind === 'withTimestamps' ? step.fn : []));
      for (const field of [time ?? [], stamps].flat())
        attempt(() => (typeof field === 'string' ? names.add(field) : field(watched)));
      outcomeIn(open, watched);
      outcomeIn(whole, watched);
      return names;
    },
    combined: (events) => attempt(() => jsonText(firstValue(open, events))),
    finished: (events) =>
      attempt(() => jsonText(lastValues(plan, firstValue(whole, events), whole.keys[0] ?? GLOBAL_KEY))),
  };
}

/** The search below tries every set of so many changes. */
const MOST_CHANGES = 8;

/** The fewest of the changes with which the pipeline takes a row. The first row that any can fix decides. */
export function fewestChanges<Change, Row>(
  changes: readonly Change[],
  rows: readonly Row[],
  isTaken: (row: Row, changes: readonly Change[]) => boolean,
): Change[] {
  if (changes.length === 0) return [];
  const sets = changes
    .slice(0, MOST_CHANGES)
    .reduce<Change[][]>((all, change) => all.flatMap((set) => [set, [...set, change]]), [[]])
    .sort((a, b) => a.length - b.length);
  for (const row of rows) {
    const taken = sets.find((set) => isTaken(row, set));
    if (taken !== undefined) return taken;
  }
  return [];
}
