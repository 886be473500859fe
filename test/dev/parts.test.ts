import { afterAll, afterCount, afterDelay, afterFirst, afterWatermark, count, events, fixed } from 'mullion';
import { expect, test } from 'vitest';
import { whyFired } from '../../lib/dev/explain.ts';
import { paceOf } from '../../lib/dev/replay.ts';
import { Rereader } from '../../lib/dev/rereader.ts';
import { Ring } from '../../lib/dev/ring.ts';
import { END_OF_TIME } from '../../lib/model/instant.ts';
import { planOf } from '../../lib/model/plan.ts';

const early = afterFirst(afterCount(100), afterAll(afterCount(2), afterDelay('10s')));
const plan = planOf(
  events({ time: 'at', timeUnit: 's' })
    .window(fixed('1m'), {
      trigger: afterWatermark({ early, late: afterDelay('1m') }),
      allowedLateness: '1h',
    })
    .combine(count()),
);

test.each([
  ['early', false, 0, /100 new events had arrived or \(at least 2 new events had arrived and 10s had passed/],
  ['on_time', false, 0, /passed the window's end.*count for 1h more/],
  ['on_time', true, END_OF_TIME, /stream ended.*closed for good/],
  ['late', false, 0, /already past.*afterDelay\(1m\) fired/],
  ['late', true, 0, /1h past the window's end, so the window expired/],
] as const)('why a pane fired: %s, last %s', (timing, last, watermark, words) => {
  expect(whyFired(plan.stages[0].windowing, { index: 0, first: true, timing, last }, watermark)).toMatch(
    words,
  );
});

test.each([
  [{ timing: 'early' }, { stage: 1 }, /^This stage's watermark.*100 new values or withdrawals/],
  [
    { timing: 'late', first: true },
    { isEmpty: true },
    /no events, but ends within fill.*first event came late/,
  ],
  [{ timing: 'on_time', last: true, drained: true }, {}, /A drain closed the window/],
] as const)('why a pane fired: %j, %j', (pane, context, words) => {
  const info = { index: 0, first: false, last: false, ...pane };
  expect(whyFired({ ...plan.stages[0].windowing, fillMs: 60_000 }, info, 0, context)).toMatch(words);
});

test.each([
  [{}, [0, 0, 0, 0, 0]],
  [{ rate: 4 }, [0, 250, 500, 750, 1000]],
  // An event with no time, or from the future, is sent at once.
  [{ speed: 10 }, [0, 3000, 0, 0, -1000]],
])('a replay with %j sends at %j', (flags, dues) => {
  const times = [100, 130, 'never', 1e11, 90];
  expect(times.map((at) => JSON.stringify({ at })).map(paceOf(new Rereader(plan), flags))).toEqual(dues);
});

test('a ring keeps the newest items, and a slow reader skips to them', () => {
  const ring = new Ring<number>(3);
  for (const item of [0, 1, 2, 3, 4]) ring.push(item);
  expect(ring.read(0, 2)).toEqual([[2, 3], 4]);
  expect(ring.read(4)).toEqual([[4], 5]);
  expect(ring.read(5)).toEqual([[], 5]);
});
