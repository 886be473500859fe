// How often a key's windows make work, given its rate. Times are in seconds.
import { DAY, SECOND } from '../model/duration.ts';
import { CALENDAR_DAYS } from '../model/time/calendar.ts';
import { earlyPart, type OnceTrigger } from '../model/triggers.ts';
import type { Windows } from '../model/windows.ts';
import { chanceOfAny } from './spread.ts';
import type { Workload } from './workload.ts';

/** How long a window lasts, and how often one ends. A session is taken to do both in its gap. */
export function spansOf(windows: Windows): { readonly size: number; readonly every: number } {
  const both = (ms: number): ReturnType<typeof spansOf> => ({ size: ms / SECOND, every: ms / SECOND });
  switch (windows.kind) {
    case 'sliding':
      return { size: windows.sizeMs / SECOND, every: windows.everyMs / SECOND };
    case 'sessions':
      return both(windows.gapMs);
    case 'calendar':
      return both(CALENDAR_DAYS[windows.unit] * DAY);
    case 'global':
      return both(100 * 365 * DAY);
  }
}

/** The time from one early pane of a key to the next. */
function earlyGap(trigger: OnceTrigger, rate: number, tick: number): number {
  switch (trigger.kind) {
    case 'afterCount':
      // The count is looked at once a tick, and what came beyond it goes into the same pane.
      return Math.max(trigger.n / rate + tick / 2, tick);
    case 'afterDelay':
      return Math.max(trigger.delayMs, trigger.alignToMs / 2) / SECOND + Math.max(tick, 1 / rate + tick / 2);
    case 'afterFirst':
      return Math.min(...trigger.of.map((each) => earlyGap(each, rate, tick)));
    case 'afterAll':
      return Math.max(...trigger.of.map((each) => earlyGap(each, rate, tick)));
  }
}

function isCounted(trigger: OnceTrigger): boolean {
  return trigger.kind === 'afterCount' || (trigger.kind !== 'afterDelay' && trigger.of.some(isCounted));
}

/** A key's panes a second. */
export function paneRate({ windows, trigger, tickMs }: Workload, rate: number): number {
  const { size, every } = spansOf(windows);
  const closing =
    windows.kind === 'sessions' ? rate * Math.exp(-rate * size) : chanceOfAny(rate * size) / every;
  const early = earlyPart(trigger);
  if (early === null) return closing;
  return closing + size / every / earlyGap(early, rate, tickMs / SECOND);
}

/** Partials are folded this often, however far their window is from due. */
const SWEEP_SECONDS = 3600;

/** How many times a second an address is folded, if it has `rate` events a second on `keys` busy keys. */
export function foldRate({ windows, trigger, tickMs }: Workload, rate: number, keys: number): number {
  const tick = tickMs / SECOND;
  const { size, every } = spansOf(windows);
  let folds = chanceOfAny(rate * size) / every;
  // Each session asks for a fold a gap after its first event, and again until it has ended.
  if (windows.kind === 'sessions') folds = keys / (keys / rate + size);
  if (every > SWEEP_SECONDS) folds += chanceOfAny(rate * SWEEP_SECONDS) / SWEEP_SECONDS;
  const early = earlyPart(trigger);
  if (early !== null) {
    folds += isCounted(early) ? chanceOfAny(rate * tick) / tick : keys / earlyGap(early, rate / keys, tick);
  }
  return Math.min(folds, 1 / tick);
}
