import { DAY } from '../duration.ts';
import { ConfigError, show } from '../errors.ts';
import { floorTo } from '../instant.ts';
import { dayNumber, daysInMonth, weekdayOf } from './civil.ts';
import { CACHED_DAYS, findZone, isAbbreviation, type Zone } from './zone.ts';

/** About how many days each unit lasts. */
export const CALENDAR_DAYS = { day: 1, week: 7, month: 30.4, quarter: 91.3, year: 365 } as const;

export type CalendarUnit = keyof typeof CALENDAR_DAYS;

const MONTHS = { month: 1, quarter: 3, year: 12 } as const;

export interface Period {
  readonly start: number;
  readonly end: number;
}

/** The zone of this name, or a ConfigError. `where` names the option as the user typed it. */
export function zoneNamed(where: string, name: unknown): Zone {
  const zone = typeof name === 'string' ? findZone(name) : undefined;
  if (zone !== undefined) return zone;
  const why = typeof name === 'string' && isAbbreviation(name) ? ': an abbreviation can mean several' : '';
  throw new ConfigError(
    `${where}: ${show(name)} is not a time zone${why}. ` +
      `Give an IANA name, such as 'Europe/Berlin', 'America/New_York' or 'UTC'.`,
  );
}

/** Refuses what is not the name of an IANA time zone. */
export function requireTimeZone(where: string, zone: unknown): void {
  zoneNamed(where, zone);
}

/** Refuses a day on which the unit's periods cannot start. */
export function requireStartDay(where: string, unit: CalendarUnit, day: unknown): number {
  const last = unit === 'week' ? 7 : 31;
  if (Number.isInteger(day) && (day as number) >= 1 && (day as number) <= last) return day as number;
  const meaning = unit === 'week' ? 'Monday is 1' : 'a shorter month takes its last day';
  throw new ConfigError(`${where} is ${show(day)}. Give a whole number from 1 to ${last}, where ${meaning}.`);
}

/** The first day of the period that holds `day`, and the first day of the next. */
function daysAround(unit: CalendarUnit, startDay: number, day: number): [number, number] {
  if (unit === 'day') return [day, day + 1];
  if (unit === 'week') {
    const first = day - weekdayOf(day - startDay + 1);
    return [first, first + 7];
  }
  // Months are counted from January of year 0.
  const startIn = (months: number): number => {
    const year = Math.floor(months / 12);
    const month = months - 12 * year + 1;
    return dayNumber(year, month, Math.min(startDay, daysInMonth(year, month)));
  };
  const date = new Date(day * DAY);
  const length = MONTHS[unit];
  const months = floorTo(12 * date.getUTCFullYear() + date.getUTCMonth(), length);
  const first = day < startIn(months) ? months - length : months;
  return [startIn(first), startIn(first + length)];
}

/**
 * Finds the period that holds a time. A period starts when the zone's clocks first reach its first
 * day, so periods lie end to end whatever the clocks do.
 */
export function calendarPeriods(
  unit: CalendarUnit,
  timeZone: string,
  startDay = 1,
): (time: number) => Period {
  const zone = zoneNamed('calendar: timeZone', timeZone);
  const byDay = new Map<number, Period>();
  let last: Period = { start: 0, end: 0 };

  function periodOn(day: number): Period {
    let period = byDay.get(day);
    if (period === undefined) {
      const [first, next] = daysAround(unit, startDay, day);
      period = { start: zone.firstFrom(first * DAY), end: zone.firstFrom(next * DAY) };
      if (byDay.size >= CACHED_DAYS) byDay.clear();
      byDay.set(day, period);
    }
    return period;
  }

  return (time) => {
    if (time >= last.start && time < last.end) return last;
    const day = Math.floor((time + zone.offsetAt(time)) / DAY);
    last = periodOn(day);
    // Clocks that go back across midnight show yesterday's date again after today has begun.
    if (time >= last.end) last = periodOn(day + 1);
    return last;
  };
}
