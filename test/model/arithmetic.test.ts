import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { max, mean, min, quantiles, stddev, sum, top } from '../../lib/model/combiners/index.ts';
import { reducerOf } from '../../lib/model/combiners/record.ts';
import { Rejection } from '../../lib/model/errors.ts';
import { combined } from './reducers.ts';

const seeded = { seed: 2, numRuns: 300 };
const { MAX_VALUE, MIN_VALUE, MAX_SAFE_INTEGER } = Number;

describe('sum', () => {
  test('equals the BigInt sum, rounded once, for integers of any size', () => {
    const integer = fc.oneof(
      fc.maxSafeInteger(),
      fc.double({ noNaN: true, noDefaultInfinity: true }).map(Math.trunc),
      fc.constantFrom(MAX_VALUE, -MAX_VALUE, 1, -1, 2 ** 53, 2 ** 970),
    );
    fc.assert(
      fc.property(fc.array(integer, { maxLength: 30 }), (xs) => {
        expect(combined(sum(), xs)).toBe(Number(xs.reduce((total, x) => total + BigInt(x), 0n)));
      }),
      seeded,
    );
  });

  test('equals the BigInt sum, rounded once, for fractions', () => {
    const fraction = fc.tuple(fc.maxSafeInteger(), fc.nat(200)).map(([n, shift]) => n / 2 ** shift);
    fc.assert(
      fc.property(fc.array(fraction, { maxLength: 30 }), (xs) => {
        const scaled = xs.reduce((total, x) => total + BigInt(x * 2 ** 200), 0n);
        expect(combined(sum(), xs)).toBe(Number(scaled) / 2 ** 200);
      }),
      seeded,
    );
  });

  test.each([
    ['ten tenths', Array(10).fill(0.1), 1],
    ['a small term between big ones', [1e100, 1, -1e100], 1],
    ['a trip past 2^53', [MAX_SAFE_INTEGER, 2, 3, -6], MAX_SAFE_INTEGER - 1],
    ['a tie that the smallest term breaks', [2 ** 53, 1, 2 ** -80], 2 ** 53 + 2],
    ['a trip past the greatest double', [MAX_VALUE, MAX_VALUE, -MAX_VALUE], MAX_VALUE],
    ['the least double beside the greatest', [MAX_VALUE, MIN_VALUE, 1, -1, -MAX_VALUE], MIN_VALUE],
    ['an overflow', [MAX_VALUE, MAX_VALUE], Infinity],
    ['a negative overflow', [-MAX_VALUE, -MAX_VALUE, 1], -Infinity],
    ['negative zero', [-0], 0],
  ])('%s', (_, xs, expected) => expect(combined(sum(), xs)).toBe(expected));
});

test.each([
  [[1, 2, 4], 7 / 3],
  [[0.1, 0.1, 0.1], 0.1],
  [[-0.1, -0.1, -0.1], -0.1],
  [[MAX_VALUE, MAX_VALUE], MAX_VALUE],
])('the mean of %j is %d', (xs, expected) => expect(combined(mean(), xs)).toBe(expected));

describe('stddev', () => {
  test.each([
    ['a textbook case', [2, 4, 4, 4, 5, 5, 7, 9], 2],
    ['the same far from zero', [2, 4, 4, 4, 5, 5, 7, 9].map((x) => x + 1e15), 2],
    ['equal fractions', Array(1000).fill(1e9 + 0.1), 0],
    ['one value', [5], 0],
    ['values whose squares overflow', [-(2 ** 1000), 2 ** 1000], 2 ** 1000],
    ['values whose squares underflow', [2 ** -1000, 3 * 2 ** -1000], 2 ** -1000],
  ])('%s', (_, xs, expected) => expect(combined(stddev(), xs)).toBe(expected));

  test('agrees with two passes over the data', () => {
    const prices = fc.array(fc.integer({ min: -1e6, max: 1e6 }), { minLength: 1 });
    fc.assert(
      fc.property(prices, (cents) => {
        const xs = cents.map((n) => n / 100);
        const centre = xs.reduce((a, b) => a + b) / xs.length;
        const variance = xs.reduce((total, x) => total + (x - centre) ** 2, 0) / xs.length;
        expect(combined(stddev(), xs)).toBeCloseTo(Math.sqrt(variance), 9);
      }),
      seeded,
    );
  });

  test('of a sample divides by n - 1, and needs two values', () => {
    const ofSample = stddev((x: number) => x, { sample: true });
    expect(combined(ofSample, [1, 3, 5])).toBe(2);
    expect(combined(ofSample, [1])).toBeNull();
  });
});

test('min, max and top agree with sorting', () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 1 }), (xs) => {
      const descending = xs.toSorted((a, b) => b - a);
      expect(combined({ min: min(), max: max(), top: top(4) }, xs)).toEqual({
        min: descending.at(-1),
        max: descending[0],
        top: descending.slice(0, 4),
      });
    }),
    seeded,
  );
});

test.each(
  Object.entries({
    ...{ sum: sum(), min: min(), max: max(), mean: mean(), stddev: stddev() },
    ...{ top: top(2), quantiles: quantiles([0.5]) },
  }),
)('%s rejects what is not a finite number, and shows it', (name, combiner) => {
  const shown = new Map<unknown, string>([
    [null, 'null'],
    [undefined, `undefined. If only some events have the field, use where(test, ${name}(…))`],
    [Number.NaN, 'NaN'],
    [-Infinity, '-Infinity'],
    ['12', '"12"'],
    [true, 'true'],
    [5n, '5n'],
    [[1], '[ 1 ]'],
  ]);
  for (const [value, text] of shown) {
    const expected = new Rejection(`${name} needs a finite number, but got ${text}`);
    expect(() => reducerOf(combiner).read(value, 0)).toThrow(expected);
  }
});
