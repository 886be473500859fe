import { type Combiner, combiner } from 'mullion';

/** Every event that has the greatest score. `topBy(1, score)` would keep only one of a tie. */
export function greatest<Event>(score: (event: Event) => number): Combiner<Event, Event[]> {
  const best = ([event]: Event[]): number => (event === undefined ? -Infinity : score(event));
  const merge = (a: Event[], b: Event[]): Event[] => {
    if (best(a) !== best(b)) return best(a) > best(b) ? a : b;
    for (const event of b) a.push(event);
    return a;
  };
  return combiner({ create: (): Event[] => [], add: (held, event: Event) => merge(held, [event]), merge });
}
