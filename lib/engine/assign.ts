import { END_OF_TIME, floorTo, NEVER, START_OF_TIME } from '../model/instant.ts';
import { calendarPeriods } from '../model/time/calendar.ts';
import type { Windows } from '../model/windows.ts';

/**
 * Maps times to windows by way of slices. A slice is a stretch of time whose events all share the same
 * windows, and is named by its start. An event is combined once, into its slice, however many windows
 * overlap there. For sessions each instant is a slice, and its window is the one it has before merging.
 */
export interface Assigner {
  sliceOf(time: number): number;
  /** The earliest end beyond `after` among the slice's windows, or NEVER. */
  endAfter(slice: number, after: number): number;
  /** The start of the slice's window that has this end. */
  startOf(slice: number, end: number): number;
}

/** For windows that are kept, or differ by key. A slice is a window's last instant, and its start comes beside it. */
export const KEPT_WINDOWS: Assigner = oneWindowEach(
  (time) => time,
  (slice) => slice + 1,
);

/** The windows must be the same for all keys. */
export function assignerFor(windows: Windows): Assigner {
  switch (windows.kind) {
    case 'sliding':
      return overlapping(windows.sizeMs, windows.everyMs, windows.offsetMs);
    case 'sessions':
      return oneWindowEach(
        (time) => time,
        (slice) => slice + windows.gapMs,
      );
    case 'calendar': {
      const periodOf = calendarPeriods(windows.unit, windows.timeZone as string, windows.startDay as number);
      return oneWindowEach(
        (time) => periodOf(time).start,
        (slice) => periodOf(slice).end,
      );
    }
    case 'global':
      return oneWindowEach(
        () => START_OF_TIME,
        () => END_OF_TIME,
      );
  }
}

function overlapping(size: number, every: number, offset: number): Assigner {
  const endOffset = (offset + size) % every;
  return {
    sliceOf: (time) => Math.max(floorTo(time, every, offset), floorTo(time, every, endOffset)),
    endAfter(slice, after) {
      if (after >= slice + size) return NEVER;
      const end = floorTo(Math.max(slice, after), every, endOffset) + every;
      return end - size <= slice ? end : NEVER;
    },
    startOf: (_slice, end) => end - size,
  };
}

function oneWindowEach(sliceOf: (time: number) => number, endOf: (slice: number) => number): Assigner {
  return {
    sliceOf,
    endAfter(slice, after) {
      const end = endOf(slice);
      return end > after ? end : NEVER;
    },
    startOf: (slice) => slice,
  };
}
