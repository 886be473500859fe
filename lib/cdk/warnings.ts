// Pipelines that deploy, but may not do there what they do on a file.
import { showDuration } from '../model/duration.ts';
import { DEFAULT_REPEAT_HORIZON_MS, hasStep, type Plan } from '../model/plan.ts';
import { longestMs } from '../model/windows.ts';

/** An event with no time of its own gets another each time that it is sent, and a busy key's ids are found by time. */
function idWithoutTime({ source, stages: [{ before, windowing }] }: Plan): string | undefined {
  if (source.id === undefined || source.time !== undefined || hasStep(before, 'withTimestamps'))
    return undefined;
  const { windows, allowedLatenessMs } = windowing;
  const openMs = windows.kind === 'sessions' ? Infinity : longestMs(windows) + allowedLatenessMs;
  if (source.repeatHorizonMs !== DEFAULT_REPEAT_HORIZON_MS || openMs <= source.repeatHorizonMs)
    return undefined;
  const example = openMs === Infinity ? '1d' : showDuration(openMs);
  return (
    `The pipeline has an id but no time, so on a busy key an event that is sent again after more than ` +
    `${showDuration(source.repeatHorizonMs)} can count twice. Name the field that has the event's own time, as in ` +
    `events({ time: 'at' }), or say how late a repeat can come, as in events({ repeatHorizon: '${example}' }). ` +
    'See docs/guarantees.md#repeats.'
  );
}

/** Each message by the id with which an app can acknowledge it. */
export function warningsOf(plan: Plan): Record<string, string> {
  const message = idWithoutTime(plan);
  return message === undefined ? {} : { 'mullion:idWithoutTime': message };
}
