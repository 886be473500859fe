import {
  afterCount,
  afterDelay,
  afterWatermark,
  combiner,
  count,
  distinct,
  events,
  fixed,
  min,
} from 'mullion';
import { testStream } from 'mullion/testing';
import { describe, expect, test } from 'vitest';

describe.each(['memory', 'emulators'])('on %s', (on) => {
  async function play(pipeline, sent) {
    const stream = await testStream(pipeline, { on });
    const outcomes = [await stream.send(sent), await stream.end()];
    await stream.close();
    return {
      values: outcomes.flatMap(({ panes }) => panes.map(({ value }) => value)),
      reasons: outcomes.flatMap(({ rejected }) => rejected.map(({ reason }) => reason)),
    };
  }

  test('a number that is not finite does not turn into null on its way in', async () => {
    const pipeline = events().combine({ n: count(), least: min(({ v }) => v * 100) });
    const sent = [{ v: Number.NaN }, { v: -Infinity }, { v: 5, unused: Number.NaN }];
    const { values, reasons } = await play(pipeline, sent);
    expect(values).toEqual([{ n: 1, least: 500 }]);
    expect(reasons).toEqual([
      expect.stringContaining('got Infinity'),
      expect.stringContaining('got -Infinity'),
    ]);
  });

  test.each([
    [
      'a key',
      events()
        .keyBy(({ user }) => user)
        .combine(count()),
    ],
    [
      'part of a key',
      events()
        .keyBy(({ user }) => [user])
        .combine(count()),
    ],
    ['a distinct value', events().combine(distinct(({ user }) => user))],
  ])('a number that has lost digits is refused as %s', async (_, pipeline) => {
    const { values, reasons } = await play(pipeline, [{ user: 2 ** 53 - 1 }, { user: 2 ** 53 }]);
    expect([values, reasons]).toEqual([[1], [expect.stringContaining('Send it as a string')]]);
  });

  test("an empty pane is null where the user's extract has no answer", async () => {
    const average = combiner({
      create: () => [0, 0],
      add: ([total, n], { v }) => [total + v, n + 1],
      merge: (a, b) => [a[0] + b[0], a[1] + b[1]],
      extract: ([total, n]) => total / n,
    });
    const options = { trigger: afterWatermark({ early: afterCount(1) }), accumulation: 'discarding' };
    const pipeline = events().window(fixed('1m'), options).combine({ n: count(), average });
    expect(await play(pipeline, [{ v: 4 }])).toEqual({
      values: [
        { n: 1, average: 4 },
        { n: 0, average: null },
      ],
      reasons: [],
    });
  });

  test('a wait of longer than rows are kept loses nothing', async () => {
    const trigger = afterWatermark({ early: afterDelay('30d') });
    const stream = await testStream(
      events({ time: 'at' }).window(fixed('1m'), { trigger }).combine(count()),
      { on },
    );
    const outcomes = [
      await stream.send([{ at: 0 }, { at: 1 }]),
      await stream.wait('29d'),
      await stream.wait('40d'),
      await stream.send([{ at: 2 }]),
      await stream.wait('20d'),
      await stream.end(),
    ];
    await stream.close();
    expect(outcomes.map(({ panes }) => panes.map(({ value }) => value))).toEqual([[], [], [2], [], [], [3]]);
  });

  test('of two copies in one bundle, the first counts, whatever their windows', async () => {
    const pipeline = events({ time: 'at', id: 'id' })
      .window(fixed(10))
      .combine(min(({ v }) => v));
    const sent = [
      { id: 1, at: 25, v: 7 },
      { id: 1, at: 15, v: 1 },
      { id: 1, at: 26, v: 2 },
    ];
    expect(await play(pipeline, sent)).toEqual({ values: [7], reasons: [] });
  });

  test('an event that would put NaN in a typed array is rejected alone', async () => {
    const total = combiner({
      create: () => new Float64Array(1),
      add: ([sum], { v }) => Float64Array.of(sum + v),
      merge: ([a], [b]) => Float64Array.of(a + b),
    });
    expect(await play(events().combine(total), [{ v: 1 }, {}, { v: 2 }])).toEqual({
      values: [[3]],
      reasons: [expect.stringContaining('NaN')],
    });
  });
});

test('a window after an aggregation over all time is refused with the fix', () => {
  expect(() => events().combine(count()).window(fixed('1m'))).toThrow('no other window can hold it');
});
