import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Combiner, Reducer } from './combiner.ts';
import { groupReducer } from './combiners/group.ts';
import { reducerOf } from './combiners/record.ts';
import { type Duration, durationMs } from './duration.ts';
import { ConfigError, requireFunction, requireKnownOptions, requireOneOf, show } from './errors.ts';
import { type EventStep, type PaneStep, RECEIPT_LIFE_MS, type Source, type Stage } from './plan.ts';
import type { PaneContext } from './records.ts';
import { requireTimeZone } from './time/calendar.ts';
import type { DateOrder, TimeUnit } from './time/timestamp.ts';
import { afterWatermark, requireEndless, type Trigger } from './triggers.ts';
import { eventTime, type WatermarkPolicy } from './watermarks.ts';
import { globalWindow, type Windows } from './windows.ts';

/** A time as a string, a number or a Date. */
export type Timestamp = string | number | bigint | Date;

type FieldName<Event> = unknown extends Event ? string : keyof Event & string;

export interface SourceOptions<Event, Sent = Event> {
  /** When the event happened. Without it, a stream uses arrival time and a file one time for all rows. */
  readonly time?: NoInfer<FieldName<Event>> | ((event: Event) => Timestamp);
  /** The unit of numeric times. Without it, the unit is told from the number's size. */
  readonly timeUnit?: TimeUnit;
  /** The IANA zone of times that name none. Default UTC. */
  readonly timeZone?: string;
  /** Whether `01/02/2026` has the day or the month first. Without it, such a date is rejected. */
  readonly dateOrder?: DateOrder;
  /** Events with the same id and key count once. */
  readonly id?: NoInfer<FieldName<Event>> | ((event: Event) => string | number | bigint | null | undefined);
  /**
   * How long after an event a repeat with another time still counts once. Default `'10m'`, at most `'14d'`.
   * A repeat with the same event time counts once for 14 days in any case. A longer horizon costs reads.
   */
  readonly repeatHorizon?: Duration;
  /** Any Standard Schema, such as zod's or valibot's. Events that fail it are rejected. */
  readonly schema?: StandardSchemaV1<Sent, Event> | NoInfer<StandardSchemaV1<unknown, Event>>;
  /** Default `eventTime()`. */
  readonly watermark?: WatermarkPolicy;
}

export interface WindowOptions {
  /** Default: once at the watermark, then on each late arrival. */
  readonly trigger?: Trigger;
  /** How long after its end a window still takes events. Default 0. */
  readonly allowedLateness?: Duration;
  /** Whether a pane holds all of the window's events so far (the default), or only the new ones. */
  readonly accumulation?: 'accumulating' | 'discarding';
}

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

/** Events on their way to an aggregation. `Sent` is what producers send. */
export interface EventStream<Sent, Event, Key> {
  map<Next>(fn: (event: Event) => Next): EventStream<Sent, Next, Key>;
  filter<Next extends Event>(fn: (event: Event) => event is Next): EventStream<Sent, Next, Key>;
  filter(fn: (event: Event) => unknown): EventStream<Sent, Event, Key>;
  flatMap<Next>(fn: (event: Event) => Iterable<Next>): EventStream<Sent, Next, Key>;
  withTimestamps(fn: (event: Event) => Timestamp): EventStream<Sent, Event, Key>;
  /** A key is any JSON value. */
  keyBy<Next>(fn: (event: Event) => Next): EventStream<Sent, Event, Next>;
  window(windows: Windows, options?: WindowOptions): EventStream<Sent, Event, Key>;
  /** Takes one combiner, or a record of them to get a record of values. */
  combine<Given extends Combiners<Event>>(
    combiners: Given | EventHint<Event>,
  ): Pipeline<Sent, Key, ValueOf<Given>>;
  /** The value is the window's events, in event-time order. */
  groupByKey(): Pipeline<Sent, Key, Event[]>;
}

/** A finished pipeline: it takes `Sent` events and gives panes of `Key` and `Value`. */
export interface Pipeline<Sent = unknown, Key = unknown, Value = unknown> {
  /** Carries the types; never set. */
  readonly types?: { readonly sent: Sent; readonly key: Key; readonly value: Value };
  map<Next>(fn: (value: Value, context: PaneContext<Key>) => Next): Pipeline<Sent, Key, Next>;
  filter<Next extends Value>(
    fn: (value: Value, context: PaneContext<Key>) => value is Next,
  ): Pipeline<Sent, Key, Next>;
  filter(fn: (value: Value, context: PaneContext<Key>) => unknown): Pipeline<Sent, Key, Value>;
  flatMap<Next>(fn: (value: Value, context: PaneContext<Key>) => Iterable<Next>): Pipeline<Sent, Key, Next>;
  /** Combines the items of a list, such as `groupByKey` gives. */
  combine<Given extends Combiners<ItemOf<Value>>>(
    combiners: Given | EventHint<ItemOf<Value>>,
  ): Pipeline<Sent, Key, ValueOf<Given>>;
}

/** Starts a pipeline. Give the events' type, or a `schema` to take it from. */
// biome-ignore lint/suspicious/noExplicitAny: with neither, events are as untyped as JSON.parse leaves them
export function events<Event = any, Sent = Event>(
  options: SourceOptions<Event, Sent> = {},
): EventStream<Sent, Event, null> {
  const start = {
    source: checkSource(options as SourceOptions<unknown>),
    before: [],
    windowing: windowingOf(globalWindow()),
  };
  return stream(start) as EventStream<Sent, Event, null>;
}

function checkSource(options: SourceOptions<unknown>): Source {
  requireKnownOptions('events', options, [
    'time',
    'timeUnit',
    'timeZone',
    'dateOrder',
    'id',
    'repeatHorizon',
    'schema',
    'watermark',
  ]);
  const { time, timeUnit, timeZone, dateOrder, id, schema, watermark = eventTime() } = options;
  for (const name of ['time', 'id'] as const) {
    if (!['undefined', 'string', 'function'].includes(typeof options[name])) {
      throw new ConfigError(`events: ${name} is ${show(options[name])}. Give a field's name or a function.`);
    }
  }
  if (timeUnit !== undefined) requireOneOf('events: timeUnit', timeUnit, ['s', 'ms', 'us', 'ns']);
  if (dateOrder !== undefined) requireOneOf('events: dateOrder', dateOrder, ['dmy', 'mdy']);
  if (timeZone !== undefined) requireTimeZone('events: timeZone', timeZone);
  if (schema !== undefined && typeof schema?.['~standard']?.validate !== 'function') {
    throw new ConfigError(
      `events: schema is ${show(schema)}. Give a Standard Schema, such as z.object({…}).`,
    );
  }
  if (!['eventTime', 'arrivalTime', 'manual'].includes(watermark?.kind)) {
    throw new ConfigError(
      `events: watermark is ${show(watermark)}. Use eventTime(), arrivalTime() or manual().`,
    );
  }
  const repeatHorizonMs = durationMs('events: repeatHorizon', options.repeatHorizon ?? '10m');
  if (repeatHorizonMs > RECEIPT_LIFE_MS) {
    throw new ConfigError(`events: repeatHorizon is ${show(options.repeatHorizon)}. Give '14d' or less.`);
  }
  return { time, timeUnit, timeZone, dateOrder, id, schema, watermark, repeatHorizonMs };
}

function windowingOf(windows: Windows, options: WindowOptions = {}): Stage['windowing'] {
  if (!['sliding', 'sessions', 'calendar', 'global'].includes(windows?.kind)) {
    throw new ConfigError(
      `window got ${show(windows)}. Use fixed(…), sliding(…), sessions(…), calendar(…) or globalWindow().`,
    );
  }
  requireKnownOptions('window', options, ['trigger', 'allowedLateness', 'accumulation']);
  const { trigger, allowedLateness = 0, accumulation = 'accumulating' } = options;
  requireOneOf('window: accumulation', accumulation, ['accumulating', 'discarding']);
  return {
    windows,
    trigger: requireEndless(trigger ?? afterWatermark()),
    allowedLatenessMs: durationMs('window: allowedLateness', allowedLateness),
    accumulation,
  };
}

// The builders below are untyped inside: the two interfaces above are what carries the types.

type Draft = Stage & { readonly source: Source };

function stream(draft: Omit<Draft, 'reducer' | 'after'>): unknown {
  const step = (kind: EventStep['kind']) => (fn: EventStep['fn']) => {
    requireFunction(kind, fn, '(event) => event.user');
    return stream({ ...draft, before: [...draft.before, { kind, fn }] });
  };
  return {
    map: step('map'),
    filter: step('filter'),
    flatMap: step('flatMap'),
    withTimestamps: step('withTimestamps'),
    keyBy: step('keyBy'),
    window: (windows: Windows, options?: WindowOptions) =>
      stream({ ...draft, windowing: windowingOf(windows, options) }),
    combine: (...given: unknown[]) => pipeline({ ...draft, reducer: oneReducer(given), after: [] }),
    groupByKey(key?: unknown) {
      if (key !== undefined)
        throw new ConfigError('groupByKey takes nothing. Give the key to .keyBy(…), ahead of it.');
      return pipeline({ ...draft, reducer: groupReducer, after: [] });
    },
  };
}

function pipeline(plan: Draft): unknown {
  const { source, ...stage } = plan;
  const step = (kind: PaneStep['kind']) => (fn: PaneStep['fn']) => {
    requireFunction(kind, fn, '(value, { key, window, pane }) => value');
    return pipeline({ ...plan, after: [...plan.after, { kind, fn }] });
  };
  const combine = (...given: unknown[]): unknown => {
    const reducer = oneReducer(given);
    // Straight after groupByKey, combining as events arrive gives the same value without storing them.
    if (plan.reducer === groupReducer && plan.after.length === 0) return pipeline({ ...plan, reducer });
    return step('map')((items) => reduceItems(reducer, items));
  };
  const tooLate = (name: string) => (): never => {
    throw new ConfigError(
      `${name} must come before the aggregation, and a pipeline has only one. Move it ahead of .combine(…) or ` +
        '.groupByKey(), or feed these panes to a second pipeline.',
    );
  };
  return {
    plan: { source, stages: [stage] },
    map: step('map'),
    filter: step('filter'),
    flatMap: step('flatMap'),
    combine,
    window: tooLate('window'),
    keyBy: tooLate('keyBy'),
    withTimestamps: tooLate('withTimestamps'),
    groupByKey: tooLate('groupByKey'),
  };
}

function oneReducer([combiners, ...more]: readonly unknown[]): Reducer {
  if (more.length === 0) return reducerOf(combiners);
  throw new ConfigError(
    'combine takes one argument. Name several combiners in a record, as in { n: count(), total: sum(…) }.',
  );
}

function reduceItems(reducer: Reducer, items: unknown): unknown {
  if (!Array.isArray(items)) throw new TypeError(`combine needs a list here, but got ${show(items)}`);
  return reducer.extract(
    items.reduce((acc, item, index) => reducer.add(acc, reducer.read(item, index)), reducer.create()),
  );
}
