import { floorTo, NEVER, START_OF_TIME } from '../model/instant.ts';
import { earlyPart, type OnceTrigger, type Trigger } from '../model/triggers.ts';
import type { WindowState } from './state.ts';

/** The first clock reading at which a trigger is ready, if no more events come. */
export function readyAt(trigger: OnceTrigger, count: number, since: number): number {
  switch (trigger.kind) {
    case 'afterCount':
      return count >= trigger.n ? START_OF_TIME : NEVER;
    case 'afterDelay':
      // Rounded up to the alignment, and ready only once the clock is past that.
      return since === NEVER ? NEVER : 1 - floorTo(-since - trigger.delayMs, trigger.alignToMs);
    case 'afterFirst':
      return Math.min(...trigger.of.map((child) => readyAt(child, count, since)));
    case 'afterAll':
      return Math.max(...trigger.of.map((child) => readyAt(child, count, since)));
  }
}

/** When the window's trigger is ready by counts and delays, leaving the watermark aside. */
export function windowReadyAt(trigger: Trigger, window: WindowState): number {
  if (trigger.kind === 'afterWatermark' && window.latePhase) {
    return readyAt(trigger.late, window.lateCount, window.lateSince);
  }
  const early = earlyPart(trigger);
  return early === null ? NEVER : readyAt(early, window.earlyCount, window.earlySince);
}

/** Tells a window's trigger of new events. As in Beam, `early` and `late` both see them in either phase. */
export function countEvents(window: WindowState, count: number, clock: number): void {
  window.empty = undefined;
  window.unsent += count;
  window.earlyCount += count;
  window.lateCount += count;
  window.earlySince = Math.min(window.earlySince, clock);
  window.lateSince = Math.min(window.lateSince, clock);
}

/** Asks the trigger whether it fires, and resets it if so. */
export function fires(trigger: Trigger, window: WindowState, ended: boolean, clock: number): boolean {
  const handsOver = trigger.kind === 'afterWatermark' && ended && !window.latePhase;
  if (!handsOver && clock < windowReadyAt(trigger, window)) return false;
  if (!window.latePhase || trigger.kind === 'repeatedly') {
    window.earlyCount = 0;
    window.earlySince = NEVER;
  }
  window.lateCount = 0;
  window.lateSince = NEVER;
  window.latePhase ||= handsOver;
  return true;
}

/** Gives a merged session the trigger state of the sessions that it is made of. There may be none. */
export function mergeTriggers(
  trigger: Trigger,
  merged: WindowState,
  sources: WindowState[],
  ended: boolean,
): void {
  const phased = trigger.kind === 'afterWatermark';
  merged.latePhase = phased && ended && sources.every((source) => source.latePhase);
  // Beam marks a bare count as finished in the late phase, and restarts it when a merge revives it.
  const restarts =
    phased && trigger.early?.kind === 'afterCount' && sources.some((source) => source.latePhase);
  for (const source of sources) {
    if (merged.latePhase) {
      merged.lateCount += source.lateCount;
      merged.lateSince = Math.min(merged.lateSince, source.lateSince);
    } else if (!restarts) {
      merged.earlyCount += source.earlyCount;
      merged.earlySince = Math.min(merged.earlySince, source.earlySince);
    }
  }
}
