import type { Reducer } from '../../lib/model/combiner.ts';
import { reducerOf } from '../../lib/model/combiners/record.ts';

/** Adds events, each at the time that `timeOf` gives. */
export function accumulate<Event>(reducer: Reducer, events: readonly Event[], timeOf = (_: Event) => 0) {
  let acc = reducer.create();
  for (const event of events) acc = reducer.add(acc, reducer.read(event, timeOf(event)));
  return acc;
}

export const storedText = (reducer: Reducer, acc: unknown) => JSON.stringify(reducer.encode(acc));

/** The accumulator after a trip through UTF-8 JSON, as in the table. */
export function reloaded(reducer: Reducer, acc: unknown) {
  return reducer.decode(JSON.parse(Buffer.from(storedText(reducer, acc)).toString()));
}

/** What a combiner makes of these events, once stored and loaded. */
export function combined(combiner: unknown, events: readonly unknown[]) {
  const reducer = reducerOf(combiner);
  return reducer.extract(reloaded(reducer, accumulate(reducer, events)));
}

/** Uniform numbers in (0, 1) from a seed. */
export function uniform(seed: number) {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}
