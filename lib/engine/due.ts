import { NEVER, START_OF_TIME } from '../model/instant.ts';
import { earlyPart, type OnceTrigger } from '../model/triggers.ts';
import { expiryOf, type KeyState, outgrown, type Rules } from './state.ts';
import { readyAt, windowReadyAt } from './trigger.ts';

/** A key needs a step when the watermark reaches `watermark`, or the clock reaches `clock`. */
export interface Due {
  readonly watermark: number;
  readonly clock: number;
}

export const NOT_DUE: Due = { watermark: NEVER, clock: NEVER };
export const DUE_NOW: Due = { watermark: NEVER, clock: START_OF_TIME };

export function isDue(due: Due, watermark: number, clock: number): boolean {
  return due.watermark <= watermark || due.clock <= clock;
}

export function earliest(a: Due, b: Due): Due {
  return { watermark: Math.min(a.watermark, b.watermark), clock: Math.min(a.clock, b.clock) };
}

/** When a key's next step could change anything, if no more events come. */
export function nextDue(rules: Rules, state: KeyState): Due {
  const [slice] = state.slices;
  let watermark = slice === undefined ? NEVER : rules.assigner.endAfter(slice.start, state.watermark);
  watermark = Math.min(watermark, state.fill?.due ?? NEVER);
  let clock = NEVER;
  for (const window of state.windows) {
    watermark = Math.min(watermark, window.end > state.watermark ? window.end : expiryOf(rules, window.end));
    for (const { end } of outgrown(window)) watermark = Math.min(watermark, end);
    clock = Math.min(clock, windowReadyAt(rules.trigger, window));
  }
  return { watermark, clock };
}

/**
 * The earliest that new events in a slice could cause a pane, whatever state their key has.
 * `feeds` is whether another stage follows.
 */
export function dueOnArrival(
  rules: Rules,
  slice: number,
  watermark: number,
  clock: number,
  feeds: boolean,
): Due {
  const end = rules.assigner.endAfter(slice, slice);
  if (end <= watermark) return DUE_NOW;
  const early = earlyPart(rules.trigger);
  // A session that returns from its late phase brings a delay that began long ago, and outgrows its last pane.
  const revives = rules.windows.kind === 'sessions' && rules.allowedLatenessMs > 0;
  if (revives && feeds && slice < watermark) return DUE_NOW;
  if (early === null) return { watermark: end, clock: NEVER };
  return revives || counts(early) ? DUE_NOW : { watermark: end, clock: readyAt(early, 0, clock) };
}

/** Whether one more event could be what a trigger is waiting for. */
function counts(trigger: OnceTrigger): boolean {
  return trigger.kind === 'afterCount' || (trigger.kind !== 'afterDelay' && trigger.of.some(counts));
}
