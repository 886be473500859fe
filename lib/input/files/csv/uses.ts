// What a pipeline does with a column, for the cells whose spelling alone cannot say what they are.

import type { Field, Plan } from '../../../model/plan.ts';
import { EventReader } from '../../../model/reader.ts';

export interface Uses {
  /** The field that is the id, unless a schema has a say in its type. */
  readonly id: string | undefined;
  /** The field that is the time, unless `timeUnit` says what its numbers are. */
  readonly time: string | undefined;
  /** Tries an event, and gives its id and keys as one text. Undefined if it is rejected or yields nothing. */
  identityOf(event: object): string | undefined;
}

/** The name of a field, also when it is given as `(event) => event.name`. */
function nameOf(field: Field | undefined): string | undefined {
  if (typeof field !== 'function') return field;
  try {
    const result = field(new Proxy({}, { get: (_, name) => Symbol(String(name)) }));
    return typeof result === 'symbol' ? result.description : undefined;
  } catch {
    return undefined;
  }
}

export function usesOf(plan: Plan): Uses {
  const { id, time, timeUnit, schema } = plan.source;
  // Neither a filter nor a time can shape a key, and either could stop a trial short of it.
  const [first] = plan.stages;
  const before = first.before.filter(({ kind }) => kind !== 'filter' && kind !== 'withTimestamps');
  const reader = new EventReader({
    ...plan,
    source: { ...plan.source, time: undefined },
    stages: [{ ...first, before }],
  });
  return {
    id: schema === undefined ? nameOf(id) : undefined,
    time: timeUnit === undefined ? nameOf(time) : undefined,
    identityOf(event) {
      try {
        reader.read(event, 0);
      } catch {
        return undefined;
      }
      return reader.size === 0 ? undefined : [reader.id, ...reader.keys.slice(0, reader.size)].join('\n');
    },
  };
}
