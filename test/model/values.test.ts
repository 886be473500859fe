import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { groupReducer } from '../../lib/model/combiners/group.ts';
import { distinct, first, latest } from '../../lib/model/combiners/index.ts';
import { reducerOf } from '../../lib/model/combiners/record.ts';
import { Rejection } from '../../lib/model/errors.ts';
import { copyValue, decodeValue, encodeValue } from '../../lib/model/stored-value.ts';
import { accumulate, combined, reloaded } from './reducers.ts';

const reload = (value: unknown) =>
  decodeValue(JSON.parse(Buffer.from(JSON.stringify(encodeValue(value))).toString()));

describe('a stored value', () => {
  test('comes back as it was', () => {
    const anything = fc.anything({
      ...{ withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true },
      key: fc.constantFrom('a', 'b', '$', '\ud800'),
    });
    fc.assert(
      fc.property(anything, (value) => {
        expect(reload(value)).toStrictEqual(value);
        expect(copyValue(value)).toStrictEqual(value);
      }),
      { seed: 4, numRuns: 300 },
    );
  });

  // Tables in use hold these forms.
  test.each([
    [{ a: [1, 'x', null, true] }, '{"a":[1,"x",null,true]}'],
    [[undefined, -0, -Infinity], '[{"$":["undefined"]},{"$":["number","-0"]},{"$":["number","-Infinity"]}]'],
    [new Map([[1n, new Set(['a'])]]), '{"$":["Map",[[{"$":["bigint","1"]},{"$":["Set",["a"]]}]]]}'],
    [new Date(5), '{"$":["Date",5]}'],
    [Buffer.from('hi'), '{"$":["Buffer","aGk="]}'],
    [new Uint16Array([1, 2, 3]).subarray(1), '{"$":["Uint16Array","AgADAA=="]}'],
    [{ $: ['Date', 5] }, '{"$":["Object",{"$":["Date",5]}]}'],
    [Object.create(null), '{"$":["Bare",{}]}'],
    ['\ud800', '"\\ud800"'],
  ])('has a fixed form: %o', (value, text) => {
    expect(JSON.stringify(encodeValue(value))).toBe(text);
    expect(decodeValue(JSON.parse(text))).toStrictEqual(value);
  });

  test('keeps a field named __proto__ as a field', () => {
    const value = { ['__proto__']: { when: new Date(1) } };
    for (const back of [reload(value), copyValue(value)] as object[]) {
      expect(Object.entries(back)).toEqual([['__proto__', { when: new Date(1) }]]);
      expect(Object.getPrototypeOf(back)).toBe(Object.prototype);
    }
  });

  test('may come from another realm', () => {
    const value = runInNewContext('({ list: [new Map([[1, new Date(2)]])] })');
    expect(reload(value)).toStrictEqual({ list: [new Map([[1, new Date(2)]])] });
  });
});

describe('groupByKey', () => {
  test('orders by event time, and then by arrival', () => {
    const of = (...names: string[]) => accumulate(groupReducer, names, (name) => Number(name[1]));
    const merged = groupReducer.merge(of('z2', 'y1', 'x2'), reloaded(groupReducer, of('b2', 'a0')));
    expect(groupReducer.extract(merged)).toEqual(['a0', 'y1', 'z2', 'x2', 'b2']);
  });

  test('stores each time as a step, or whole where a step would round', () => {
    const times = [1000, 1005, -8.64e15, 8.64e15 - 1];
    const acc = accumulate(groupReducer, [0, 1, 2, 3], (i) => times[i]);
    expect(groupReducer.encode(acc)).toEqual([1000, 0, 5, 1, -8.64e15 - 1005, 2, '8639999999999999', 3]);
    expect(reloaded(groupReducer, acc)).toEqual(acc);
  });

  test('merges 250,000 events', () => {
    const events = Array.from({ length: 250_000 }, (_, i) => i);
    const acc = reloaded(
      groupReducer,
      accumulate(groupReducer, events, (i) => -i),
    );
    const list = groupReducer.extract(groupReducer.merge(groupReducer.create(), acc)) as number[];
    expect(list.join()).toBe(events.reverse().join());
  });
});

describe.each([
  ['groupByKey', groupReducer],
  ['first', reducerOf(first())],
  ['latest', reducerOf(latest())],
])('%s', (name, reducer) => {
  class Money {}
  class Tags extends Set {}
  const cycle: unknown[] = [];
  cycle.push(cycle);

  test.each([
    [{ price: new Money() }, 'Money {} is an instance of a class, which cannot be stored. Use plain objects'],
    [new Tags(), 'Tags(0) [Set] {} is an instance of a class'],
    [[Math.abs], '[Function: abs] is a function'],
    [{ price: Number.NaN }, 'NaN is not a finite number'],
    [new Map([[1, new Date('')]]), 'a Date is invalid'],
    [cycle, 'a value that holds itself'],
  ])('rejects an event that would spoil its window (%#)', (event, reason) => {
    expect(() => reducer.read(event, 0)).toThrow(Rejection);
    expect(() => reducer.read(event, 0)).toThrow(`${name}: ${reason}`);
  });

  test('keeps an event as it was when read', () => {
    const event = { tags: new Set(['a']) };
    const acc = accumulate(reducer, [event]);
    event.tags.clear();
    expect([reducer.extract(acc)].flat()).toEqual([{ tags: new Set(['a']) }]);
  });
});

test('first and latest go by event time, and in a tie by value', () => {
  const reducer = reducerOf({ first: first(), latest: latest() });
  expect(reducer.extract(accumulate(reducer, [2, 1, 4, 3], (n) => -n))).toEqual({ first: 4, latest: 1 });
  expect(reducer.extract(accumulate(reducer, [10, 9, 100, 20]))).toEqual({ first: 9, latest: 100 });
  expect(reducer.extract(accumulate(reducer, [undefined]))).toEqual({ first: null, latest: null });
});

test('distinct counts JSON values', () => {
  expect(combined(distinct(), [1, '1', '\x001', [1], true, 'true', null, 'null', 1, '1'])).toBe(8);
  expect(combined(distinct(), [{ a: 1, b: [2] }, { b: [2], a: 1 }, 0, -0])).toBe(2);
  expect(() => combined(distinct(), [undefined])).toThrow('distinct: undefined is not a JSON value');
  expect(() => combined(distinct(), [Number.NaN])).toThrow('distinct: NaN is not a JSON value');
});
