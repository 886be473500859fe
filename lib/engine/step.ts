import type { Timing } from '../model/records.ts';
import { addToKept } from './kept.ts';
import { addToSessions } from './sessions.ts';
import { addToSlices, sortByStart } from './slices.ts';
import {
  expiredUpTo,
  type KeyState,
  outgrown,
  type Part,
  type Route,
  type Rules,
  type WindowState,
} from './state.ts';
import { fires } from './trigger.ts';

/** A pane before it has a value. Turn it into one before the key's next step, which may change `acc`. */
export interface Firing {
  readonly window: WindowState;
  readonly acc: unknown;
  readonly index: number;
  readonly timing: Timing;
  readonly last: boolean;
  /** If set, this is no pane: it only withdraws these from the next stage. */
  readonly overtaken?: readonly Route[];
}

/**
 * The engine. Adds one bundle to a key, moves its watermark, and asks each window's trigger once.
 * It changes `state`, takes over `bundle`, and touches nothing else.
 */
export function step(
  rules: Rules,
  state: KeyState,
  bundle: Part[],
  watermark: number,
  clock: number,
): Firing[] {
  const from = state.watermark;
  const to = Math.max(from, watermark);
  sortByStart(bundle);
  if (rules.kept) addToKept(rules, state, bundle, clock);
  else if (rules.windows.kind !== 'sessions') addToSlices(rules, state, bundle, to, clock);
  else if (bundle.length > 0) addToSessions(rules, state, bundle, clock);

  const expired = expiredUpTo(rules, to);
  const firings: Firing[] = [];
  for (const window of state.windows) {
    const timing = to < window.end ? 'early' : from < window.end ? 'on_time' : 'late';
    const last = window.end <= expired;
    const due = last || fires(rules.trigger, window, timing !== 'early', clock);
    if (!due || (window.unsent === 0 && timing !== 'on_time')) {
      if (window.sent.length === 0) continue;
      const overtaken = outgrown(window).filter(({ end }) => end <= to);
      if (overtaken.length === 0) continue;
      window.sent = window.sent.filter((pane) => !overtaken.includes(pane as Route));
      firings.push({
        window,
        acc: rules.accumulators.create(),
        index: window.index,
        timing,
        last,
        overtaken,
      });
      continue;
    }
    firings.push({ window, acc: window.acc, index: window.index++, timing, last });
    window.unsent = 0;
    if (rules.accumulation === 'discarding' && !last) window.acc = rules.accumulators.create();
  }
  state.windows = state.windows.filter((window) => window.end > expired);
  state.watermark = to;
  return firings;
}
