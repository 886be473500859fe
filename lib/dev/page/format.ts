import { DAY, HOUR, MINUTE, SECOND } from '../../model/duration.ts';
import { END_OF_TIME, isoOrNull } from '../../model/instant.ts';
import type { Timing } from '../../model/records.ts';
import type { PaneMark } from '../feed.ts';

const TIMING_NAMES: Readonly<Record<Timing, string>> = {
  early: 'Early',
  on_time: 'On time',
  late: 'Late',
};

/** What a pane is, in a word or two, and the classes that give it its colour and mark. */
export function lookOf({ timing, kind }: PaneMark): { name: string; title: string; classes: string } {
  if (kind === 'withdrawn') return { name: 'Withdrawn', title: 'Withdrawal', classes: 'withdrawn' };
  const name = TIMING_NAMES[timing];
  return kind === 'empty'
    ? { name, title: `${name} pane, empty`, classes: `${timing} empty` }
    : { name, title: `${name} pane`, classes: timing };
}

export function showCount(count: number): string {
  return count.toLocaleString('en-US');
}

/** `2026-03-01 12:00:00`, in UTC, with milliseconds if there are any. */
export function showTime(instant: number): string {
  const beyond = instant >= END_OF_TIME ? 'the end of time' : 'none yet';
  return (
    isoOrNull(instant)
      ?.replace('T', ' ')
      .replace(/(\.000)?Z$/, '') ?? beyond
  );
}

export function showClock(instant: number): string {
  return showTime(instant).replace(/^\S+ (\d\d:\d\d:\d\d).*/, '$1');
}

export function showWindow({ start, end }: { readonly start: number; readonly end: number }): string {
  if (end >= END_OF_TIME) return 'all time';
  const [from, to] = [showTime(start), showTime(end)];
  if (start % DAY === 0 && end % DAY === 0) return `${from.slice(0, -9)} – ${to.slice(0, -9)}`;
  return `${from} – ${from.slice(0, 11) === to.slice(0, 11) ? to.slice(11) : to}`;
}

/** A length of time, roughly. */
export function showSpan(ms: number): string {
  const units = [
    [DAY, 'd'],
    [HOUR, 'h'],
    [MINUTE, 'min'],
    [SECOND, 's'],
  ] as const;
  const [size, unit] = units.find(([each]) => ms >= each) ?? [1, 'ms'];
  return `${Number((ms / size).toFixed(1))} ${unit}`;
}
