import type { Settings } from '../../aws/environment.ts';
import { type Doubt, isFailure, SLOW_MS } from '../../engine/doubts.ts';
import type { Frontier } from '../../engine/frontier.ts';
import { showDuration } from '../../model/duration.ts';
import { isoOrNull } from '../../model/instant.ts';
import { patienceOf } from '../terms.ts';

type Held = ['retry' | 'backlog', string];

/** How the input queue holds the watermark, if it does so for longer than it always must. */
export function heldByQueue(
  { doubts, awaited, at, prompt, careful }: Frontier,
  settings: Settings,
): Held | undefined {
  const first = (wanted: Doubt['cause']): Doubt | undefined => doubts.find(({ cause }) => cause === wanted);
  const since = (time: number): string => isoOrNull(time) ?? 'the start';
  const failed = doubts.find(isFailure);
  if (failed) {
    const limit = showDuration(settings.maxHoldMs);
    const sent = since(failed.sentAt + 1);
    return [
      'retry',
      `A message sent at ${sent} failed. The watermark waits for it through any outage, or for ${limit} while other messages succeed.`,
    ];
  }
  // The last few heartbeats are always on their way.
  const usual = 3 + patienceOf(settings).keptMs / settings.tickMs;
  const overdue = awaited.find((beat) => at - beat > SLOW_MS || awaited.length > usual);
  if (overdue !== undefined || first('count'))
    return [
      'backlog',
      `Messages that were in the input queue at ${since(overdue ?? prompt)} have not come through yet.`,
    ];
  const older = `so messages sent after ${since(careful)} may still be to come.`;
  if (first('backlog')) return ['backlog', `Old messages have been coming out of the input queue, ${older}`];
  if (first('outage')) return ['backlog', `Nothing came out of the input queue for minutes, ${older}`];
  if (first('upgrade')) return ['backlog', `The version before this one hid messages for minutes, ${older}`];
  if ((first('again')?.sentAt ?? Infinity) <= careful)
    return ['retry', `Messages have been coming out of the input queue a second time, ${older}`];
  return undefined;
}
