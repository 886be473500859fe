import type { Json } from './json.ts';

/**
 * The workings of a combiner. Reading an event is apart from adding it, so that an event is either
 * rejected whole or counted whole.
 */
export interface Reducer<Event = unknown, Value = unknown, Acc = unknown, Input = unknown> {
  /** Names what the accumulator means, such as `top(3)`. State stored under another signature is refused. */
  readonly signature: string;
  /** True if the accumulator stays within a few kilobytes however many events it sees. */
  readonly small: boolean;
  /** True if it has no bound, or none that is known. One that is neither holds a few events, or a sketch. */
  readonly grows?: boolean | undefined;
  /** Takes what is needed from an event, or throws a Rejection. Touches no accumulator. */
  read(event: Event, time: number): Input;
  create(): Acc;
  /** May change `acc`. */
  add(acc: Acc, input: Input): Acc;
  /** May change `into`. Leaves `other` as it was, and shares nothing with it that a later call changes. */
  merge(into: Acc, other: Acc): Acc;
  /** Leaves `acc` usable, and shares nothing with it that the user's later steps could change. */
  extract(acc: Acc): Value;
  /** The stored form. It is part of the table's format. */
  encode(acc: Acc): Json;
  /** `from` is given if a record with other fields stored it. */
  decode(stored: Json, from?: Places): Acc;
  /** For a record, the fields that have missed some of the accumulator's events because they were added later. */
  incomplete?(acc: Acc): readonly string[];
}

/** How another record stored its fields. */
export interface Places {
  /** How many it had. */
  readonly width: number;
  /** For each of the reader's own fields, its place among them, or -1. */
  readonly of: readonly number[];
}

export const NO_FIELDS: readonly string[] = [];

/** The names that are in either list, in order. Neither is changed, so lists can be shared. */
export function unionOf(some: readonly string[], others: readonly string[]): readonly string[] {
  if (others.length === 0 || some === others) return some;
  return some.length === 0 ? others : [...new Set([...some, ...others])].sort();
}

/** Reduces the events of a window to a value. Make one with `count()`, `sum(…)` and the like. */
export interface Combiner<Event, Value> {
  readonly kind: 'combiner';
  /** Carries the types; never set. */
  readonly types?: (event: Event) => Value;
  /** @internal */
  readonly reducer: Reducer;
}

export function asCombiner<Event, Value, Acc, Input>(
  reducer: Reducer<Event, Value, Acc, Input>,
): Combiner<Event, Value> {
  return { kind: 'combiner', reducer: reducer as Reducer };
}
