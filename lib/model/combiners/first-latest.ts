import { asCombiner, type Combiner } from '../combiner.ts';
import { Rejection, requireFunction, requireKnownOptions, show } from '../errors.ts';
import type { Json } from '../json.ts';
import { hasLostDigits } from '../json.ts';
import { copyValue, decodeValue, encodeValue } from '../stored-value.ts';
import { compare, compareValues } from './order.ts';
import { type Timed, valueReader } from './readers.ts';

type Place = number | bigint | string;

interface Options<Event> {
  /** Orders the events of one millisecond: a finer time, say, or a sequence number. */
  readonly by?: (event: Event) => Place;
}

interface Placed extends Timed {
  /** What `by` gave, if the pipeline had one when the event was read. */
  readonly place: Place | undefined;
}

const rankOf = (place: Place | undefined): number =>
  place === undefined ? 0 : typeof place === 'string' ? 2 : 1;

function comparePlaced(a: Placed, b: Placed): number {
  return (
    a.time - b.time ||
    rankOf(a.place) - rankOf(b.place) ||
    compare(a.place ?? 0, b.place ?? 0) ||
    compareValues(a.value, b.value)
  );
}

function placeReader<Event>(name: string, options: Options<Event>): (event: Event) => Place | undefined {
  requireKnownOptions(name, options, ['by']);
  const { by } = options;
  if (by === undefined) return () => undefined;
  requireFunction(`${name}: by`, by, '(event) => event.sequence');
  return (event) => {
    const place = by(event);
    // A long integer may come as a number or as a bigint, and has one place either way.
    if (typeof place === 'number' && hasLostDigits(place)) return BigInt(String(place));
    if (Number.isFinite(place) || typeof place === 'bigint' || typeof place === 'string') return place;
    throw new Rejection(`${name}: by must give a finite number, a bigint or text, but gave ${show(place)}`);
  };
}

function byTime<Event, Value>(
  name: 'first' | 'latest',
  fn?: (event: Event) => Value,
  options: Options<Event> = {},
): Combiner<Event, Value | null> {
  const direction = name === 'first' ? -1 : 1;
  const [copyOf, placeOf] = [valueReader(name, fn), placeReader(name, options)];
  const keep = (held: Placed | null, next: Placed | null): Placed | null => {
    if (held === null || next === null) return held ?? next;
    return direction * comparePlaced(next, held) > 0 ? next : held;
  };
  return asCombiner<Event, Value | null, Placed | null, Placed>({
    signature: name,
    // It holds one value, but that may be as big as an event.
    small: false,
    read: (event, time) => ({ time, value: copyOf(event), place: placeOf(event) }),
    create: () => null,
    add: keep,
    merge: keep,
    extract: (held) => copyValue(held?.value ?? null) as Value | null,
    encode(held) {
      if (held === null) return null;
      const stored = [held.time, encodeValue(held.value)];
      return held.place === undefined ? stored : [...stored, encodeValue(held.place)];
    },
    decode(stored) {
      if (stored === null) return null;
      const [time, value, place] = stored as [number, Json, Json];
      return { time, value: decodeValue(value), place: decodeValue(place) as Place | undefined };
    },
  });
}

/** The value of the event that happened first; in a tie, the least `by`, then the least value. Null for no events. */
export function first<Event>(): Combiner<Event, Event | null>;
export function first<Event, Value>(
  fn: (event: Event) => Value,
  options?: Options<Event>,
): Combiner<Event, Value | null>;
export function first<Event, Value>(
  fn?: (event: Event) => Value,
  options?: Options<Event>,
): Combiner<Event, Value | null> {
  return byTime('first', fn, options);
}

/** The value of the event that happened last; in a tie, the greatest `by`, then the greatest value. Null for no events. */
export function latest<Event>(): Combiner<Event, Event | null>;
export function latest<Event, Value>(
  fn: (event: Event) => Value,
  options?: Options<Event>,
): Combiner<Event, Value | null>;
export function latest<Event, Value>(
  fn?: (event: Event) => Value,
  options?: Options<Event>,
): Combiner<Event, Value | null> {
  return byTime('latest', fn, options);
}
