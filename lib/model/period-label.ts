import { DAY, HOUR } from './duration.ts';
import { Rejection } from './errors.ts';
import { floorTo, isoOrNull } from './instant.ts';
import { zoneOfKey } from './key-calendars.ts';
import type { Windowing } from './plan.ts';
import type { CalendarUnit } from './time/calendar.ts';
import type { Zone } from './time/zone.ts';
import { showWindows } from './windows.ts';

/**
 * Names the key's window that has this start, by the local date on which it begins: `2026-03-29` for a day or a week,
 * `2026-03`, `2026-Q1` or `2026`. Throws a Rejection if the window has no such date.
 */
export function periodLabel({ windows, kept }: Windowing, key: unknown, start: number): string {
  if (windows.kind !== 'calendar') {
    throw new Rejection(
      `period names a calendar window, but this stage has ${showWindows(windows)}. ` +
        "Use window.start, or windows such as calendar('day', { timeZone })",
    );
  }
  if (kept && typeof windows.timeZone === 'function') {
    throw new Rejection(
      "period is not known here, since timeZone is a function of an earlier stage's key. " +
        'Put it in the key there, as in .keyBy((value, { period }) => period)',
    );
  }
  return labelOf(windows.unit, firstDateOf(start, zoneIfAny(windows.timeZone, key)));
}

function zoneIfAny(timeZone: unknown, key: unknown): Zone | undefined {
  try {
    return zoneOfKey(timeZone, key);
  } catch {
    // The key had a zone when its events were read, so a redeploy has since dropped it.
    return undefined;
  }
}

/** The date whose local midnight is `start`, as that date's midnight in UTC. */
function firstDateOf(start: number, zone: Zone | undefined): number {
  if (zone !== undefined) {
    const date = floorTo(start + zone.offsetAt(start), DAY);
    if (zone.firstFrom(date) === start) return date;
  }
  // The window was made in a zone that the key no longer has. Zones run from UTC-12 to UTC+14, so its start
  // still gives its date, except where two zones a whole day apart share their midnights.
  const date = floorTo(start, DAY);
  if (start - date < 10 * HOUR) return date;
  if (start - date > 12 * HOUR) return date + DAY;
  throw new Rejection(
    "period is not known, since the key's timeZone has changed and the window's start fits zones on both " +
      'sides of the date line. Keep the old zone for a key until its windows have closed',
  );
}

function labelOf(unit: CalendarUnit, date: number): string {
  const day = (isoOrNull(date) as string).split('T')[0] as string;
  const month = day.slice(0, -3);
  const year = month.slice(0, -3);
  const quarter = `${year}-Q${Math.ceil(Number(month.slice(-2)) / 3)}`;
  return { day, week: day, month, quarter, year }[unit];
}
