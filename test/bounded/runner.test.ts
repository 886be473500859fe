import fc from 'fast-check';
import {
  afterCount,
  calendar,
  count,
  events,
  fixed,
  globalWindow,
  repeatedly,
  sessions,
  sliding,
} from 'mullion';
import { expect, test } from 'vitest';
import { BoundedRunner } from '../../lib/bounded/runner.ts';
import { planOf } from '../../lib/model/plan.ts';

function run(pipeline, input) {
  const runner = new BoundedRunner(planOf(pipeline));
  for (const event of input) runner.add(event);
  return { panes: [...runner.finish()].flat().map(({ body }) => JSON.parse(body)), repeats: runner.repeats };
}

function slidingStarts(size, every) {
  return (times) => {
    const ends = new Map();
    for (const at of times) {
      for (let start = Math.floor(at / every) * every; start + size > at; start -= every)
        ends.set(start, start + size);
    }
    return [...ends].sort(([a], [b]) => a - b);
  };
}

function sessionBounds(times) {
  const all = [];
  for (const at of times) {
    if (at < all.at(-1)?.[1]) all.at(-1)[1] = at + 4;
    else all.push([at, at + 4]);
  }
  return all;
}

test.each([
  ['fixed', fixed(3), slidingStarts(3, 3)],
  ['sliding', sliding(7, { every: 3 }), slidingStarts(7, 3)],
  ['sliding with gaps', sliding(2, { every: 5 }), slidingStarts(2, 5)],
  ['sessions', sessions(4), sessionBounds],
])('%s windows of shuffled events match a plain calculation, ties in file order', (_, windows, boundsOf) => {
  const times = fc.sample(fc.noBias(fc.integer({ min: -3000, max: 3000 })), { seed: 1, numRuns: 5000 });
  const input = times.map((at, n) => ({ at, n, key: n % 5 === 0 ? 'b' : 'a' }));
  const expected = ['a', 'b'].flatMap((key) => {
    const own = input.filter((event) => event.key === key).sort((x, y) => x.at - y.at);
    return boundsOf(own.map(({ at }) => at)).map(([start, end]) =>
      [key, start, end, own.filter(({ at }) => at >= start && at < end).map(({ n }) => n)].join(),
    );
  });
  const { panes } = run(
    events({ time: 'at' })
      .keyBy((e) => e.key)
      .window(windows)
      .groupByKey(),
    input,
  );
  const got = panes.map(({ key, window, value }) =>
    [key, Date.parse(window.start), Date.parse(window.end), value.map(({ n }) => n)].join(),
  );
  expect(got).toEqual(expected);
});

test('a window has one pane, whatever its trigger, and no time is too far ahead', () => {
  const windowed = events({ time: 'at' }).window(calendar('year'), { trigger: repeatedly(afterCount(1)) });
  const { panes } = run(windowed.combine(count()), [{ at: '2999-01-01' }, { at: '2999-12-31' }]);
  expect(panes).toMatchObject([
    { key: null, value: 2, pane: { index: 0, timing: 'on_time', last: true }, replaces: [] },
  ]);
});

test.each([[globalWindow()], [fixed('1s')], [sessions('1s')]])(
  'rows with no time share a window (%#)',
  (windows) => {
    expect(run(events().window(windows).combine(count()), [1, 2, 3]).panes).toMatchObject([{ value: 3 }]);
  },
);

test('an id counts once for each key, with all the elements of its first event', () => {
  const pipeline = events({ id: 'id' })
    .flatMap((e) => e.keys)
    .keyBy((key) => key)
    .combine(count());
  const first = Array.from({ length: 3000 }, (_, id) => ({ id, keys: ['a', 'a'] }));
  const { panes, repeats } = run(pipeline, [
    ...first,
    ...first,
    { id: 1, keys: ['b'] },
    { keys: ['b'] },
    { keys: ['b'] },
  ]);
  expect([panes.map(({ key, value }) => `${key}=${value}`), repeats]).toEqual([['a=6000', 'b=3'], 3000]);
});

test('events of equal time keep their order when sessions grow together after a compaction', () => {
  const far = Array.from({ length: 255 }, (_, n) => ({ at: -100 * (n + 1) }));
  const input = [{ at: 115, n: 'D' }, { at: 100, n: 'A' }, ...far, { at: 108, n: 'C' }, { at: 100, n: 'B' }];
  const { panes } = run(events({ time: 'at' }).window(sessions(10)).groupByKey(), input);
  expect(panes.at(-1).value.map(({ n }) => n)).toEqual(['A', 'B', 'C', 'D']);
});

test('keys and ids stay apart as their tables grow', () => {
  const input = Array.from({ length: 40_000 }, (_, n) => ({ id: n, key: `k${n % 4000}` }));
  const pipeline = events({ id: 'id' })
    .keyBy((e) => e.key)
    .combine(count());
  const { panes, repeats } = run(pipeline, [...input, ...input]);
  expect([panes.length, new Set(panes.map(({ value }) => value)), repeats]).toEqual([
    4000,
    new Set([10]),
    40_000,
  ]);
});
