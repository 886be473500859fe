import { asCombiner, type Combiner } from '../combiner.ts';
import { requireFunction } from '../errors.ts';
import { settled } from '../reader.ts';
import { within } from './readers.ts';
import { requireCombiner } from './record.ts';

/** What is read from an event that fails the test. */
const LEFT_OUT = Symbol('left out');

type Guard<Event, Narrow extends Event> = (event: Event) => event is Narrow;

/** What a type guard lets through, or else any event. */
type Passed<Event, Test> = Test extends Guard<Event, infer Narrow> ? Narrow : Event;

/** The combiner sees only the events that pass the test. A type guard narrows their type. */
export function where<Event, Value, Test extends (event: Event) => unknown = (event: Event) => unknown>(
  test: Test & ((event: Event) => unknown),
  combiner: Combiner<NoInfer<Passed<Event, Test>>, Value>,
): Combiner<Event, Value>;
export function where(test: (event: unknown) => unknown, combiner: unknown): Combiner<unknown, unknown> {
  requireFunction('where', test, "(event) => event.type === 'purchase'");
  const inner = requireCombiner("where's second argument", combiner);
  const passes = (event: unknown): unknown => {
    try {
      return settled(test(event));
    } catch (error) {
      throw within('where', error);
    }
  };
  // The accumulator is the inner combiner's own, so a redeploy may add or drop a test, as it may a filter.
  return asCombiner({
    ...inner,
    read: (event, time) => (passes(event) ? inner.read(event, time) : LEFT_OUT),
    add: (acc, input) => (input === LEFT_OUT ? acc : inner.add(acc, input)),
  });
}
