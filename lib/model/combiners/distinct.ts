import { asCombiner, type Combiner } from '../combiner.ts';
import { idReader, type ValueId } from './readers.ts';

/** The exact number of different JSON values. It stores them all; `approxDistinct` does not. */
export function distinct<Event = unknown>(fn?: (event: Event) => unknown): Combiner<Event, number | null> {
  return asCombiner<Event, number | null, Set<ValueId>, ValueId>({
    signature: 'distinct',
    small: false,
    grows: true,
    read: idReader('distinct', fn),
    create: () => new Set(),
    add: (seen, id) => seen.add(id),
    merge(into, other) {
      for (const id of other) into.add(id);
      return into;
    },
    extract: (seen) => seen.size || null,
    encode: (seen) => [...seen],
    decode: (stored) => new Set(stored as ValueId[]),
  });
}
