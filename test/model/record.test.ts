import { expect, test } from 'vitest';
import { count, max, sum } from '../../lib/model/combiners/index.ts';
import { reducerOf } from '../../lib/model/combiners/record.ts';
import { Rejection } from '../../lib/model/errors.ts';
import { accumulate, combined, storedText } from './reducers.ts';

test('a record is stored as a bare list', () => {
  const reducer = reducerOf({ clicks: count(), spend: sum() });
  expect(storedText(reducer, accumulate(reducer, [4567]))).toBe('[1,4567]');
  expect(reducer.signature).toBe('{clicks: count, spend: sum}');
});

test('reordered fields read the same state, and come out in their new order', () => {
  const [before, after] = [reducerOf({ a: count(), b: sum() }), reducerOf({ b: sum(), a: count() })];
  const acc = after.decode(before.encode(accumulate(before, [5, 7])));
  expect(after.signature).toBe(before.signature);
  expect(JSON.stringify(after.extract(acc))).toBe('{"b":12,"a":2}');
});

test('any other change of fields changes the signature', () => {
  const records = [
    { a: count(), b: sum() },
    { a: sum(), b: count() },
    { a: count(), b: max() },
    { a: count(), c: sum() },
    { 'a: count, b': sum() },
    { a: count() },
    count(),
  ];
  expect(new Set(records.map((record) => reducerOf(record).signature)).size).toBe(records.length);
});

test.each([
  [{ ['__proto__']: count(), kind: sum(), reducer: max() }],
  [{ __proto__: count(), kind: sum(), reducer: max() }],
])('a field may have any name', (record) => {
  expect(JSON.stringify(combined(record, [5, 7]))).toBe('{"__proto__":2,"kind":12,"reducer":7}');
});

test('a rejection names the field', () => {
  const reducer = reducerOf({
    clicks: count(),
    spend: sum((event: { cart: { price: number } }) => event.cart.price),
  });
  expect(() => reducer.read({ cart: { price: '3' } }, 0)).toThrow(Rejection);
  expect(() => reducer.read({ cart: { price: '3' } }, 0)).toThrow(
    'spend: sum needs a finite number, but got "3"',
  );
  expect(() => reducer.read({}, 0)).toThrow(/^spend: .*price/);
});
