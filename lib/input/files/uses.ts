// What a pipeline does with a field, for the values whose spelling alone cannot say what they are.

import { jsonText } from '../../model/json.ts';
import type { EventStep, Field, Plan } from '../../model/plan.ts';
import { EventReader } from '../../model/reader.ts';

/** What came of trying an event. */
export interface Outcome {
  /** How many elements reached the combiner. */
  readonly size: number;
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
  /** The JSON of what the combiner makes of these events together, unfiltered. */
  combined(events: readonly object[]): string | undefined;
}

/** The name of a field, also when it is given as `(event) => event.name`. */
function nameOf(field: Field | undefined): string | undefined {
  if (typeof field !== 'function') return field;
  const result = attempt(() => field(new Proxy({}, { get: (_, name) => Symbol(String(name)) })));
  return typeof result === 'symbol' ? result.description : undefined;
}

function attempt<Value>(work: () => Value): Value | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function without(kinds: readonly string[], steps: readonly EventStep[]): EventStep[] {
  return steps
    .filter(({ kind }) => !kinds.includes(kind))
    .map((step) =>
      step.kind === 'fork' ? { ...step, branches: step.branches.map((each) => without(kinds, each)) } : step,
    );
}

function outcomeIn(reader: EventReader, event: object): Outcome | undefined {
  return attempt(() => {
    reader.read(event, 0);
    const { size } = reader;
    const identity = size === 0 ? '' : [reader.id, ...reader.keys.slice(0, size)].join('\n');
    return { size, identity, text: identity + attempt(() => jsonText(reader.inputs.slice(0, size))) };
  });
}

export function usesOf(plan: Plan): Uses {
  const { id, time, timeUnit, schema } = plan.source;
  const [first] = plan.stages;
  // A time cannot shape a key or a value, and could stop a trial short of them.
  const readerWithout = (...kinds: string[]): EventReader =>
    new EventReader({
      ...plan,
      source: { ...plan.source, time: undefined },
      stages: [{ ...first, before: without(['withTimestamps', ...kinds], first.before) }],
    });
  const [whole, open] = [readerWithout(), readerWithout('filter')];
  const { reducer } = first;
  return {
    id: nameOf(id),
    hasSchema: schema !== undefined,
    time: timeUnit === undefined ? nameOf(time) : undefined,
    outcomeOf: (event) => outcomeIn(whole, event),
    unfiltered(event) {
      const outcome = outcomeIn(open, event);
      return outcome?.size === 0 ? undefined : outcome;
    },
    combined: (events) =>
      attempt(() => {
        let acc = reducer.create();
        for (const event of events) {
          open.read(event, 0);
          for (const input of open.inputs.slice(0, open.size)) acc = reducer.add(acc, input);
        }
        return jsonText(reducer.extract(acc));
      }),
  };
}

/** The search below tries every set of so many changes. */
const MOST_CHANGES = 8;

/** The fewest of the changes with which the pipeline takes a row. The first row that any can mend decides. */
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
