// A pipeline and its firings, in words.
import { showDuration } from '../model/duration.ts';
import { END_OF_TIME } from '../model/instant.ts';
import type { Plan, Windowing } from '../model/plan.ts';
import type { PaneInfo } from '../model/records.ts';
import { earlyPart, type OnceTrigger, type Trigger } from '../model/triggers.ts';
import type { WatermarkPolicy } from '../model/watermarks.ts';
import { showWindows } from '../model/windows.ts';

function showOnce(trigger: OnceTrigger): string {
  switch (trigger.kind) {
    case 'afterCount':
      return `afterCount(${trigger.n})`;
    case 'afterDelay': {
      const aligned = trigger.alignToMs > 1 ? `, alignTo ${showDuration(trigger.alignToMs)}` : '';
      return `afterDelay(${showDuration(trigger.delayMs)}${aligned})`;
    }
    default:
      return `${trigger.kind}(${trigger.of.map(showOnce).join(', ')})`;
  }
}

function showTrigger({ trigger, allowedLatenessMs }: Windowing): string {
  if (trigger.kind === 'repeatedly') return `repeatedly(${showOnce(trigger.of)})`;
  const early = trigger.early === null ? [] : [`early ${showOnce(trigger.early)}`];
  const late = allowedLatenessMs === 0 ? [] : [`late ${showOnce(trigger.late)}`];
  return `afterWatermark(${[...early, ...late].join(', ')})`;
}

function showPolicy(policy: WatermarkPolicy): string {
  return policy.kind === 'manual' ? 'manual()' : `${policy.kind}(lag ${showDuration(policy.lagMs)})`;
}

export function traitsOf({ stages: [{ windowing }], source }: Plan): string[] {
  return [
    showWindows(windowing.windows),
    showTrigger(windowing),
    `allowedLateness ${showDuration(windowing.allowedLatenessMs)}`,
    windowing.accumulation,
    showPolicy(source.watermark),
  ];
}

function condition(trigger: OnceTrigger, nested = false): string {
  switch (trigger.kind) {
    case 'afterCount':
      return trigger.n === 1 ? 'a new event had arrived' : `at least ${trigger.n} new events had arrived`;
    case 'afterDelay': {
      const rounded = trigger.alignToMs > 1 ? `, rounded up to ${showDuration(trigger.alignToMs)}` : '';
      return `${showDuration(trigger.delayMs)} had passed since the first new event${rounded}`;
    }
    default: {
      const parts = trigger.of.map((part) => condition(part, true));
      const text = parts.join(trigger.kind === 'afterFirst' ? ' or ' : ' and ');
      return nested && parts.length > 1 ? `(${text})` : text;
    }
  }
}

function wasReady(trigger: OnceTrigger): string {
  return `${showOnce(trigger)} fired because ${condition(trigger)}.`;
}

function latePart(trigger: Trigger): OnceTrigger {
  return trigger.kind === 'repeatedly' ? trigger.of : trigger.late;
}

/** Why a pane fired, given the watermark just after it did. */
export function whyFired(
  { trigger, allowedLatenessMs }: Windowing,
  pane: PaneInfo,
  watermark: number,
): string {
  const ended = watermark >= END_OF_TIME && pane.last;
  const lateness = showDuration(allowedLatenessMs);
  if (pane.timing === 'early') {
    const early = earlyPart(trigger);
    return `The watermark had not reached the window's end${early === null ? '.' : `, but ${wasReady(early)}`}`;
  }
  if (pane.timing === 'on_time') {
    const cause = ended
      ? 'The stream ended, which takes the watermark past every window.'
      : "The watermark passed the window's end, so no more of its events were expected.";
    return `${cause} ${pane.last ? 'The window is closed for good.' : `Late events count for ${lateness} more.`}`;
  }
  if (!pane.last) return `The watermark was already past the window's end. ${wasReady(latePart(trigger))}`;
  const cause = ended ? 'The stream ended' : `The watermark got ${lateness} past the window's end`;
  return `${cause}, so the window expired and sent the events that were in no pane yet.`;
}
