import { asCombiner, type Reducer } from '../combiner.ts';
import type { Json } from '../json.ts';
import { groupReducer } from './group.ts';

/** An event, with the place among a join's sides of the branch that it came down. */
export interface Sided {
  readonly side: number;
  readonly event: unknown;
}

/** Keeps a list for each side. They are stored in the order of their names, so the user's order is free to change. */
export function joinReducer(names: readonly string[]): Reducer {
  const sorted = names.toSorted();
  const places = names.map((name) => sorted.indexOf(name));
  // A copy of this has the user's order, and owns even a field named `__proto__`.
  const blank: Record<string, unknown> = Object.fromEntries(names.map((name) => [name, null]));
  return asCombiner<Sided, unknown, unknown[], readonly [place: number, input: unknown]>({
    signature: `coGroupByKey(${sorted.map((name) => JSON.stringify(name)).join(', ')})`,
    small: false,
    grows: true,
    read: ({ side, event }, time) => [places[side] as number, groupReducer.read(event, time)],
    create: () => sorted.map(() => groupReducer.create()),
    add(lists, [place, input]) {
      lists[place] = groupReducer.add(lists[place], input);
      return lists;
    },
    merge: (into, other) => into.map((list, place) => groupReducer.merge(list, other[place])),
    extract(lists) {
      const value = { ...blank };
      sorted.forEach((name, place) => {
        value[name] = groupReducer.extract(lists[place]);
      });
      return value;
    },
    encode: (lists) => lists.map((list) => groupReducer.encode(list)),
    decode: (stored) => (stored as Json[]).map((list) => groupReducer.decode(list)),
  }).reducer;
}
