import { expect, test } from 'vitest';
import { combiner } from '../../lib/model/combiners/index.ts';
import { reducerOf } from '../../lib/model/combiners/record.ts';
import { Rejection } from '../../lib/model/errors.ts';
import { accumulate, combined, reloaded } from './reducers.ts';

const plus = (a, b) => a + b;
const into = (target, source) => Object.assign(target, { n: target.n + source.n });
const SHARED = { n: 0 };

test.each([
  ['are pure', { add: (a, b) => ({ n: a.n + b.n }), merge: (a, b) => ({ n: a.n + b.n }) }],
  ['change their first argument', { add: into, merge: into }],
  ['change their second argument', { add: (a, b) => into(b, a), merge: (a, b) => into(b, a) }],
  ['return nothing', { add: (a, b) => void into(a, b), merge: (a, b) => void into(a, b) }],
  ['start from one shared object', { create: () => SHARED, add: into, merge: into }],
  ['change it as they extract', { add: into, merge: into, extract: (acc) => ({ n: acc.n++ }) }],
])('one slice serves many windows and panes when the functions %s', (_, functions) => {
  const reducer = reducerOf(combiner({ create: () => ({ n: 0 }), ...functions }));
  const events = [{ n: 1 }, { n: 2 }];
  const slice = accumulate(reducer, events);
  const windows = [10, 20].map((n) =>
    reducer.merge(reducer.merge(reducer.create(), slice), accumulate(reducer, [{ n }])),
  );
  const values = [...windows, slice, ...windows].map((acc) => reducer.extract(acc));
  expect(values).toEqual([13, 23, 3, 13, 23].map((n) => ({ n })));
  expect(events).toEqual([{ n: 1 }, { n: 2 }]);
});

test.each([
  ['throws', (_, event) => event.cart.price, /^combiner: add: .*price/],
  ['gives NaN', (acc, event) => acc + event.price, 'combiner: add: NaN is not a finite number'],
  ['buries an infinity', () => new Map([['a', [1 / 0]]]), 'Infinity is not a finite number'],
  ['gives an instance', () => /a/, '/a/ is an instance of a class, which cannot be stored'],
  ['forgets to return', () => {}, 'it returned undefined. Return the new accumulator'],
  ['is async', async () => 1, 'returned a promise'],
])('an event is rejected before it is added if add %s', (_, add, reason) => {
  const reducer = reducerOf(combiner({ create: () => 0, add, merge: plus }));
  expect(() => reducer.read({}, 0)).toThrow(Rejection);
  expect(() => reducer.read({}, 0)).toThrow(reason);
});

test('an accumulator may start at an infinity and stay there', () => {
  const leastPositive = combiner({
    create: () => ({ least: Infinity }),
    add: (acc, x: number) => (x > 0 ? { least: Math.min(acc.least, x) } : acc),
    merge: (a, b) => (a.least < b.least ? a : b),
  });
  expect(combined(leastPositive, [-1, 3, 2])).toEqual({ least: 2 });
  // It has no answer yet, as `min` has none for no events.
  expect(combined(leastPositive, [-1])).toBeNull();
});

test('an event may be an instance of a class, so long as the accumulator is not', () => {
  const hosts = combiner({ create: () => '', add: (acc, url: URL) => acc + url.host, merge: plus });
  expect(combined(hosts, [new URL('https://example.com/a')])).toBe('example.com');
});

const refuse = () => {
  throw new Error('too many');
};

test.each([
  ['add throws', { add: (n) => (n === 0 ? 1 : refuse()) }, 'combiner: add: too many'],
  ['merge throws', { merge: refuse }, 'combiner: merge: too many'],
  ['merge gives an instance', { merge: () => /a/ }, 'combiner: /a/ is an instance of a class'],
])('if %s later on, the pane is rejected, whether or not it was stored', (_, functions, reason) => {
  const reducer = reducerOf(combiner({ create: () => 0, add: plus, merge: plus, ...functions }));
  const acc = reducer.merge(accumulate(reducer, [1]), accumulate(reducer, [1, 1]));
  for (const failed of [acc, reducer.merge(reducer.create(), reloaded(reducer, acc))]) {
    expect(() => reducer.extract(failed)).toThrow(Rejection);
    expect(() => reducer.extract(failed)).toThrow(reason);
  }
});

test('an accumulator that looks like a stored failure is not one', () => {
  expect(combined(combiner({ create: () => ({ $: 'text' }), add: (a) => a, merge: (a) => a }), [1])).toEqual({
    $: 'text',
  });
});

test.each([
  [0, undefined, 'combiner(number)'],
  [0, 2, 'combiner(number, version 2)'],
  [null, undefined, 'combiner(null)'],
  [[], undefined, 'combiner(Array)'],
  [{ seen: new Set(), cents: { n: 0n } }, undefined, 'combiner({cents: {n: bigint}, seen: Set})'],
])('the signature holds the shape of %o and the version', (start, version, signature) => {
  expect(reducerOf(combiner({ create: () => start, add: plus, merge: plus, version })).signature).toBe(
    signature,
  );
});
