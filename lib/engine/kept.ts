import { type KeyState, newWindow, type Part, type Rules, type WindowState } from './state.ts';
import { countEvents } from './trigger.ts';

/** Adds a bundle whose parts each stay in a window of the stage before. Only those with equal bounds meet. */
export function addToKept(rules: Rules, state: KeyState, bundle: readonly Part[], clock: number): void {
  if (bundle.length === 0) return;
  const windows: WindowState[] = [];
  // The sort is stable, so a window comes ahead of its parts.
  for (const item of [...state.windows, ...bundle].sort((a, b) => a.end - b.end || a.start - b.start)) {
    if (!('count' in item)) {
      windows.push(item);
      continue;
    }
    let window = windows.at(-1);
    if (window?.start === item.start && window.end === item.end) {
      window.acc = rules.accumulators.merge(window.acc, item.acc);
    } else {
      window = newWindow(item.start, item.end, item.acc);
      windows.push(window);
    }
    countEvents(window, item.count, clock);
  }
  state.windows = windows;
}
