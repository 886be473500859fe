import { END_OF_TIME, NEVER } from '../model/instant.ts';
import { earlyPart } from '../model/triggers.ts';
import { expiredUpTo, type KeyState, newWindow, type Part, type Rules, type WindowState } from './state.ts';
import { countEvents } from './trigger.ts';

/**
 * Adds a bundle, sorted by start, to windows that do not merge. Events wait in their slices until a
 * window could fire, so a key's state grows with its events and not with how far its windows overlap.
 */
export function addToSlices(
  rules: Rules,
  state: KeyState,
  bundle: readonly Part[],
  watermark: number,
  clock: number,
): void {
  if (bundle.length === 0 && state.slices.length === 0) return;
  const parts = compact(rules, bundle);
  pour(rules, state, parts, expiredUpTo(rules, state.watermark), state.watermark, clock);

  const slices = state.slices.length === 0 ? parts : compact(rules, sortByStart([...state.slices, ...parts]));
  const couldFireUpTo = earlyPart(rules.trigger) === null ? watermark : END_OF_TIME;
  pour(rules, state, slices, state.watermark, couldFireUpTo, clock);
  state.slices = slices.filter((slice) => rules.assigner.endAfter(slice.start, couldFireUpTo) !== NEVER);
}

/** Sorts in place. Parts are mostly in order already, and seeing that is far quicker than sorting. */
export function sortByStart(parts: Part[]): Part[] {
  const isInOrder = parts.every((part, at) => at === 0 || (parts[at - 1] as Part).start <= part.start);
  return isInOrder ? parts : parts.sort((a, b) => a.start - b.start);
}

/** Merges the neighbours that are of one slice. */
function compact(rules: Rules, parts: readonly Part[]): Part[] {
  const slices: Part[] = [];
  let last: Part | undefined;
  for (const part of parts) {
    if (last?.start === part.start) {
      last.acc = rules.accumulators.merge(last.acc, part.acc);
      last.count += part.count;
    } else {
      slices.push(part);
      last = part;
    }
  }
  return slices;
}

/**
 * Copies each slice into those of its windows that end in `(after, upTo]`. Slices and windows are both
 * in order, and a slice's windows are neighbours, so one pass finds them all.
 */
function pour(
  { assigner, accumulators }: Rules,
  state: KeyState,
  slices: readonly Part[],
  after: number,
  upTo: number,
  clock: number,
): void {
  if (after >= upTo || slices.length === 0) return;
  const old = state.windows;
  const windows: WindowState[] = [];
  let taken = 0;
  let first = 0;
  for (const { start, count, acc } of slices) {
    let end = assigner.endAfter(start, after);
    if (end > upTo) continue;
    while (first < windows.length && (windows[first] as WindowState).end < end) first++;
    // The windows from `first` on were found for earlier slices, and hold this one too. It may have more.
    if (first < windows.length)
      end = assigner.endAfter(start, (windows[windows.length - 1] as WindowState).end);
    for (; end <= upTo; end = assigner.endAfter(start, end)) {
      while (taken < old.length && (old[taken] as WindowState).end < end) {
        windows.push(old[taken++] as WindowState);
        first++;
      }
      const isOld = taken < old.length && (old[taken] as WindowState).end === end;
      windows.push(
        isOld
          ? (old[taken++] as WindowState)
          : newWindow(assigner.startOf(start, end), end, accumulators.create()),
      );
    }
    for (let at = first; at < windows.length; at++) {
      const window = windows[at] as WindowState;
      window.acc = accumulators.merge(window.acc, acc);
      countEvents(window, count, clock);
    }
  }
  state.windows = taken === old.length ? windows : windows.concat(old.slice(taken));
}
