import * as m from 'mullion';
import { expect, test } from 'vitest';
import { at, counting, play, run, source, testRandomStreams, testTimelines } from './fill.ts';
import { System } from './system.ts';

testTimelines({ on: 'memory' });
testRandomStreams({ on: 'memory' }, 200);

test('an empty window has the value of no events, for every combiner', async () => {
  const time = (event) => event.at;
  const combiners = {
    ...{ count: m.count(), sum: m.sum(time), min: m.min(time), mean: m.mean(time), stddev: m.stddev(time) },
    ...{ top: m.top(1, time), topBy: m.topBy(1, time), quantiles: m.quantiles([0.5], time) },
    ...{ latest: m.latest(), distinct: m.distinct(), roughly: m.approxDistinct() },
    where: m.where(time, m.count()),
    own: m.combiner({ create: () => 0, add: (n) => n + 1, merge: (a, b) => a + b, extract: (n) => 1 / n }),
  };
  const windowed = source.window(m.fixed('10s'), { fill: '10s' });
  const joined = m.coGroupByKey({ left: source, right: source }, m.fixed('10s'), { fill: '10s' });
  const empties = [windowed.combine(combiners), windowed.groupByKey(), joined].map(async (pipeline) => {
    const [, panes] = await play(pipeline, [at(1), Infinity], { on: 'emulators' });
    expect(run(pipeline, at(1))).toEqual(panes);
    return panes[1].value;
  });
  expect(await Promise.all(empties)).toEqual([
    {
      ...{ count: 0, sum: 0, where: 0, top: [], topBy: [], quantiles: [] },
      ...{ min: null, mean: null, stddev: null, latest: null, distinct: null, roughly: null, own: null },
    },
    [],
    { left: [], right: [] },
  ]);
});

test.each([undefined, 1])('no row is left without an expiry, with keyGroups %s', async (keyGroups) => {
  const system = await System.of(counting({ fill: '20s' }), { keyGroups });
  const lasting = async () =>
    (await system.rows()).filter((row) => !row.expires && !row.pk.S.includes('control'));
  await system.send(at(1, 25));
  await system.watermark(35);
  expect(await lasting()).not.toEqual([]);
  await system.watermark(50);
  expect(system.results.map(({ value }) => value)).toEqual([1, 0, 1, 0, 0]);
  expect(await lasting()).toEqual([]);
});

test.each([
  ['40s', [1, 0, 0, 0, 0]],
  ['10s', [1, 0]],
  [0, [1, 0]],
])('a quiet key follows a redeploy that makes fill %s', async (fill, values) => {
  const system = await System.of(counting({ fill: '30s' }));
  await system.send(at(1));
  await system.watermark(20);
  await system.deploy(counting({ fill })).watermark(99);
  expect(system.results.map(({ value }) => value)).toEqual(values);
});

test('a drain fills no window that has not ended, and ends', async () => {
  const system = await System.of(counting({ fill: '1h' }));
  await system.send(at(1));
  await system.watermark(20);
  await system.request('POST /drain', {});
  for (let ticks = 0; ticks < 10 && (await system.request('GET /status')).drain !== 'drained'; ticks++)
    await system.tick();
  expect(await system.request('GET /status')).toMatchObject({ drain: 'drained' });
  expect(system.results.map(({ value }) => value)).toEqual([1, 0]);
});

test.each([
  [m.sessions('1m'), '1h', 'fill is for fixed, sliding and calendar windows'],
  [m.globalWindow(), '1h', 'fill is for fixed, sliding and calendar windows'],
  [
    m.fixed('1s'),
    '100001s',
    'makes 100001 empty windows each time that a key goes quiet, over the limit of 100000',
  ],
  [m.sliding('1h', { every: '1s' }), '2d', 'over the limit'],
  [m.calendar('day'), '100001d', 'over the limit'],
  [m.fixed('1s'), true, 'window: fill: true is not a duration'],
])('refuses a fill that cannot be had: %#', (windows, fill, message) => {
  expect(() => counting({ fill }, windows)).toThrow(message);
});
