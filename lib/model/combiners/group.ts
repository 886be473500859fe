import { asCombiner, type Reducer } from '../combiner.ts';
import type { Json } from '../json.ts';
import { copyValue, decodeValue, encodeValue } from '../stored-value.ts';
import { type Timed, timedReader } from './readers.ts';

/** Stored as time, event, time, event. A time is the step from the one before, or in a string, the instant. */
function encode(events: readonly Timed[]): Json {
  const stored: Json[] = [];
  let previous = 0;
  for (const { time, value } of events) {
    const step = time - previous;
    stored.push(Number.isSafeInteger(step) ? step : String(time), encodeValue(value));
    previous = time;
  }
  return stored;
}

function decode(stored: Json): Timed[] {
  const items = stored as Json[];
  const events: Timed[] = [];
  let time = 0;
  for (let i = 0; i < items.length; i += 2) {
    const step = items[i];
    time = typeof step === 'number' ? time + step : Number(step);
    events.push({ time, value: decodeValue(items[i + 1] as Json) });
  }
  return events;
}

/** Keeps events as they arrive, and gives them in event-time order. In a merge, `other` arrived later. */
export const groupReducer: Reducer = asCombiner<unknown, unknown[], Timed[], Timed>({
  signature: 'groupByKey',
  small: false,
  grows: true,
  read: timedReader('groupByKey'),
  create: () => [],
  add(events, event) {
    events.push(event);
    return events;
  },
  merge(into, other) {
    for (const event of other) into.push(event);
    return into;
  },
  extract: (events) => events.toSorted((a, b) => a.time - b.time).map(({ value }) => copyValue(value)),
  encode,
  decode,
}).reducer;
