// A pipeline and its firings, in words.
import { showDuration } from '../model/duration.ts';
import { END_OF_TIME } from '../model/instant.ts';
import { isKeyed, type Plan, type Stage, type Windowing } from '../model/plan.ts';
import type { PaneInfo } from '../model/records.ts';
import { earlyPart, type OnceTrigger, type Trigger } from '../model/triggers.ts';
import type { WatermarkPolicy } from '../model/watermarks.ts';
import { differsByKey, showWindows } from '../model/windows.ts';
import type { StageView } from './feed.ts';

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

export function showTrigger({ trigger, allowedLatenessMs }: Windowing): string {
  if (trigger.kind === 'repeatedly') return `repeatedly(${showOnce(trigger.of)})`;
  const early = trigger.early === null ? [] : [`early ${showOnce(trigger.early)}`];
  const late = allowedLatenessMs === 0 ? [] : [`late ${showOnce(trigger.late)}`];
  return `afterWatermark(${[...early, ...late].join(', ')})`;
}

function showPolicy(policy: WatermarkPolicy): string {
  return policy.kind === 'manual' ? 'manual()' : `${policy.kind}(lag ${showDuration(policy.lagMs)})`;
}

/** What the page says and needs to know of the stage with this number, counted from 0. */
export function viewOf({ stages, source }: Plan, number: number): StageView {
  const { windowing, reducer } = stages[number] as Stage;
  const { windows, kept, allowedLatenessMs, accumulation, fillMs, withdrawals } = windowing;
  const shown = kept ? 'the same windows' : showWindows(windows);
  const traits = [
    shown,
    showTrigger(windowing),
    `allowedLateness ${showDuration(allowedLatenessMs)}`,
    accumulation,
    fillMs && `fill ${showDuration(fillMs)}`,
    withdrawals && number === stages.length - 1 && 'withdrawals',
    number === 0 && showPolicy(source.watermark),
  ];
  return {
    label: `${shown}, ${reducer.signature}`,
    traits: traits.filter((trait) => typeof trait === 'string'),
    windows: kept || differsByKey(windows) ? null : windows,
    allowedLatenessMs,
    discarding: accumulation === 'discarding',
    fills: Boolean(fillMs),
    keyed: isKeyed(stages.slice(0, number + 1)),
  };
}

/** What a stage takes in. */
type Noun = 'event' | 'value';

function condition(trigger: OnceTrigger, noun: Noun, nested = false): string {
  switch (trigger.kind) {
    case 'afterCount': {
      // To a later stage's trigger, a withdrawal is one more value.
      const [one, many] =
        noun === 'event' ? [noun, 'events'] : ['value or withdrawal', 'values or withdrawals'];
      return trigger.n === 1 ? `a new ${one} had arrived` : `at least ${trigger.n} new ${many} had arrived`;
    }
    case 'afterDelay': {
      const rounded = trigger.alignToMs > 1 ? `, rounded up to ${showDuration(trigger.alignToMs)}` : '';
      return `${showDuration(trigger.delayMs)} had passed since the first new ${noun}${rounded}`;
    }
    default: {
      const parts = trigger.of.map((part) => condition(part, noun, true));
      const text = parts.join(trigger.kind === 'afterFirst' ? ' or ' : ' and ');
      return nested && parts.length > 1 ? `(${text})` : text;
    }
  }
}

function wasReady(trigger: OnceTrigger, noun: Noun): string {
  return `${showOnce(trigger)} fired because ${condition(trigger, noun)}.`;
}

function latePart(trigger: Trigger): OnceTrigger {
  return trigger.kind === 'repeatedly' ? trigger.of : trigger.late;
}

/** Why a pane fired, given the watermark just after it did. Stages are counted from 0. */
export function whyFired(
  { trigger, allowedLatenessMs, fillMs = 0 }: Windowing,
  pane: PaneInfo,
  watermark: number,
  { stage = 0, isEmpty = false } = {},
): string {
  if (pane.drained) return 'A drain closed the window before it had expired, and sent what it held.';
  const noun = stage === 0 ? 'event' : 'value';
  const subject = stage === 0 ? 'The watermark' : "This stage's watermark";
  const ended = watermark >= END_OF_TIME && pane.last;
  const lateness = showDuration(allowedLatenessMs);
  const filled = `The window has no ${noun}s, but ends within fill (${showDuration(fillMs)}) of one that has.`;
  if (pane.timing === 'early') {
    const early = earlyPart(trigger);
    return `${subject} had not reached the window's end${early === null ? '.' : `, but ${wasReady(early, noun)}`}`;
  }
  if (pane.timing === 'on_time') {
    const passed =
      stage === 0
        ? "The watermark passed the window's end, so no more of its events were expected."
        : `${subject} passed the window's end, so all of stage ${stage}'s on-time panes for it had come.`;
    const cause = ended ? 'The stream ended, which takes the watermark past every window.' : passed;
    const future = pane.last ? 'The window is closed for good.' : `Late ${noun}s count for ${lateness} more.`;
    return [cause, ...(isEmpty && fillMs > 0 ? [filled] : []), future].join(' ');
  }
  const past = `${subject} was already past the window's end.`;
  if (isEmpty && pane.first) return `${past} ${filled} That one's first ${noun} came late.`;
  if (!pane.last) return `${past} ${wasReady(latePart(trigger), noun)}`;
  const cause = ended ? 'The stream ended' : `${subject} got ${lateness} past the window's end`;
  return `${cause}, so the window expired and sent the ${noun}s that were in no pane yet.`;
}

/** Why earlier panes were taken back with none in their place. */
export function whyWithdrawn(cause: 'dropped' | 'vacated' | 'outgrown', stage: number): string {
  const why = {
    dropped: "The window's value changed, and the steps after the aggregation gave nothing for the new one",
    vacated: `The window has nothing left from stage ${stage}, and no fill reaches it`,
    outgrown: `The session has grown past the end of an earlier pane, and stage ${stage + 2} cannot wait for the next`,
  }[cause];
  return `${why}. So what it had sent is taken back.`;
}
