import { messageOf, Rejection } from './errors.ts';
import { type KeyId, keyValue } from './key.ts';
import { calendarPeriods, type Period, requireStartDay, zoneNamed } from './time/calendar.ts';
import type { Zone } from './time/zone.ts';
import type { Windows } from './windows.ts';

/** Finds the period of a key's own calendar that holds a time. Throws a Rejection if the key has no calendar. */
export type KeyPeriods = (key: KeyId, time: number) => Period;

export function keyPeriodsOf(windows: Extract<Windows, { kind: 'calendar' }>): KeyPeriods {
  const { unit, timeZone, startDay = 1 } = windows;
  // Keys are many, but share few calendars.
  const calendars = new Map<Zone, ((time: number) => Period)[]>();
  return (id, time) => {
    const key = keyValue(id);
    try {
      const zone = zoneOfKey(timeZone, key);
      const day = requireStartDay('startDay', unit, settingOf('startDay', startDay, key));
      const byDay = calendars.get(zone) ?? [];
      calendars.set(zone, byDay);
      byDay[day] ??= calendarPeriods(unit, zone.name, day);
      return byDay[day](time);
    } catch (error) {
      throw new Rejection(messageOf(error), { cause: error });
    }
  };
}

/** Throws if the key has no time zone. */
export function zoneOfKey(timeZone: unknown, key: unknown): Zone {
  return zoneNamed('timeZone', settingOf('timeZone', timeZone, key));
}

function settingOf(name: string, setting: unknown, key: unknown): unknown {
  try {
    const value: unknown = typeof setting === 'function' ? setting(key) : setting;
    // A promise is refused as no zone or day, and must not then fail unheard.
    if (value instanceof Promise) value.catch(() => undefined);
    return value;
  } catch (error) {
    throw new Error(`${name} threw: ${messageOf(error)}`, { cause: error });
  }
}
