import { Rejection } from '../model/errors.ts';
import { floorTo } from '../model/instant.ts';
import type { KeyId } from '../model/key.ts';
import { keyPeriodsOf } from '../model/key-calendars.ts';
import type { Period } from '../model/time/calendar.ts';
import type { Windows } from '../model/windows.ts';

/** A key's first window that ends after a time, if it has windows that need no events to make them. */
export type WindowAfter = (key: KeyId, time: number) => Period | undefined;

export function windowAfterFor(windows: Windows): WindowAfter {
  if (windows.kind === 'sliding') {
    const { sizeMs, everyMs, offsetMs } = windows;
    return (_key, time) => {
      const end = floorTo(time, everyMs, offsetMs + sizeMs) + everyMs;
      return { start: end - sizeMs, end };
    };
  }
  if (windows.kind !== 'calendar') return () => undefined;
  const periodOf = keyPeriodsOf(windows);
  return (key, time) => {
    try {
      return periodOf(key, time);
    } catch (error) {
      // The key had a calendar when its events were read, so a redeploy has since dropped it.
      if (error instanceof Rejection) return undefined;
      throw error;
    }
  };
}
