// How long an id is remembered: for as long as its window can take events, and never for less than a message lives.
import { DAY } from '../model/duration.ts';
import { NEVER } from '../model/instant.ts';
import { RECEIPT_LIFE_MS, type Windowing } from '../model/plan.ts';
import { longestMs } from '../model/windows.ts';
import type { KeyState } from './state.ts';

/** A guess for a window that may never end. */
const LONGEST_GUESS_MS = 400 * DAY;

/** No event before this time is in a window that these keys have open. It is NEVER if they have none. */
export function openFrom(states: Iterable<KeyState>): number {
  let from = NEVER;
  for (const { slices, windows } of states) {
    from = Math.min(from, slices[0]?.start ?? NEVER);
    for (const { start } of windows) from = Math.min(from, start);
  }
  return from;
}

/**
 * For how long by the clock an id is kept at the least: until its windows close, if the watermark keeps the clock's
 * pace and no session goes on, and then for as long as any receipt. An open window keeps it beyond that.
 */
export function idLifeMs({ windows, allowedLatenessMs }: Windowing, slice: number, time: number): number {
  const left = Math.max(0, longestMs(windows) - Math.max(0, time - slice)) + allowedLatenessMs;
  return RECEIPT_LIFE_MS + Math.min(left, LONGEST_GUESS_MS);
}
