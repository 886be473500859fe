import { NEVER, START_OF_TIME } from '../model/instant.ts';
import type { KeyId } from '../model/key.ts';
import type { Period } from '../model/time/calendar.ts';
import { expiredUpTo, type KeyState, newWindow, type Rules, type WindowState } from './state.ts';
import type { Firing } from './step.ts';

type Ask = (window: WindowState, anyway: boolean) => Firing | undefined;

/**
 * The second half of a step, where there is a `fill`. It walks the key's windows by end, makes the empty ones
 * that are due, and fires them among the rest. An empty window is then like any other, and takes late events.
 *
 * It works out afresh which windows are within reach of one with events, since a late event can bring more
 * in, and a withdrawal can take some out. Only a pane's writer can tell that all of a window's events have been
 * withdrawn, so firings are made one at a time, and each must be written before the next is asked for.
 */
export function* fireAndFill(
  rules: Rules,
  key: KeyId,
  state: KeyState,
  to: number,
  ask: Ask,
): Generator<Firing> {
  const { fillMs = 0, windowAfter, accumulators } = rules;
  const expired = expiredUpTo(rules, to);
  let settled = state.fill?.after ?? START_OF_TIME;
  /** The end of the last window so far that has events. */
  let after = settled;
  /** No window is left to make that ends at or before this. */
  let passed = expiredUpTo(rules, state.watermark);
  const nextEmpty = (): Period | undefined => {
    if (after === START_OF_TIME || passed >= after + fillMs) return undefined;
    const next = windowAfter(key, Math.max(passed, after));
    return next !== undefined && next.end <= after + fillMs ? next : undefined;
  };

  const open: WindowState[] = [];
  let hasWithdrawn = false;
  let taken = 0;
  let gap = nextEmpty();
  for (; ; gap = nextEmpty()) {
    let window = state.windows[taken];
    if (gap !== undefined && gap.end <= to && gap.end < (window?.end ?? NEVER)) {
      window = newWindow(gap.start, gap.end, accumulators.create());
      window.empty = 'unfilled';
    } else if (window !== undefined && window.end <= to) taken++;
    else break;

    const { empty, end } = window;
    const filled = end <= after + fillMs;
    // A redeploy that lowers the fill takes no pane back.
    const firing = ask(window, filled ? empty === 'unfilled' : empty === 'filled' && hasWithdrawn);
    if (firing !== undefined) yield { ...firing, filled };
    hasWithdrawn ||= empty === undefined && window.empty !== undefined;
    passed = Math.max(passed, end);
    if (window.empty === undefined) after = end;
    if (end > expired) open.push(window);
    else settled = after;
  }
  for (const window of state.windows.slice(taken)) {
    const firing = ask(window, false);
    if (firing !== undefined) yield { ...firing, filled: false };
    open.push(window);
  }

  const reachesOpenWindows = open.length > 0 && settled + fillMs > expired;
  state.fill =
    gap !== undefined || reachesOpenWindows ? { after: settled, due: gap?.end ?? NEVER } : undefined;
  state.windows = open;
  state.watermark = to;
}
