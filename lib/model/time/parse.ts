import { requireKnownOptions, requireOneOf } from '../errors.ts';
import { requireTimeZone } from './calendar.ts';
import { type TimeFormat, timeParser } from './timestamp.ts';

export function checkTimeFormat(where: string, { timeUnit, timeZone, dateOrder }: TimeFormat): void {
  if (timeUnit !== undefined) requireOneOf(`${where}: timeUnit`, timeUnit, ['s', 'ms', 'us', 'ns']);
  if (dateOrder !== undefined) requireOneOf(`${where}: dateOrder`, dateOrder, ['dmy', 'mdy']);
  if (timeZone !== undefined) requireTimeZone(`${where}: timeZone`, timeZone);
}

/** A step asks for the same format on every event, and checking a zone is slow. */
const parsers = new Map<string, (time: unknown) => number>();

/**
 * Reads a time as `events({ time })` does, and gives Unix milliseconds. Unlike `Date.parse`, it gives the same
 * answer on every machine, and throws on a time that it cannot read.
 */
export function parseTime(time: string | number | bigint | Date, format: TimeFormat = {}): number {
  const name = JSON.stringify(format);
  let parse = parsers.get(name);
  if (parse === undefined) {
    requireKnownOptions('parseTime', format, ['timeUnit', 'timeZone', 'dateOrder']);
    checkTimeFormat('parseTime', format);
    parse = timeParser(format);
    parsers.set(name, parse);
  }
  return parse(time);
}
