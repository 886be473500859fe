import { asCombiner, type Combiner } from '../combiner.ts';
import { ConfigError, show } from '../errors.ts';
import { identity, numberReader } from './readers.ts';

function extreme<Event>(name: 'min' | 'max', fn?: (event: Event) => number): Combiner<Event, number | null> {
  const better = Math[name];
  const add = (best: number | null, x: number): number => (best === null ? x : better(best, x));
  return asCombiner<Event, number | null, number | null, number>({
    signature: name,
    small: true,
    read: numberReader(name, fn),
    create: () => null,
    add,
    merge: (into, other) => (other === null ? into : add(into, other)),
    extract: identity,
    encode: identity,
    decode: (stored) => stored as number | null,
  });
}

/** The least number. Null for no events. */
export function min(): Combiner<number, number | null>;
export function min<Event>(fn: (event: Event) => number): Combiner<Event, number | null>;
export function min<Event>(fn?: (event: Event) => number): Combiner<Event, number | null> {
  return extreme('min', fn);
}

/** The greatest number. Null for no events. */
export function max(): Combiner<number, number | null>;
export function max<Event>(fn: (event: Event) => number): Combiner<Event, number | null>;
export function max<Event>(fn?: (event: Event) => number): Combiner<Event, number | null> {
  return extreme('max', fn);
}

export function requirePlaces(name: 'top' | 'topBy', n: number): void {
  if (Number.isSafeInteger(n) && n >= 1) return;
  throw new ConfigError(
    `${name} takes a whole number of 1 or more, as in ${name}(3, (event) => event.amount), but got ${show(n)}.`,
  );
}

/** This many doubles take under 2.5 KB as JSON. */
const LONGEST_SMALL_TOP = 100;

/** The `n` greatest numbers, greatest first. Equal numbers each take a place. */
export function top(n: number): Combiner<number, number[]>;
export function top<Event>(n: number, fn: (event: Event) => number): Combiner<Event, number[]>;
export function top<Event>(n: number, fn?: (event: Event) => number): Combiner<Event, number[]> {
  requirePlaces('top', n);
  const add = (best: number[], x: number): number[] => {
    if (best.length === n) {
      if (x <= (best[n - 1] as number)) return best;
      best.pop();
    }
    best.splice(placeOf(best, x), 0, x);
    return best;
  };
  return asCombiner<Event, number[], number[], number>({
    signature: `top(${n})`,
    small: n <= LONGEST_SMALL_TOP,
    read: numberReader('top', fn),
    create: () => [],
    add,
    merge: (into, other) => other.reduce(add, into),
    extract: (best) => [...best],
    encode: (best) => [...best],
    decode: (stored) => [...(stored as number[])],
  });
}

/** The index of the first number less than `x`. */
function placeOf(descending: readonly number[], x: number): number {
  let low = 0;
  let high = descending.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((descending[middle] as number) < x) high = middle;
    else low = middle + 1;
  }
  return low;
}
