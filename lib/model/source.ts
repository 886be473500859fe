import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Duration, durationMs } from './duration.ts';
import { ConfigError, requireKnownOptions, requireOneOf, show } from './errors.ts';
import { RECEIPT_LIFE_MS, type Source } from './plan.ts';
import { requireTimeZone } from './time/calendar.ts';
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

export function checkSource(options: SourceOptions<unknown>): Source {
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
