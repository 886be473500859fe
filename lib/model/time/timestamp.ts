import { DAY } from '../duration.ts';
import { Rejection, show } from '../errors.ts';
import { zoneNamed } from './calendar.ts';
import { dayNumber } from './civil.ts';
import { plainIsoToMs } from './iso.ts';
import { countToMs, digitsToMs, type TimeUnit, UNIT_FIX, unitBySize } from './unix.ts';
import { type DateOrder, refuseAsUnreadable, writtenToMs } from './written.ts';

export type { DateOrder, TimeUnit };

/** What a time may leave unsaid. */
export interface TimeFormat {
  readonly timeUnit?: TimeUnit | undefined;
  readonly timeZone?: string | undefined;
  readonly dateOrder?: DateOrder | undefined;
}

const FIRST_MS = dayNumber(1, 1, 1) * DAY;
const END_MS = dayNumber(10_000, 1, 1) * DAY;

/** No time is longer, and the limit keeps the patterns quick on any input. */
const LONGEST_TEXT = 120;

/** A comma is a decimal one only after too many digits for it to group thousands. */
const COUNT = /^([-+]?\d+)(?:(?:\.|(?<=\d{4}),)(\d+))?$/;
const EXPONENT = /^[-+]?\d+(?:\.\d+)?e[-+]?\d+$/i;

/** 20260301, 202603011200 or 20260301120000: a date with its punctuation left out. */
export const COMPACT_DATE =
  /^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[0-2]\d[0-5]\d(?:\d\d)?)?$/;

/** Whether a count is a day from 1982 to 2064, as spreadsheets number them. */
export function isSpreadsheetDay(count: number): boolean {
  return count > 30_000 && count < 60_000;
}

/** Makes a function from a time, in any form, to whole Unix milliseconds. That function throws a Rejection. */
export function timeParser({
  timeUnit,
  timeZone = 'UTC',
  dateOrder,
}: TimeFormat): (value: unknown) => number {
  const zone = zoneNamed('timeZone', timeZone);

  function fromNumber(count: number): number {
    if (!Number.isFinite(count)) return refuseAsUnreadable(count);
    if (timeUnit !== undefined) return countToMs(count, timeUnit);
    // As milliseconds these lie 500 years ahead, so one that spells a date is a date.
    if (count >= 19e12 && count < 21e12 && COMPACT_DATE.test(String(count))) return fromText(String(count));
    if (isSpreadsheetDay(count) && !Number.isInteger(count)) {
      throw new Rejection(
        `the time ${count} looks like a spreadsheet's count of days. Export it as a date. ${UNIT_FIX} if it is not`,
      );
    }
    return countToMs(count, unitBySize(count));
  }

  function fromText(untrimmed: string): number {
    const text = untrimmed.trim();
    if (text.length > LONGEST_TEXT) return refuseAsUnreadable(text);
    const [, whole, fraction = ''] = COUNT.exec(text) ?? [];
    if (whole === undefined) {
      return EXPONENT.test(text) ? fromNumber(Number(text)) : writtenToMs(text, zone, dateOrder);
    }
    if (timeUnit === undefined && COMPACT_DATE.test(text)) {
      if (text.length !== 12) return writtenToMs(text, zone, dateOrder);
      throw new Rejection(
        `the time ${show(text)} could be a date or milliseconds. ${UNIT_FIX}, or put a T before the hour`,
      );
    }
    const unit = timeUnit ?? unitBySize(Number(whole));
    return text.length <= 15 && fraction === ''
      ? countToMs(Number(whole), unit)
      : digitsToMs(whole, fraction, unit);
  }

  function fromAnything(value: unknown): number {
    if (typeof value === 'number') return fromNumber(value);
    if (typeof value === 'string') {
      const ms = plainIsoToMs(value, zone);
      return Number.isNaN(ms) ? fromText(value) : ms;
    }
    if (typeof value === 'bigint') return fromText(String(value));
    if (value instanceof Date && !Number.isNaN(value.getTime())) return value.getTime();
    return refuseAsUnreadable(value);
  }

  return (value) => {
    const ms = fromAnything(value);
    if (ms >= FIRST_MS && ms < END_MS) return ms;
    const fix = timeUnit === undefined ? '' : `. Check that timeUnit '${timeUnit}' is right`;
    throw new Rejection(`the time ${show(value)} is outside the years 0001 to 9999${fix}`);
  };
}
