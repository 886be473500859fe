// Dates and times as people write them. `Date.parse` is no help: it rolls 30 February over, guesses
// that the month comes first, and falls back on the machine's zone.

import { DAY, HOUR, MINUTE, SECOND } from '../duration.ts';
import { Rejection, show } from '../errors.ts';
import { hoursOf } from './abbreviations.ts';
import { dayNumber, daysInMonth, weekdayOf } from './civil.ts';
import { findZone, type Zone } from './zone.ts';

export type DateOrder = 'dmy' | 'mdy';

type Parts = Partial<Record<string, string>>;

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
const WEEKDAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'];

const WEEKDAY = String.raw`(?:(?<weekday>mon|tue|wed|thu|fri|sat|sun)(?:day|s|sday|nesday|rs?|rsday|urday)?\.?,? )?`;
const MONTH_NAME = String.raw`(?<monthName>[a-z]{3,9})\.?`;
const ORDINAL_DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th)?`;
const YEAR = String.raw`(?<year>\d{4}|\d\d)`;
const FRACTION = String.raw`(?:[.,](?<fraction>\d+))?`;
/** The Am of America/Denver is no a.m. */
const CLOCK =
  String.raw`(?<hour>\d\d?)(?::(?<minute>\d\d)(?::(?<second>\d\d)${FRACTION})?|(?= ?[ap]\.?m))` +
  String.raw`(?: ?(?<half>[ap])\.?m\.?(?![a-z]+/))?`;
const ZONE =
  String.raw`(?: ?(?:UTC|GMT)?(?<sign>[-+−])(?<offset>\d\d?(?::\d\d)?|\d{4})(?: [a-z]{2,5}| \(.*\)|\[.*\])?` +
  String.raw`| ?(?<zone>[a-z]{1,5}|[a-z]+/[\w/+-]+)(?: \(.*\)|\[.*\])?|\[(?<bracketed>[\w/+-]+)\])?`;
const TIME = `(?:(?:T|,? |,? at | [-@] |[:_])${CLOCK}${ZONE}|(?<utc>Z))?`;

const FORMS = [
  String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)${TIME}`,
  String.raw`(?<one>\d\d?)(?<mark>[-/.])(?<other>\d\d?)\k<mark>${YEAR}${TIME}`,
  String.raw`${ORDINAL_DAY}(?:[-/ ]|\. | of )?${MONTH_NAME}(?:[-/ ]|, )?${YEAR}${TIME}`,
  `${MONTH_NAME}[-/ ]${ORDINAL_DAY}(?:[-/ ]|, ?)${YEAR}${TIME}`,
  String.raw`(?<year>\d{4})[-/ ]${MONTH_NAME}[-/ ](?<day>\d\d?)${TIME}`,
  // As `date` prints it, with the year last.
  String.raw`${MONTH_NAME} (?<day>\d\d?) ${CLOCK}${ZONE} (?<year>\d{4})`,
  // ISO 8601's basic form, with no punctuation.
  String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)` +
    String.raw`(?:[T _-]?(?<hour>\d\d):?(?<minute>\d\d)(?::?(?<second>\d\d)${FRACTION})?${ZONE})?`,
].map((form) => new RegExp(`^${WEEKDAY}${form}$`, 'i'));

/** As syslog writes it. The hour of such a time would pass for a two-digit year. */
const YEARLESS = [
  `${MONTH_NAME}[-/ ]${ORDINAL_DAY}`,
  String.raw`${ORDINAL_DAY}(?:[-/ ]|\. | of )?${MONTH_NAME}`,
].map((date) => new RegExp(`^${WEEKDAY}${date}(?:, ?| )(?:at )?${CLOCK}${ZONE}$`, 'i'));

function refuse(text: string, problem: string): never {
  throw new Rejection(`the time ${show(text)} ${problem}`);
}

export function refuseAsUnreadable(value: unknown): never {
  throw new Rejection(
    `${show(value)} is not a time. Give ISO 8601, such as "2026-03-01T12:00:00Z", or a count since 1970`,
  );
}

function monthAndDay(text: string, parts: Parts, order: DateOrder | undefined): [number, number] {
  if (parts.monthName !== undefined) {
    const name = parts.monthName.toLowerCase();
    const month = MONTHS.findIndex((each) => each.startsWith(name)) + 1;
    if (month === 0) refuse(text, 'has no English month name. Give ISO 8601, such as "2026-03-01"');
    return [month, Number(parts.day)];
  }
  if (parts.one === undefined) return [Number(parts.month), Number(parts.day)];
  const [one, other] = [Number(parts.one), Number(parts.other)];
  if (order === undefined && one !== other && one <= 12 && other <= 12) {
    refuse(
      text,
      `could have the day or the month first. Set dateOrder (--date-order for a file) to 'dmy' or 'mdy'`,
    );
  }
  return order === 'dmy' || (order === undefined && one > 12) ? [other, one] : [one, other];
}

function yearOf(text: string, { year = '', weekday }: Parts, order: DateOrder | undefined): number {
  if (year.length === 4) return Number(year);
  // 26-03-01 could as well start with its year. A stated order or a weekday rules that out.
  if (order === undefined && weekday === undefined) {
    refuse(
      text,
      `has a two-digit year. Write all four, or set dateOrder (--date-order for a file) to 'dmy' or 'mdy'`,
    );
  }
  return Number(year) + (Number(year) < 69 ? 2000 : 1900);
}

function dayOf(text: string, parts: Parts, order: DateOrder | undefined): number {
  const year = yearOf(text, parts, order);
  const [month, day] = monthAndDay(text, parts, order);
  if (day < 1 || day > daysInMonth(year, month)) {
    const read = parts.one !== undefined && order !== undefined ? ` when dateOrder is '${order}'` : '';
    refuse(text, `is a date that does not exist${read}`);
  }
  const number = dayNumber(year, month, day);
  if (parts.weekday !== undefined && WEEKDAYS[weekdayOf(number)] !== parts.weekday.toLowerCase()) {
    refuse(text, 'names a weekday on which that date does not fall');
  }
  return number;
}

function clockMs(text: string, { half, fraction = '', ...parts }: Parts): number {
  const [hour, minute, second] = [Number(parts.hour), Number(parts.minute ?? 0), Number(parts.second ?? 0)];
  const hours = half === undefined ? hour : (hour % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
  // Unix time has no room for a leap second, so it shares the last millisecond of its day.
  if (hours === 23 && minute === 59 && second === 60) return DAY - 1;
  const ms = hours * HOUR + minute * MINUTE + second * SECOND + Number(fraction.slice(0, 3).padEnd(3, '0'));
  if (ms > DAY || minute > 59 || second > 59 || (half !== undefined && hour > 12)) {
    refuse(text, 'is a time of day that does not exist');
  }
  return ms;
}

function offsetMs(text: string, { sign, offset = '' }: Parts): number {
  const digits = offset.replace(':', '');
  const hours = Number(digits.length > 2 ? digits.slice(0, -2) : digits);
  const minutes = digits.length > 2 ? Number(digits.slice(-2)) : 0;
  if (hours > 23 || minutes > 59) refuse(text, 'has an offset from UTC that does not exist');
  return (hours * HOUR + minutes * MINUTE) * (sign === '+' ? 1 : -1);
}

function instantIn(text: string, wall: number, parts: Parts, fallback: Zone): number {
  if (parts.sign !== undefined) return wall - offsetMs(text, parts);
  const name = parts.zone ?? parts.bracketed;
  let zone: Zone | undefined = fallback;
  if (name !== undefined) {
    const hours = hoursOf(name, fallback.name);
    if (hours !== undefined) return wall - hours * HOUR;
    zone = name.includes('/') ? findZone(name) : undefined;
  }
  if (zone === undefined)
    refuse(
      text,
      'has an unknown or ambiguous zone. Set timeZone (--time-zone for a file), or give an offset, such as +05:30',
    );
  const instant = zone.instantOf(wall);
  if (Number.isNaN(instant)) {
    refuse(
      text,
      `does not exist in ${zone.name}, where the clocks skipped it. Check timeZone, or give an offset`,
    );
  }
  return instant;
}

function refuseIfYearless(text: string, tidy: string): void {
  if (!YEARLESS.some((form) => form.test(tidy))) return;
  refuse(text, 'has no year. Add one, or give ISO 8601, such as "2026-03-01T12:00:00Z"');
}

/** The instant that a text names, in `zone` unless it names its own. Throws a Rejection. */
export function writtenToMs(text: string, zone: Zone, order: DateOrder | undefined): number {
  // Access logs put their stamps in brackets.
  const tidy = (text.startsWith('[') && text.endsWith(']') ? text.slice(1, -1) : text).replace(/\s+/g, ' ');
  for (const form of FORMS) {
    const parts = form.exec(tidy)?.groups;
    if (parts === undefined) continue;
    if (parts.year?.length === 2 && parts.monthName !== undefined) refuseIfYearless(text, tidy);
    const midnight = dayOf(text, parts, order) * DAY;
    if (parts.hour === undefined) return parts.utc === undefined ? zone.firstFrom(midnight) : midnight;
    return instantIn(text, midnight + clockMs(text, parts), parts, zone);
  }
  refuseIfYearless(text, tidy);
  return refuseAsUnreadable(text);
}
