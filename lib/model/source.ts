import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Duration, durationMs } from './duration.ts';
import { ConfigError, requireFunction, requireKnownOptions, show } from './errors.ts';
import { DEFAULT_REPEAT_HORIZON_MS, type Source } from './plan.ts';
import { checkTimeFormat } from './time/parse.ts';
import type { DateOrder, TimeUnit } from './time/timestamp.ts';
import { eventTime, type WatermarkPolicy } from './watermarks.ts';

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
  /** Events with the same id and key count once, for as long as their window takes events. */
  readonly id?: NoInfer<FieldName<Event>> | ((event: Event) => string | number | bigint | null | undefined);
  /**
   * How long after an event a repeat with another time still counts once. Default `'10m'`.
   * A repeat with the same event time counts once while its window is open, and for 14 days in any case.
   * A longer horizon costs reads.
   */
  readonly repeatHorizon?: Duration;
  /** Any Standard Schema, such as zod's or valibot's. Events that fail it are rejected. */
  readonly schema?: StandardSchemaV1<Sent, Event> | NoInfer<StandardSchemaV1<unknown, Event>>;
  /** False leaves SNS and EventBridge envelopes shut, so that `time` and `id` can name their fields. Default true. */
  readonly envelopes?: boolean;
  /** Default `eventTime()`. */
  readonly watermark?: WatermarkPolicy;
}

/** The options of a pipeline whose producers send `Body`, a wrapper of `Item`s. */
export interface WrappedSourceOptions<Event, Body, Item, Sent = Item> extends SourceOptions<Event, Sent> {
  /** Gives the events in a producer's wrapper. It runs before `schema`, `id` and `time`, and each event fares by itself. */
  readonly unwrap: (body: Body) => Iterable<Item> | Item;
}

/** A producer's wrapper. The field carries the type of its events, and is never set. */
export type Wrapper<Body, Item> = Body & { readonly '~item'?: Item };

/** What a late record holds, of a pipeline that is sent this. */
export type Unwrapped<Sent> = unknown extends Sent
  ? Sent
  : '~item' extends keyof Sent
    ? Exclude<Sent['~item'], undefined>
    : Sent;

export function checkSource(options: SourceOptions<unknown> & Pick<Source, 'unwrap'>): Source {
  requireKnownOptions('events', options, [
    'time',
    'timeUnit',
    'timeZone',
    'dateOrder',
    'id',
    'repeatHorizon',
    'schema',
    'unwrap',
    'envelopes',
    'watermark',
  ]);
  const {
    time,
    timeUnit,
    timeZone,
    dateOrder,
    id,
    schema,
    unwrap,
    envelopes,
    watermark = eventTime(),
  } = options;
  for (const name of ['time', 'id'] as const) {
    if (!['undefined', 'string', 'function'].includes(typeof options[name])) {
      throw new ConfigError(`events: ${name} is ${show(options[name])}. Give a field's name or a function.`);
    }
  }
  if (unwrap !== undefined) requireFunction('events: unwrap', unwrap, '(body) => body.batch');
  if (envelopes !== undefined && typeof envelopes !== 'boolean') {
    throw new ConfigError(`events: envelopes is ${show(envelopes)}. Give true or false.`);
  }
  checkTimeFormat('events', options);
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
  const repeatHorizonMs = durationMs(
    'events: repeatHorizon',
    options.repeatHorizon ?? DEFAULT_REPEAT_HORIZON_MS,
  );
  return { time, timeUnit, timeZone, dateOrder, id, schema, unwrap, envelopes, watermark, repeatHorizonMs };
}
