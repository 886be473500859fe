// Which panes of one stage fed which of the next.
import { type EventMark, FATE, nameOf, type PaneMark, type StageView } from '../feed.ts';
import type { History } from './history.ts';

/** A pane of a neighbouring stage. */
export interface Relative {
  readonly pane: PaneMark;
  /** True if another had taken its place by then, so that it no longer counted. */
  readonly superseded: boolean;
}

export function isIn([time, , key, , extra]: EventMark, pane: PaneMark): boolean {
  if (key !== pane.key) return false;
  const { window } = extra ?? {};
  return window
    ? window.start === pane.start && window.end === pane.end
    : time >= pane.start && time < pane.end;
}

/** A stage takes in what was passed to it before a tick, and its watermark waits for all that is in time. */
function hadReached(sentAt: number, wasInTime: boolean, pane: PaneMark): boolean {
  return sentAt < pane.tickedAt || (wasInTime && pane.timing !== 'early' && sentAt <= pane.firedAt);
}

/** The pane of the same key and window that came before this one. */
function paneBefore(history: History, pane: PaneMark): PaneMark | undefined {
  return history.paneNamed(nameOf({ ...pane, index: pane.index - 1 }));
}

function isCountedIn(event: EventMark, pane: PaneMark, history: History, { discarding }: StageView): boolean {
  const reached = (each: PaneMark): boolean => hadReached(event[1], event[3] === FATE.inTime, each);
  if (!isIn(event, pane) || !reached(pane)) return false;
  const before = discarding ? paneBefore(history, pane) : undefined;
  return before === undefined || !reached(before);
}

/** The panes of the stage `before` whose values had reached this pane's window when it fired. */
export function sourcesOf(pane: PaneMark, history: History, view: StageView, before: History): Relative[] {
  const sources = new Set<PaneMark>();
  for (const event of history.events) {
    const source = isCountedIn(event, pane, history, view) && before.paneNamed(event[4]?.from ?? '');
    if (source) sources.add(source);
  }
  return [...sources].map((source) => {
    const next = before.successorOf(source);
    return {
      pane: source,
      superseded: next !== undefined && hadReached(next.firedAt, next.timing !== 'late', pane),
    };
  });
}

/** For each window of the `next` stage that this pane went to, the first of its panes that had it. */
export function resultsOf(pane: PaneMark, next: History, view: StageView): Relative[] {
  if (pane.kind === 'withdrawn') return [];
  const name = nameOf(pane);
  const values = next.events.filter((event) => event[4]?.from === name);
  const results = new Map<string, Relative>();
  for (const result of next.panes) {
    const window = nameOf({ ...result, index: 0 });
    if (!results.has(window) && values.some((value) => isCountedIn(value, result, next, view)))
      results.set(window, { pane: result, superseded: false });
  }
  return [...results.values()];
}
