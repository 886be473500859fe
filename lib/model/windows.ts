import { DAY, type Duration, durationMs, positiveMs, SECOND, showDuration, signedMs } from './duration.ts';
import { ConfigError, requireKnownOptions, requireOneOf } from './errors.ts';
import { CALENDAR_DAYS, type CalendarUnit, requireStartDay, requireTimeZone } from './time/calendar.ts';

interface CalendarOptions<Key> {
  /** The IANA zone whose clocks say when a day begins. Default UTC. */
  readonly timeZone?: string | ((key: Key) => string);
  /** 1 to 7 for weeks, where Monday is 1. 1 to 31 for months and quarters, where a shorter month takes its last day. */
  readonly startDay?: number | ((key: Key) => number);
}

/** How events are grouped in time. A fixed window is a sliding one that does not overlap. */
export type Windows<Key = unknown> =
  | {
      readonly kind: 'sliding';
      readonly sizeMs: number;
      readonly everyMs: number;
      readonly offsetMs: number;
      readonly bareMs?: number;
    }
  | { readonly kind: 'sessions'; readonly gapMs: number; readonly bareMs?: number }
  | {
      readonly kind: 'calendar';
      readonly unit: CalendarUnit;
      readonly timeZone: NonNullable<CalendarOptions<Key>['timeZone']>;
      readonly startDay?: CalendarOptions<Key>['startDay'];
    }
  | { readonly kind: 'global' };

/** Room for a day every second. Each window that an event is in costs a pane. */
export const MAX_WINDOWS_PER_EVENT = 100_000;

/** The most empty windows in a row. Each costs a pane. */
const MAX_FILLED_WINDOWS = 100_000;

function offsetWithin(where: string, offset: Duration | undefined, periodMs: number): number {
  return ((signedMs(`${where}: offset`, offset ?? 0) % periodMs) + periodMs) % periodMs;
}

/** Records a length that was given as a number and is no whole count of seconds, as 60 or 3600 is. It may mean seconds. */
function bareOf(...lengths: Duration[]): { bareMs?: number } {
  const bareMs = lengths.find(
    (length): length is number => typeof length === 'number' && length % SECOND !== 0,
  );
  return bareMs === undefined ? {} : { bareMs };
}

function refuseOptions(call: string, options: unknown): void {
  if (typeof options !== 'object') return;
  throw new ConfigError(
    `${call.split('(')[0]} takes no options. Give them to window, as in .window(${call}, { … }).`,
  );
}

/** Windows of one size, end to end, counted from 1970 plus `offset`. */
export function fixed(size: Duration, options: { readonly offset?: Duration } = {}): Windows {
  requireKnownOptions('fixed', options, ['offset']);
  const sizeMs = positiveMs('fixed: size', size);
  return {
    kind: 'sliding',
    sizeMs,
    everyMs: sizeMs,
    offsetMs: offsetWithin('fixed', options.offset, sizeMs),
    ...bareOf(size),
  };
}

/** Windows of one size, with one starting `every` so often. */
export function sliding(
  size: Duration,
  options: { readonly every: Duration; readonly offset?: Duration },
): Windows {
  if (options?.every === undefined) {
    throw new ConfigError(
      `sliding needs to know how often a window starts: sliding('30s', { every: '5s' }).`,
    );
  }
  requireKnownOptions('sliding', options, ['every', 'offset']);
  const sizeMs = positiveMs('sliding: size', size);
  const everyMs = positiveMs('sliding: every', options.every);
  const overlap = Math.ceil(sizeMs / everyMs);
  if (overlap > MAX_WINDOWS_PER_EVENT) {
    throw new ConfigError(
      `sliding: ${showDuration(sizeMs)} every ${showDuration(everyMs)} puts an event in ${overlap} windows, ` +
        `over the limit of ${MAX_WINDOWS_PER_EVENT} windows per event. Raise every, or lower the size.`,
    );
  }
  return {
    kind: 'sliding',
    sizeMs,
    everyMs,
    offsetMs: offsetWithin('sliding', options.offset, everyMs),
    ...bareOf(size, options.every),
  };
}

/** Bursts of activity. A session ends `gap` after its last event. */
export function sessions(gap: Duration): Windows;
export function sessions(gap: Duration, options?: unknown): Windows {
  refuseOptions("sessions('5m')", options);
  return { kind: 'sessions', gapMs: positiveMs('sessions: gap', gap), ...bareOf(gap) };
}

/** One window for all time. On a stream it needs a trigger that fires early. */
export function globalWindow(): Windows;
export function globalWindow(options?: unknown): Windows {
  refuseOptions('globalWindow()', options);
  return { kind: 'global' };
}

/** Days, weeks, months, quarters or years, by the clocks of a time zone. Each option may be a function of the key. */
// biome-ignore lint/suspicious/noExplicitAny: outside a pipeline nothing says what the key is
export function calendar<Key = any>(unit: CalendarUnit, options: CalendarOptions<Key> = {}): Windows<Key> {
  requireOneOf('calendar: the unit', unit, Object.keys(CALENDAR_DAYS));
  requireKnownOptions('calendar', options, ['timeZone', 'startDay']);
  const { timeZone = 'UTC', startDay } = options;
  if (typeof timeZone !== 'function') requireTimeZone('calendar: timeZone', timeZone);
  if (startDay === undefined) return { kind: 'calendar', unit, timeZone };
  if (unit === 'day' || unit === 'year') {
    throw new ConfigError(`calendar: a ${unit} has no startDay. It is for 'week', 'month' and 'quarter'.`);
  }
  if (typeof startDay !== 'function') requireStartDay('calendar: startDay', unit, startDay);
  return { kind: 'calendar', unit, timeZone, startDay };
}

const MOST_DAYS = { day: 1, week: 7, month: 31, quarter: 92, year: 366 } as const;

/** The most time that one event's window can span, before any merging. */
export function longestMs(windows: Windows): number {
  switch (windows.kind) {
    case 'sliding':
      return windows.sizeMs;
    case 'sessions':
      return windows.gapMs;
    case 'calendar':
      return MOST_DAYS[windows.unit] * DAY;
    case 'global':
      return Infinity;
  }
}

export function differsByKey(windows: Windows): boolean {
  if (windows.kind !== 'calendar') return false;
  return typeof windows.timeZone === 'function' || typeof windows.startDay === 'function';
}

/** Reads `fill`, and refuses one that these windows cannot have. */
export function fillMsOf(windows: Windows, fill: Duration): number {
  const fillMs = durationMs('window: fill', fill);
  if (fillMs === 0) return 0;
  if (windows.kind === 'sessions' || windows.kind === 'global') {
    throw new ConfigError(
      `window: fill is for fixed, sliding and calendar windows, and ${showWindows(windows)} has no empty ones. Leave it out.`,
    );
  }
  const everyMs = windows.kind === 'sliding' ? windows.everyMs : CALENDAR_DAYS[windows.unit] * DAY;
  const filled = Math.floor(fillMs / everyMs);
  if (filled <= MAX_FILLED_WINDOWS) return fillMs;
  throw new ConfigError(
    `window: a fill of ${showDuration(fillMs)} with ${showWindows(windows)} makes ${filled} empty windows each time ` +
      `that a key goes quiet, over the limit of ${MAX_FILLED_WINDOWS}. Lower fill, or use longer windows.`,
  );
}

/** The call that builds these windows. It is stored with state, so its form is part of the table's format. */
export function showWindows(windows: Windows): string {
  switch (windows.kind) {
    case 'sliding': {
      const size = showDuration(windows.sizeMs);
      const offset = windows.offsetMs === 0 ? '' : `, offset ${showDuration(windows.offsetMs)}`;
      if (windows.everyMs === windows.sizeMs) return `fixed(${size}${offset})`;
      return `sliding(${size}, every ${showDuration(windows.everyMs)}${offset})`;
    }
    case 'sessions':
      return `sessions(${showDuration(windows.gapMs)})`;
    case 'calendar': {
      const { unit, timeZone, startDay = 1 } = windows;
      const zone = typeof timeZone === 'function' ? 'timeZone by key' : timeZone;
      const day = startDay === 1 ? '' : `, startDay ${typeof startDay === 'function' ? 'by key' : startDay}`;
      return `calendar(${unit}, ${zone}${day})`;
    }
    case 'global':
      return 'globalWindow()';
  }
}
