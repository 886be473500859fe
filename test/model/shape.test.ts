import { describe, expect, test } from 'vitest';
import * as m from '../../lib/index.ts';
import { decoderFor, fieldsOf, layoutOf } from '../../lib/model/combiners/layout.ts';
import { reducerOf } from '../../lib/model/combiners/record.ts';
import { planOf } from '../../lib/model/plan.ts';
import { conflicts, shapeOf } from '../../lib/model/shape.ts';

const own = (version) =>
  m.combiner({ create: () => ({ a: 0, b: [] }), add: (acc) => acc, merge: (acc) => acc, version });

describe('a change of shape', () => {
  const shape = (combiners, windows = m.fixed('1m'), options = {}, keyGroups = undefined) =>
    shapeOf(planOf(m.events().window(windows, options).combine(combiners)), keyGroups);
  const fields = { n: m.count(), 'a, "b": {': own('1, 2') };
  const minute = m.fixed('1m');

  test.each([
    ['a field added', shape({ ...fields, most: m.top(3) }), []],
    ['a field dropped', shape({ n: m.count() }), []],
    ['lateness', shape(fields, minute, { allowedLateness: '1h' }), []],
    ['the trigger', shape(fields, minute, { trigger: m.repeatedly(m.afterCount(1)) }), []],
    ['the window', shape(fields, m.fixed('2m')), ['the window']],
    ['accumulation', shape(fields, minute, { accumulation: 'discarding' }), ['the accumulation']],
    ['keyGroups', shape(fields, minute, {}, 4), ['keyGroups']],
    ['no record', shape(m.count()), ['the combiner']],
    ["a field's combiner", shape({ ...fields, n: m.sum() }), ['the combiner of the field "n"']],
    ["a field's version", shape({ 'a, "b": {': own(3) }), ['the combiner of the field "a, \\"b\\": {"']],
  ])('%s', (_, changed, expected) => {
    expect(conflicts(shape(fields), changed)).toEqual(expected);
    expect(conflicts(changed, shape(fields))).toEqual(expected);
  });

  test('a record whose signature cannot be taken apart can only stay as it is', () => {
    const odd = { x: own(':-(') };
    expect(fieldsOf(reducerOf(odd).signature)).toBeUndefined();
    expect(conflicts(shape(odd), shape(odd))).toEqual([]);
    expect(conflicts(shape(odd), shape({ ...odd, n: m.count() }))).toEqual(['the combiner']);
  });
});

describe('a record reads what another stored', () => {
  const [both, countOnly, withMax] = [
    { n: m.count(), total: m.sum() },
    { n: m.count() },
    { a: m.min(), n: m.count(), total: m.max() },
  ].map(reducerOf);
  const add = (reducer, acc, ...numbers) =>
    numbers.reduce((sofar, number) => reducer.add(sofar, reducer.read(number, 0)), acc);
  const pass = (from, acc, to) =>
    decoderFor(to, layoutOf(from.signature))(JSON.parse(JSON.stringify(from.encode(acc))));
  const told = (reducer, acc) => [reducer.extract(acc), reducer.incomplete(acc)];

  test('an added field has the later events, and stays incomplete through merges and storage', () => {
    const old = pass(countOnly, add(countOnly, countOnly.create(), 1, 2), both);
    const merged = both.merge(add(both, both.create(), 4), old);
    expect(told(both, pass(both, merged, both))).toEqual([{ n: 3, total: 4 }, ['total']]);
  });

  test('a field that is added before any event misses none', () => {
    const acc = add(both, pass(countOnly, countOnly.create(), both), 4);
    expect(told(both, acc)).toEqual([{ n: 1, total: 4 }, []]);
  });

  test('a field that is dropped and added again starts afresh', () => {
    const dropped = pass(both, add(both, both.create(), 1, 2), countOnly);
    expect(told(countOnly, dropped)).toEqual([{ n: 2 }, []]);
    expect(told(both, pass(countOnly, dropped, both))).toEqual([{ n: 2, total: 0 }, ['total']]);
  });

  test('a name that comes back with another combiner does not read the old accumulator', () => {
    const acc = add(withMax, pass(both, add(both, both.create(), 10, 20), withMax), 4);
    expect(told(withMax, acc)).toEqual([{ a: 4, n: 3, total: 4 }, ['a', 'total']]);
  });
});
