import type { Reducer } from '../model/combiner.ts';
import { END_OF_TIME, NEVER, START_OF_TIME } from '../model/instant.ts';
import type { Windowing } from '../model/plan.ts';
import { type Assigner, assignerFor } from './assign.ts';

/** All that the engine knows of a pipeline. It never looks inside an accumulator. */
export interface Rules extends Windowing {
  readonly assigner: Assigner;
  readonly accumulators: Pick<Reducer, 'create' | 'merge'>;
}

export function rulesOf(windowing: Windowing, accumulators: Rules['accumulators']): Rules {
  return { ...windowing, assigner: assignerFor(windowing.windows), accumulators };
}

/** Some events of one key, already combined: those of a slice, or of a session so far. */
export interface Part {
  /** The slice, or the time of the session's first event. */
  readonly start: number;
  /** For sessions, a gap past the last event. Other windows ignore it. */
  end: number;
  count: number;
  acc: unknown;
}

export interface WindowState {
  readonly start: number;
  readonly end: number;
  /** All events so far, or when discarding, those since the last pane. */
  acc: unknown;
  /** How many events are in no pane yet. */
  unsent: number;
  /** The next pane's index. */
  index: number;
  /** The ids that the next pane replaces. */
  sent: readonly string[];
  /** Whether `afterWatermark` has handed over from `early` to `late`. */
  latePhase: boolean;
  // Any tree of counts and delays is ready or not by two numbers: the events since it was last reset,
  // and the clock at the first of them (NEVER if none). `repeatedly` uses the early pair.
  earlyCount: number;
  earlySince: number;
  lateCount: number;
  lateSince: number;
}

export interface KeyState {
  /** The watermark of the last step. */
  watermark: number;
  /** Events whose windows need no state of their own yet, by start. Sessions have none. */
  slices: Part[];
  /** By end. */
  windows: WindowState[];
}

export function emptyKey(watermark = START_OF_TIME): KeyState {
  return { watermark, slices: [], windows: [] };
}

export function isEmpty(state: KeyState): boolean {
  return state.slices.length === 0 && state.windows.length === 0;
}

export const NO_IDS: readonly string[] = [];

export function newWindow(start: number, end: number, acc: unknown): WindowState {
  return {
    start,
    end,
    acc,
    unsent: 0,
    index: 0,
    sent: NO_IDS,
    latePhase: false,
    earlyCount: 0,
    earlySince: NEVER,
    lateCount: 0,
    lateSince: NEVER,
  };
}

/** Windows that end at or before the returned time have expired. */
export function expiredUpTo(rules: Rules, watermark: number): number {
  return watermark >= END_OF_TIME ? END_OF_TIME : watermark - rules.allowedLatenessMs;
}

/** The watermark at which a window with this end expires. */
export function expiryOf(rules: Rules, end: number): number {
  return Math.min(end + rules.allowedLatenessMs, END_OF_TIME);
}
