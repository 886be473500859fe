// What the next pane is waiting for, in words.
import { DAY, HOUR, MINUTE, SECOND, showDuration } from '../model/duration.ts';
import { isoOrNull } from '../model/instant.ts';
import type { Plan, Stage } from '../model/plan.ts';
import type { Period } from '../model/time/calendar.ts';
import { earlyPart } from '../model/triggers.ts';
import type { WatermarkPolicy } from '../model/watermarks.ts';
import { counted } from '../terminal/index.ts';
import { showTrigger } from './explain.ts';
import type { Wait } from './feed.ts';

/** How the stream stands. */
export interface Progress {
  readonly now: number;
  readonly watermark: number;
  readonly newestEventTime: number;
  readonly lastEventSentAt: number;
}

/** A wait that is shorter than this is over before it has been read. */
const SHORTEST_MS = 3 * SECOND;

const UNITS = { day: DAY, hour: HOUR, minute: MINUTE, second: SECOND } as const;

function roughly(ms: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, each]) => ms >= 1.5 * each) ?? ['second', SECOND];
  return `about ${counted(Math.round(ms / size), unit)}`;
}

function showTime(instant: number): string {
  return String(isoOrNull(instant)).replace('.000Z', 'Z');
}

/** How long the watermark takes to reach `end` if no more events come. */
export function msUntil(end: number, policy: WatermarkPolicy, progress: Progress): number {
  if (policy.kind === 'manual') return Infinity;
  const { now, watermark, newestEventTime, lastEventSentAt } = progress;
  // No policy takes the watermark nearer to the clock than its lag.
  const byClock = end + policy.lagMs - now;
  if (policy.kind === 'arrivalTime') return byClock;
  const gap = end - Math.max(watermark, newestEventTime - policy.lagMs);
  return gap <= 0 ? byClock : Math.max(byClock, Math.max(0, lastEventSentAt + policy.idleMs - now) + gap);
}

function howLong(end: number, ms: number, policy: WatermarkPolicy, now: number): string {
  if (policy.kind === 'manual') return 'With manual(), it gets there only when you move it.';
  if (policy.kind === 'arrivalTime') return `It follows the clock, so that takes ${roughly(ms)}.`;
  const { lagMs, idleMs } = policy;
  if (end + lagMs > now + ms - SECOND)
    return `It stays at least ${showDuration(lagMs)} behind the clock, so that takes ${roughly(ms)}.`;
  const later = end + lagMs > now ? '' : `An event timed ${showTime(end + lagMs)} or later takes it there. `;
  return (
    `${later}If no more events come, it takes ${roughly(ms)}: ` +
    `the watermark stands still for ${showDuration(idleMs)} after the last one, and then moves at the clock's pace.`
  );
}

/** What someone who hurries the watermark to `end` would not expect. */
function caveats({ stages }: Plan, stage: number, end: number, now: number): string[] {
  const { windowing } = stages[stage] as Stage;
  const isLast = stage === stages.length - 1;
  return [
    !isLast && `Its result then goes to stage ${stage + 2}, and only the last stage's panes are sent.`,
    isLast && earlyPart(windowing.trigger) && `Early panes come sooner, by ${showTrigger(windowing)}.`,
    end > now && 'If you move it ahead of the clock, events timed now will be late.',
  ].filter((sentence) => typeof sentence === 'string');
}

export function heedsWatermark({ windowing }: Stage): boolean {
  return windowing.trigger.kind !== 'repeatedly' && windowing.windows.kind !== 'global';
}

/** What a window of the stage with this number waits for, unless its pane is about to come. */
export function waitOf(plan: Plan, stage: number, { start, end }: Period, progress: Progress): Wait | null {
  const { windowing } = plan.stages[stage] as Stage;
  const whose = plan.stages.length > 1 ? ` of stage ${stage + 1}` : '';
  if (!heedsWatermark(plan.stages[stage] as Stage)) {
    return {
      what: `Waiting for the trigger${whose}: ${showTrigger(windowing)}.`,
      howLong: 'Its panes do not wait for the watermark.',
      action: 'end the stream',
      request: '{"end":true}',
    };
  }
  const policy = plan.source.watermark;
  const ms = msUntil(end, policy, progress);
  if (ms < SHORTEST_MS) return null;
  return {
    what: `Waiting for the watermark to reach ${showTime(end)}, the end of the window${whose} that starts at ${showTime(start)}.`,
    howLong: [howLong(end, ms, policy, progress.now), ...caveats(plan, stage, end, progress.now)].join(' '),
    action: 'move the watermark there',
    request: JSON.stringify({ time: showTime(end) }),
  };
}
