import { expect, test } from 'vitest';
import { durationMs, showDuration, signedMs } from '../../lib/model/duration.ts';
import { floorTo } from '../../lib/model/instant.ts';

test.each([
  [250, 250, '250ms'],
  ['250ms', 250, '250ms'],
  ['30s', 30_000, '30s'],
  ['1.1s', 1100, '1100ms'],
  ['5 m', 300_000, '5m'],
  ['1.5h', 5_400_000, '90m'],
  ['168h', 604_800_000, '7d'],
  ['-3s', -3000, '-3s'],
  ['-0s', 0, '0ms'],
  ['1 minute', 60_000, '1m'],
  ['5 mins', 300_000, '5m'],
  ['30sec', 30_000, '30s'],
  ['1 Hour', 3_600_000, '1h'],
  ['2 days', 172_800_000, '2d'],
  ['250 milliseconds', 250, '250ms'],
])('%j is %i ms, written %s', (duration, ms, text) => {
  expect(signedMs('lag', duration)).toBe(ms);
  expect(showDuration(ms)).toBe(text);
});

test.each([['5'], [''], ['5M'], ['1w'], ['1h30m'], ['365001d'], [Number.NaN], [Infinity], [null], [{}]])(
  '%o is not a duration',
  (duration) => {
    expect(() => durationMs('lag', duration as string)).toThrow(
      /^lag: .* is not a duration.* such as '250ms'/,
    );
  },
);

test.each([
  ['60', "It has no unit. Write '60s'"],
  ['1M', "M could be minutes or months. Write '1m'"],
  ['2 weeks', "Write '14d'"],
  ['0.1w', "Write '1008m'"],
  ['P2W', "Write '14d'"],
  ['1 hour and 30 minutes', "Write '90m'"],
  ['1 month', "calendar('month')"],
  ['1y', 'Months and years differ in length'],
  ['P1M', 'Months and years differ in length'],
  ['PT1M', "ISO 8601 is not read. Write '1m'"],
  ['P1DT12H', "Write '36h'"],
  ['1h30m', "one number and one unit. Write '90m'"],
  ['1 hour, 30 minutes', "Write '90m'"],
  ['5m ', "Write '5m'"],
  ['365001d', 'The longest is 1,000 years'],
  ['5 parsecs', 'is not a duration. A duration is'],
  ['-1h30m', 'is not a duration. A duration is'],
])('%j is refused with its own cause: %s', (duration, words) => {
  expect(() => signedMs('lag', duration)).toThrow(words);
});

test.each([
  [-15, 0, -20],
  [-10, 0, -10],
  [-15, -3, -23],
  [9, 0, 0],
])('%i floors, with period 10 and offset %i, to %i', (instant, offset, floor) => {
  expect(floorTo(instant, 10, offset)).toBe(floor);
});
