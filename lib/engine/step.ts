import { GLOBAL_KEY, type KeyId } from '../model/key.ts';
import type { Timing } from '../model/records.ts';
import { fireAndFill } from './fill.ts';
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
  /** Set by a runner that is closing windows ahead of the stream's watermark. */
  readonly drained?: true | undefined;
  /** If set, this is no pane: it only withdraws these from the next stage. */
  readonly overtaken?: readonly Route[];
  /** Where there is a `fill`: whether the window has a pane even if it has no events. */
  readonly filled?: boolean;
}

/**
 * The engine. Adds one bundle to a key, moves its watermark, and asks each window's trigger once.
 * It changes `state`, takes over `bundle`, and touches nothing else. It is done once all firings have been taken.
 */
export function step(
  rules: Rules,
  state: KeyState,
  bundle: Part[],
  watermark: number,
  clock: number,
  key: KeyId = GLOBAL_KEY,
): Iterable<Firing> {
  const from = state.watermark;
  const to = Math.max(from, watermark);
  sortByStart(bundle);
  if (rules.givenBounds) addToKept(rules, state, bundle, clock);
  else if (rules.windows.kind !== 'sessions') addToSlices(rules, state, bundle, to, clock);
  else if (bundle.length > 0) addToSessions(rules, state, bundle, clock);

  const expired = expiredUpTo(rules, to);
  const move = { from, to, expired, clock };
  if (rules.fillMs || state.fill !== undefined)
    return fireAndFill(rules, key, state, to, (window, anyway) => ask(rules, window, move, anyway));
  const firings: Firing[] = [];
  for (const window of state.windows) {
    const firing = ask(rules, window, move, false);
    if (firing !== undefined) firings.push(firing);
  }
  state.windows = state.windows.filter((window) => window.end > expired);
  state.watermark = to;
  return firings;
}

/** The watermark before and after a step, what has expired by then, and the clock. */
type Move = Readonly<Record<'from' | 'to' | 'expired' | 'clock', number>>;

/** A window that was only waiting for late events must say that it is drained, as its next panes will not replace it. */
function owesNotice({ drainedFrom, accumulation }: Rules, { end, empty }: WindowState): boolean {
  return (
    drainedFrom !== undefined && end <= drainedFrom && accumulation === 'accumulating' && empty === undefined
  );
}

/** `anyway` gives a pane whatever the trigger says, and though nothing is new. */
function ask(rules: Rules, window: WindowState, move: Move, anyway: boolean): Firing | undefined {
  const timing = move.to < window.end ? 'early' : move.from < window.end ? 'on_time' : 'late';
  const last = window.end <= move.expired;
  const due = last || fires(rules.trigger, window, timing !== 'early', move.clock);
  if (anyway || (last && owesNotice(rules, window)) || (due && (window.unsent > 0 || timing === 'on_time'))) {
    const firing: Firing = { window, acc: window.acc, index: window.index++, timing, last };
    window.unsent = 0;
    if (rules.accumulation === 'discarding' && !last) window.acc = rules.accumulators.create();
    return firing;
  }
  if (window.sent.length === 0) return undefined;
  const overtaken = outgrown(window).filter(({ end }) => end <= move.to);
  if (overtaken.length === 0) return undefined;
  window.sent = window.sent.filter((pane) => !overtaken.includes(pane as Route));
  return { window, acc: rules.accumulators.create(), index: window.index, timing, last, overtaken };
}
