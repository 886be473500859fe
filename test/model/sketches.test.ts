import { describe, expect, test } from 'vitest';
import { approxDistinct, quantiles } from '../../lib/model/combiners/index.ts';
import { reducerOf } from '../../lib/model/combiners/record.ts';
import { accumulate, combined, reloaded, storedText, uniform } from './reducers.ts';

const list = <Item>(length: number, item: (i: number) => Item) => Array.from({ length }, (_, i) => item(i));

describe('approxDistinct', () => {
  const reducer = reducerOf(approxDistinct());
  const STANDARD_ERROR = 0.0081;

  test('is exact for a few values, and tells them apart as distinct does', () => {
    expect(combined(approxDistinct(), [1, '1', null, 'null', '', { a: 1, b: 2 }, { b: 2, a: 1 }])).toBe(6);
    expect(
      combined(
        approxDistinct(),
        list(1000, (i) => `user-${i % 500}`),
      ),
    ).toBe(500);
  });

  test('has its stated error at every size, and no bias', () => {
    const forms = [
      (i: number) => i,
      (i: number) => `user-${i}`,
      (i: number) => `${i.toString(36)}@example.com`,
    ];
    const errors = list(9, (trial) => {
      let acc = reducer.create();
      let n = 0;
      return [2049, 5000, 20_000, 45_000, 120_000].map((size) => {
        for (; n < size; n++) acc = reducer.add(acc, reducer.read(forms[trial % 3](trial * 1e6 + n), 0));
        return (reducer.extract(acc) as number) / size - 1;
      });
    }).flat();
    expect(Math.max(...errors.map(Math.abs))).toBeLessThan(3 * STANDARD_ERROR);
    expect(Math.hypot(...errors) / Math.sqrt(errors.length)).toBeLessThan(STANDARD_ERROR);
    expect(Math.abs(errors.reduce((a, b) => a + b) / errors.length)).toBeLessThan(STANDARD_ERROR / 2);
  });

  test.each([
    [1500, 1500],
    [100, 9000],
    [9000, 100],
    [9000, 9000],
  ])('merges overlapping sketches of %i and %i values as if they were one', (sizeA, sizeB) => {
    const [a, b] = [list(sizeA, (i) => i), list(sizeB, (i) => i + sizeA - 50)];
    const other = reloaded(reducer, accumulate(reducer, b));
    const merged = reducer.merge(reloaded(reducer, accumulate(reducer, a)), other);
    expect(storedText(reducer, merged)).toBe(storedText(reducer, accumulate(reducer, [...a, ...b])));
    expect(storedText(reducer, other)).toBe(storedText(reducer, accumulate(reducer, b)));
  });

  test('stores 5 bytes a value, and never more than 16 KB', () => {
    const bytes = (n: number) => (reducer.encode(accumulate(reducer, list(n, String))) as string).length;
    expect([1, 100, 30_000].map(bytes)).toEqual([5, 500, 16_384]);
  });
});

describe('quantiles', () => {
  const random = uniform(3);
  const percents = list(101, (i) => i);

  test.each([
    ['uniform', () => random() * 1000],
    ['heavy-tailed', () => random() ** -3],
    ['negative, zero and positive', () => Math.round(random() * 40 - 20)],
    ['close together', () => 1e9 + random()],
    ['of every magnitude', () => Math.sign(random() - 0.5) * 10 ** (random() * 614 - 306)],
  ])('are within 1%% of the true value: %s', (_, next) => {
    const xs = list(10_000, next);
    const found = combined(quantiles(percents.map((percent) => percent / 100)), xs) as number[];
    xs.sort((a, b) => a - b);
    for (const percent of percents) {
      const truth = xs[Math.max(percent * 100 - 1, 0)];
      expect(Math.abs(found[percent] - truth)).toBeLessThanOrEqual(Math.abs(truth) / 100);
    }
  });

  test('come in the order asked for, and are exact at the ends', () => {
    expect(combined(quantiles([1, 0, 0.5]), [12.345, -6.789, 0])).toEqual([12.345, -6.789, 0]);
    expect(combined(quantiles([0.5, 0.99]), [42, 42, 42])).toEqual([42, 42]);
  });

  test('take the rank that decimal arithmetic would', () => {
    expect(
      combined(
        quantiles([0.07]),
        list(100, (i) => (i < 7 ? 0 : 1000)),
      ),
    ).toEqual([0]);
  });
});
