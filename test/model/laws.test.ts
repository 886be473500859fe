import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { groupReducer } from '../../lib/model/combiners/group.ts';
import * as c from '../../lib/model/combiners/index.ts';
import { reducerOf } from '../../lib/model/combiners/record.ts';
import { accumulate, reloaded, storedText } from './reducers.ts';

type Event = { at: number; x: number; v: unknown };

const x = (event: Event) => event.x;
const v = (event: Event) => event.v;
const at = (event: Event) => event.at;
const place = ({ x }: Event) => (x > 3 ? String(x) : Number.isInteger(x / 2) ? BigInt(x / 2) : Math.sign(x));

/** A number that has lost digits is refused as a distinct value, which values.test.ts shows. */
const keepsItsDigits = (json: string) => !/(?<![.\d])\d{16}/.test(json);

const event = fc.record(
  {
    // Few times, so that many events tie.
    at: fc.integer({ min: -2, max: 2 }),
    x: fc.oneof(
      fc.integer({ min: -5, max: 5 }),
      fc.maxSafeInteger(),
      fc.integer().map((cents) => cents / 100),
      fc.double({ noNaN: true, noDefaultInfinity: true }),
    ),
    v: fc.oneof(
      fc.constantFrom(1, '1', null, '', '\0', '\ud800'),
      fc.json({ maxDepth: 2 }).filter(keepsItsDigits).map(JSON.parse),
    ),
  },
  { noNullPrototype: true },
);
const batch = fc.array(event, { maxLength: 8 });

function forAll(check: (a: Event[], b: Event[], d: Event[]) => void) {
  fc.assert(fc.property(batch, batch, batch, check), { seed: 1, numRuns: 60 });
}

const tally = c.combiner({
  create: () => ({ byTime: new Map<number, bigint>(), seen: new Set<number>() }),
  add(acc, { at }: Event) {
    acc.byTime.set(at, (acc.byTime.get(at) ?? 0n) + 1n);
    acc.seen.add(at);
    return acc;
  },
  // Changes and returns its second argument, which is the harder case.
  merge(a, b) {
    for (const [at, n] of a.byTime) b.byTime.set(at, (b.byTime.get(at) ?? 0n) + n);
    for (const at of a.seen) b.seen.add(at);
    return b;
  },
});

const combiners = {
  count: c.count(),
  sum: c.sum(x),
  min: c.min(x),
  max: c.max(x),
  mean: c.mean(x),
  stddev: c.stddev(x),
  first: c.first(v),
  latest: c.latest(v),
  firstBy: c.first(v, { by: place }),
  latestBy: c.latest(v, { by: place }),
  top: c.top(3, x),
  topBy: c.topBy(3, at),
  where: c.where((event: Event) => event.x > 0, c.distinct(v)),
  distinct: c.distinct(v),
  approxDistinct: c.approxDistinct(v),
  quantiles: c.quantiles([0, 0.3, 0.5, 1], x),
  combiner: tally,
};

describe.each([
  ...Object.entries(combiners).map(([name, combiner]) => [name, reducerOf(combiner)] as const),
  ['a record of them all', reducerOf(combiners)] as const,
  ['groupByKey', groupReducer] as const,
])('%s', (name, reducer) => {
  const of = (...batches: Event[][]) => accumulate(reducer, batches.flat(), at);

  test('gives one value however events are split, merged and stored', () => {
    forAll((a, b, d) => {
      const whole = reducer.extract(of(a, b, d));
      const load = (events: Event[]) => reloaded(reducer, of(events));
      expect(reducer.extract(reducer.merge(reducer.merge(of(a), of(b)), of(d)))).toEqual(whole);
      expect(
        reducer.extract(reducer.merge(load(a), reloaded(reducer, reducer.merge(load(b), load(d))))),
      ).toEqual(whole);
    });
  });

  // Events that tie in a group stay in order of arrival.
  if (name !== 'groupByKey') {
    test('gives one value in any order', () => {
      forAll((a, b) => {
        const whole = reducer.extract(of(a, b));
        expect(reducer.extract(reducer.merge(of(b), of(a)))).toEqual(whole);
        expect(reducer.extract(of([...a, ...b].reverse()))).toEqual(whole);
      });
    });
  }

  test('leaves an accumulator as it was when it is merged from or extracted', () => {
    forAll((a, b, d) => {
      const other = of(b);
      const before = storedText(reducer, other);
      for (let into of [reducer.merge(of(a), other), reducer.merge(reducer.create(), other)]) {
        for (const next of d) into = reducer.add(into, reducer.read(next, next.at));
        reducer.merge(into, of(d));
      }
      vandalise(reducer.extract(other));
      expect(storedText(reducer, other)).toBe(before);
    });
  });
});

function vandalise(value: unknown) {
  if (typeof value !== 'object' || value === null) return;
  if (value instanceof Map || value instanceof Set) return value.clear();
  for (const item of Object.values(value)) vandalise(item);
  Object.assign(value, { 0: 'spoilt' });
}

test('no events give 0, an empty list or null', () => {
  const { combiner: _, ...builtIn } = combiners;
  const reducer = reducerOf(builtIn);
  expect(reducer.extract(reloaded(reducer, reducer.create()))).toEqual({
    ...{ count: 0, sum: 0, top: [], quantiles: [] },
    ...{ min: null, max: null, mean: null, stddev: null, first: null, latest: null },
    ...{ distinct: null, approxDistinct: null },
    ...{ firstBy: null, latestBy: null, topBy: [], where: null },
  });
});

// Tables in use hold these. A change here needs a new signature, not a new expectation.
test.each([
  ['count', 'count', '3'],
  ['sum', 'sum', '[1.942890293094024e-16,7.3]'],
  ['min', 'min', '0.1'],
  ['max', 'max', '7'],
  ['mean', 'mean', '[3,[1.942890293094024e-16,7.3]]'],
  [
    'stddev',
    'stddev',
    '[3,[1.942890293094024e-16,7.3],[1.5792625543975334e-31,2.8477220581635264e-15,49.05]]',
  ],
  ['first', 'first', '[1,"a"]'],
  ['latest', 'latest', '[3,{"b":null}]'],
  ['latestBy', 'latest', '[3,{"b":null},"7"]'],
  [
    'topBy',
    'topBy(3)',
    '[[3,{"at":3,"x":7,"v":{"b":null}}],[2,{"at":2,"x":0.2,"v":1}],[1,{"at":1,"x":0.1,"v":"a"}]]',
  ],
  ['top', 'top(3)', '[7,0.2,0.1]'],
  ['distinct', 'distinct', '["a",1,"\\u0000{\\"b\\":null}"]'],
  ['approxDistinct', 'approxDistinct', '"jbkqCbohZC4JCCD"'],
  ['quantiles', 'quantiles', '[0.1,7,39878,1,37,1,189,1]'],
  [
    'combiner',
    'combiner({byTime: Map, seen: Set})',
    '{"byTime":{"$":["Map",[[1,{"$":["bigint","1"]}],[2,{"$":["bigint","1"]}],[3,{"$":["bigint","1"]}]]]},"seen":{"$":["Set",[1,2,3]]}}',
  ],
] as const)('the stored form of %s stays as it is', (name, signature, text) => {
  const reducer = reducerOf(combiners[name]);
  const events = [
    { at: 1, x: 0.1, v: 'a' },
    { at: 2, x: 0.2, v: 1 },
    { at: 3, x: 7, v: { b: null } },
  ];
  const acc = accumulate(reducer, events, at);
  expect([reducer.signature, storedText(reducer, acc)]).toEqual([signature, text]);
  expect(reducer.extract(reducer.decode(JSON.parse(text)))).toEqual(reducer.extract(acc));
});
