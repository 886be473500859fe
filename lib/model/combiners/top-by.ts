import { asCombiner, type Combiner } from '../combiner.ts';
import { requireFunction } from '../errors.ts';
import type { Json } from '../json.ts';
import { copyValue, decodeValue, encodeValue } from '../stored-value.ts';
import { requirePlaces } from './extremes.ts';
import { compareSortKeys, type SortKey, sortKeyOf } from './order.ts';
import { numberReader, valueReader } from './readers.ts';

/** The event is a private copy that never changes, so it can be shared. */
interface Ranked {
  readonly score: number;
  readonly event: unknown;
  /** Worked out at its first tie. */
  tie: SortKey | undefined;
}

function isAhead(a: Ranked, b: Ranked): boolean {
  if (a.score !== b.score) return a.score > b.score;
  a.tie ??= sortKeyOf(a.event);
  b.tie ??= sortKeyOf(b.event);
  return compareSortKeys(a.tie, b.tie) < 0;
}

/** The index of the first that `next` is ahead of. */
function placeOf(best: readonly Ranked[], next: Ranked): number {
  let low = 0;
  let high = best.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isAhead(next, best[middle] as Ranked)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The `n` events with the greatest `fn`, greatest first. Ties go by the events' contents, not their order. */
export function topBy<Event>(n: number, fn: (event: Event) => number): Combiner<Event, Event[]> {
  requirePlaces('topBy', n);
  requireFunction('topBy', fn, '(event) => event.amount');
  const scoreOf = numberReader('topBy', fn);
  const copyOf = valueReader<Event>('topBy');
  const add = (best: Ranked[], next: Ranked): Ranked[] => {
    if (best.length === n) {
      if (!isAhead(next, best[n - 1] as Ranked)) return best;
      best.pop();
    }
    best.splice(placeOf(best, next), 0, next);
    return best;
  };
  return asCombiner<Event, Event[], Ranked[], Ranked>({
    signature: `topBy(${n})`,
    small: false,
    read: (event) => ({ score: scoreOf(event), event: copyOf(event), tie: undefined }),
    create: () => [],
    add,
    merge: (into, other) => other.reduce(add, into),
    extract: (best) => best.map(({ event }) => copyValue(event) as Event),
    encode: (best) => best.map(({ score, event }) => [score, encodeValue(event)]),
    decode: (stored) =>
      (stored as [number, Json][]).map(([score, event]) => ({
        score,
        event: decodeValue(event),
        tie: undefined,
      })),
  });
}
