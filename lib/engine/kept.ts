import { expiredUpTo, type KeyState, newWindow, type Part, type Rules, type WindowState } from './state.ts';
import { countEvents } from './trigger.ts';

/**
 * Adds a bundle whose parts each come with their window, as that of the stage before or of their key's calendar.
 * Only those with equal bounds meet.
 */
export function addToKept(rules: Rules, state: KeyState, bundle: readonly Part[], clock: number): void {
  if (bundle.length === 0) return;
  const expired = expiredUpTo(rules, state.watermark);
  const windows: WindowState[] = [];
  // The sort is stable, so a window comes ahead of its parts.
  for (const item of [...state.windows, ...bundle].sort((a, b) => a.end - b.end || a.start - b.start)) {
    if (!('count' in item)) {
      windows.push(item);
      continue;
    }
    if (item.end <= expired) continue;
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
