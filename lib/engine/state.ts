import type { Reducer } from '../model/combiner.ts';
import { END_OF_TIME, NEVER, START_OF_TIME } from '../model/instant.ts';
import type { KeyId } from '../model/key.ts';
import type { Windowing } from '../model/plan.ts';
import { differsByKey } from '../model/windows.ts';
import { type Assigner, assignerFor, KEPT_WINDOWS } from './assign.ts';
import { type WindowAfter, windowAfterFor } from './next-window.ts';

/** All that the engine knows of a pipeline. It never looks inside an accumulator. */
export interface Rules extends Windowing {
  /** Whether each element comes with its window's start: where windows are kept, or differ by key. */
  readonly givenBounds: boolean;
  readonly assigner: Assigner;
  readonly windowAfter: WindowAfter;
  readonly accumulators: Pick<Reducer, 'create' | 'merge'>;
  /** Windows that end by this time expired under less lateness, before a redeploy. They stay expired. */
  readonly closedUpTo?: number | undefined;
  /** Set while a drain takes the watermark past this, which is where the stream truly is. */
  readonly drainedFrom?: number | undefined;
}

export function rulesOf(windowing: Windowing, accumulators: Rules['accumulators']): Rules {
  const { windows, kept = false } = windowing;
  const givenBounds = kept || differsByKey(windows);
  const assigner = givenBounds ? KEPT_WINDOWS : assignerFor(windows);
  return { ...windowing, givenBounds, assigner, windowAfter: windowAfterFor(windows), accumulators };
}

/** Some events of one key, already combined: those of a slice, or of a session so far. */
export interface Part {
  /** The slice, the time of the session's first event, or the start of a kept window. */
  readonly start: number;
  /** For sessions, a gap past the last event, and for a kept window its end. Other windows ignore it. */
  end: number;
  count: number;
  acc: unknown;
}

/** Where a pane went in the next stage, so that it can be withdrawn. It is stored as it is. */
export interface Route {
  /** The pane's window, which may since have merged into a bigger one. */
  readonly start: number;
  readonly end: number;
  readonly index: number;
  readonly to: readonly (readonly [key: KeyId, slice: number, start?: number])[];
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
  /** The panes that the next one replaces: their ids, or in a stage that feeds another, their routes. */
  sent: readonly (string | Route)[];
  /** Whether `afterWatermark` has handed over from `early` to `late`. */
  latePhase: boolean;
  // Any tree of counts and delays is ready or not by two numbers: the events since it was last reset,
  // and the clock at the first of them (NEVER if none). `repeatedly` uses the early pair.
  earlyCount: number;
  earlySince: number;
  lateCount: number;
  lateSince: number;
  /** Where there is a `fill`: set while the window has no events, to whether its last firing was filled. */
  empty?: 'filled' | 'unfilled' | undefined;
}

export interface KeyState {
  /** The watermark of the last step. */
  watermark: number;
  /** Events whose windows need no state of their own yet, by start. Sessions have none. */
  slices: Part[];
  /** By end. */
  windows: WindowState[];
  /** Set while `fill` may reach a window that has not expired. */
  fill?: Fill | undefined;
}

/** It is stored as it is. */
export interface Fill {
  /** The end of the last window that expired with events in it, or the start of time. */
  readonly after: number;
  /** The end of the next window to fill if no more events come, or NEVER. */
  readonly due: number;
}

export function emptyKey(watermark = START_OF_TIME): KeyState {
  return { watermark, slices: [], windows: [] };
}

export function isEmpty(state: KeyState): boolean {
  return state.slices.length === 0 && state.windows.length === 0 && state.fill === undefined;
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
    empty: undefined,
  };
}

/**
 * The panes of sessions that this one has grown past. They lie in the next stage's earlier windows, which will
 * not wait for it, so each is withdrawn when the watermark reaches its old end, if nothing has replaced it.
 */
export function outgrown({ sent, end }: WindowState): Route[] {
  return sent.filter((pane): pane is Route => typeof pane !== 'string' && pane.end < end);
}

/** Windows that end at or before the returned time have expired. */
export function expiredUpTo(
  rules: Pick<Rules, 'allowedLatenessMs' | 'closedUpTo'>,
  watermark: number,
): number {
  if (watermark >= END_OF_TIME) return END_OF_TIME;
  return Math.max(watermark - rules.allowedLatenessMs, Math.min(watermark, rules.closedUpTo ?? -Infinity));
}

/** The watermark at which a window with this end expires. */
export function expiryOf(rules: Rules, end: number): number {
  return end <= (rules.closedUpTo ?? -Infinity) ? end : Math.min(end + rules.allowedLatenessMs, END_OF_TIME);
}
