import { expiredUpTo, type KeyState, newWindow, type Part, type Rules, type WindowState } from './state.ts';
import { countEvents, mergeTriggers } from './trigger.ts';

/** Adds a bundle, sorted by start, to a key's sessions in one pass, merging all that overlap. */
export function addToSessions(rules: Rules, state: KeyState, bundle: readonly Part[], clock: number): void {
  // A part is judged by its own end, before any merge could lend it a later one.
  const expired = expiredUpTo(rules, state.watermark);
  const parts = bundle.filter((part) => part.end > expired);
  const old = state.windows;
  const sessions: WindowState[] = [];
  for (let o = 0, p = 0; o < old.length || p < parts.length; ) {
    const [firstOld, firstPart] = [o, p];
    const start = Math.min(old[o]?.start ?? Infinity, parts[p]?.start ?? Infinity);
    let end = start + 1;
    for (;;) {
      const [window, part] = [old[o], parts[p]];
      if (window !== undefined && window.start < end) {
        end = Math.max(end, window.end);
        o++;
      } else if (part !== undefined && part.start < end) {
        end = Math.max(end, part.end);
        p++;
      } else break;
    }
    const sources = old.slice(firstOld, o);
    sessions.push(join(rules, state.watermark, start, end, sources, parts.slice(firstPart, p), clock));
  }
  state.windows = sessions;
}

function join(
  rules: Rules,
  watermark: number,
  start: number,
  end: number,
  sources: WindowState[],
  parts: Part[],
  clock: number,
): WindowState {
  const { merge } = rules.accumulators;
  const [first] = sources;
  const base = (first ?? parts[0]) as WindowState | Part;
  let session = first as WindowState;
  if (first?.start !== start || first.end !== end) {
    session = newWindow(start, end, base.acc);
    for (const source of sources) {
      if (source !== base) session.acc = merge(session.acc, source.acc);
      session.unsent += source.unsent;
    }
    if (first !== undefined) session.sent = sources.flatMap((source) => source.sent);
    const merged = first !== undefined || end !== rules.assigner.endAfter(start, start);
    if (merged) mergeTriggers(rules.trigger, session, sources, watermark >= end);
  }
  for (const part of parts) {
    if (part !== base) session.acc = merge(session.acc, part.acc);
    countEvents(session, part.count, clock);
  }
  return session;
}
