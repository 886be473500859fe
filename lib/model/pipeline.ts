import type { StandardSchemaV1 } from '@standard-schema/spec';
import { firstStream, joinOf } from './builder.ts';
import type { Combiner } from './combiner.ts';
import type { StepContext } from './records.ts';
import {
  checkSource,
  type SourceOptions,
  type Timestamp,
  type WrappedSourceOptions,
  type Wrapper,
} from './source.ts';
import type { WindowOptions } from './windowing.ts';
import type { Windows } from './windows.ts';

export type { SourceOptions, Timestamp, WindowOptions };

type Combiners<Event> = Combiner<Event, unknown> | Record<string, Combiner<Event, unknown>>;
/**
 * Fits no real combiner. It stands in `combine`'s parameter to tell a combiner's callback what its event is.
 * Overloads cannot do that: the first to be tried would fix the other form's events as `unknown`.
 */
type EventHint<Event> = Combiner<Event, unknown> & { readonly hint: never };
type ValueOf<Given> =
  Given extends Combiner<never, infer Value>
    ? Value
    : { -readonly [Name in keyof Given]: ValueOf<Given[Name]> };
type ItemOf<Value> = Value extends readonly (infer Item)[] ? Item : never;

/** As the type of `this`, it puts its text in the compiler's error for a value that cannot be a list. */
type ListsOnly<Value> = Value extends readonly unknown[]
  ? unknown
  : never[] extends Value
    ? unknown
    : 'This value is no list. To combine panes, open the next stage with keyBy or window first.';
/** `ListsOnly` cannot be worked out for a type parameter, though its bound may be a list. */
type OfLists = { readonly types?: { readonly value: readonly unknown[] } };

type WithWithdrawals<Given> =
  WindowOptions | (Omit<WindowOptions, 'withdrawals'> & { readonly withdrawals: Given });
/**
 * Whether a pipeline sends withdrawals, once `window` has been given this for them. Options that may leave them
 * out change nothing, or all that are declared as `WindowOptions` would take `value` away from their panes' type.
 */
type Withdrawing<Given, Before> = undefined extends Given ? Before : true extends Given ? true : false;

/**
 * Events on their way to an aggregation. `Sent` is what producers send, and `Withdraws` is `true` once
 * `withdrawals` are asked for.
 */
export interface EventStream<Sent, Event, Key, Withdraws = boolean> {
  /** Carries the types; never set. */
  readonly carries?: { readonly sent: Sent; readonly event: Event; readonly key: Key };
  map<Next>(fn: (event: Event) => Next): EventStream<Sent, Next, Key, Withdraws>;
  filter<Next extends Event>(fn: (event: Event) => event is Next): EventStream<Sent, Next, Key, Withdraws>;
  filter(fn: (event: Event) => unknown): EventStream<Sent, Event, Key, Withdraws>;
  flatMap<Next>(fn: (event: Event) => Iterable<Next>): EventStream<Sent, Next, Key, Withdraws>;
  withTimestamps(fn: (event: Event) => Timestamp): EventStream<Sent, Event, Key, Withdraws>;
  /** A key is any JSON value. */
  keyBy<Next>(fn: (event: Event) => Next): EventStream<Sent, Event, Next, Withdraws>;
  window<Given extends boolean | undefined = undefined>(
    windows: Windows<Key>,
    options?: WithWithdrawals<Given>,
  ): EventStream<Sent, Event, Key, Withdrawing<Given, Withdraws>>;
  /** Takes one combiner, or a record of them to get a record of values. */
  combine<Given extends Combiners<Event>>(
    combiners: Given | EventHint<Event>,
  ): Pipeline<Sent, Key, ValueOf<Given>, Withdraws>;
  /** The value is the window's events, in event-time order. */
  groupByKey(): Pipeline<Sent, Key, Event[], Withdraws>;
}

/** A finished pipeline: it takes `Sent` events and gives panes of `Key` and `Value`. */
export interface Pipeline<Sent = unknown, Key = unknown, Value = unknown, Withdraws = boolean> {
  /** Carries the types; never set. */
  readonly types?: {
    readonly sent: Sent;
    readonly key: Key;
    readonly value: Value;
    readonly withdraws: Withdraws;
  };
  map<Next>(fn: (value: Value, context: StepContext<Key>) => Next): Pipeline<Sent, Key, Next, Withdraws>;
  filter<Next extends Value>(
    fn: (value: Value, context: StepContext<Key>) => value is Next,
  ): Pipeline<Sent, Key, Next, Withdraws>;
  filter(fn: (value: Value, context: StepContext<Key>) => unknown): Pipeline<Sent, Key, Value, Withdraws>;
  flatMap<Next>(
    fn: (value: Value, context: StepContext<Key>) => Iterable<Next>,
  ): Pipeline<Sent, Key, Next, Withdraws>;
  /** Combines the items of a list, such as `groupByKey` gives. */
  combine<Given extends Combiners<ItemOf<Value>>>(
    this: ListsOnly<Value> | OfLists,
    combiners: Given | EventHint<ItemOf<Value>>,
  ): Pipeline<Sent, Key, ValueOf<Given>, Withdraws>;
  /** Opens the next stage, whose events are these panes' values. Each stays in its pane's window. */
  keyBy<Next>(
    fn: (value: Value, context: StepContext<Key>) => Next,
  ): EventStream<Sent, Value, Next, Withdraws>;
  /** Opens the next stage, whose events are these panes' values. Each keeps its pane's key. */
  window<Given extends boolean | undefined = undefined>(
    windows: Windows<Key>,
    options?: WithWithdrawals<Given>,
  ): EventStream<Sent, Value, Key, Withdrawing<Given, Withdraws>>;
}

// biome-ignore lint/suspicious/noExplicitAny: with no type and no schema, events are as untyped as JSON.parse leaves them
type Parsed = any;

/** Starts a pipeline whose producers send wrappers, of events that a `schema` checks. */
export function events<Event = Parsed, Body = Parsed, Sent = Event>(
  options: WrappedSourceOptions<Event, Body, unknown, Sent> & { readonly schema: StandardSchemaV1 },
): EventStream<Wrapper<Body, Sent>, Event, null>;
/** Starts a pipeline whose producers send wrappers. Give the events' type, or that of `unwrap`'s parameter. */
export function events<Event = Parsed, Body = Parsed>(
  options: WrappedSourceOptions<Event, Body, Event>,
): EventStream<Wrapper<Body, Event>, Event, null>;
/** Starts a pipeline. Give the events' type, or a `schema` to take it from. */
export function events<Event = Parsed, Sent = Event>(
  options?: SourceOptions<Event, Sent>,
): EventStream<Sent, Event, null>;
export function events(options: SourceOptions<unknown> = {}): unknown {
  return firstStream(checkSource(options));
}

type Side = Pick<EventStream<unknown, unknown, unknown>, 'carries'>;
type Carried<Stream extends Side> = NonNullable<Stream['carries']>;
type KeyOf<Sides extends Record<string, Side>> = Carried<Sides[keyof Sides]>['key'];

/** Fits only sides of which one has a key type that holds all the others'. */
type OneKeyType<Sides extends Record<string, Side>> = {
  [Name in keyof Sides]: KeyOf<Sides> extends Carried<Sides[Name]>['key']
    ? unknown
    : 'The sides of a join need keys of one type.';
}[keyof Sides];

/**
 * A full outer join of branches of one `events()`. For each key and window, the value has a list of
 * each side's events, in event-time order.
 */
export function coGroupByKey<
  Sides extends Record<string, Side>,
  Given extends boolean | undefined = undefined,
>(
  sides: Sides & NoInfer<OneKeyType<Sides>>,
  windows: Windows<NoInfer<Carried<Sides[keyof Sides]>['key']>>,
  options?: WithWithdrawals<Given>,
): Pipeline<
  Carried<Sides[keyof Sides]>['sent'],
  KeyOf<Sides>,
  { -readonly [Name in keyof Sides]: Carried<Sides[Name]>['event'][] },
  Withdrawing<Given, boolean>
> {
  return joinOf(sides, windows, options) as never;
}
