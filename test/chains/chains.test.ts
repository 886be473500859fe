import * as m from 'mullion';
import { LivePanes } from 'mullion/client';
import { testStream } from 'mullion/testing';
import { describe, expect, test } from 'vitest';
import { contributionsOf, writerFor } from '../../lib/engine/feed.ts';
import { addBundle } from '../../lib/engine/keys.ts';
import { rulesOf } from '../../lib/engine/state.ts';
import { planOf, requireStreamable } from '../../lib/model/plan.ts';
import { Random } from '../../simulator/random.ts';
import { expectToFit, fits } from '../http/schemas.ts';
import { onFile } from './runners.ts';

const timed = m.events({ time: 'at', timeUnit: 'ms' });
const counts = (windows, options?) => timed.window(windows, options).combine(m.count());
const LATE = { allowedLateness: 100 };

const line = ({ key, window, pane, value, withdrawn }) =>
  `${key === null ? '' : `${key} `}[${Date.parse(window.start)},${Date.parse(window.end)}) ${pane.timing} ${withdrawn ? 'withdrawn' : JSON.stringify(value)}`;

/** A list sends events at those times, and a number moves the watermark. */
async function play(pipeline, ...timeline) {
  const stream = await testStream(pipeline);
  const steps = [];
  for (const step of timeline) {
    const events = Array.isArray(step) && step.map((at) => (typeof at === 'number' ? { at } : at));
    steps.push(await (events ? stream.send(events) : stream.watermark(step)));
  }
  steps.push(await stream.end());
  const all = (queue) => steps.flatMap((step) => step[queue]);
  const live = new LivePanes();
  for (const pane of all('panes')) live.apply(pane);
  return {
    panes: all('panes'),
    lines: all('panes').map(line),
    held: [...live].map(line),
    late: all('late'),
    rejected: all('rejected'),
  };
}

test.each([
  [
    'late panes take the place of earlier ones, where Beam gives 6',
    counts(m.fixed(10), LATE).window(m.fixed(20)).combine(m.sum()),
    [[1], 10, [2], [3], 20],
    ['[0,20) on_time 3'],
  ],
  [
    'lateness is inherited, and never shrinks',
    counts(m.fixed(10), LATE).window(m.fixed(20), { allowedLateness: 0 }).combine(m.sum()),
    [[1], 109, [2]],
    ['[0,20) on_time 1', '[0,20) late 2'],
  ],
  [
    'discarding panes flow on, and the next stage discards too',
    counts(m.fixed(10), { ...LATE, accumulation: 'discarding' })
      .window(m.fixed(20))
      .combine(m.sum()),
    [[1], 10, [2], 20, [3]],
    ['[0,20) on_time 2', '[0,20) late 1'],
  ],
  [
    'an inherited count passes each pane on at once, the on-time ones too',
    counts(m.fixed(10), { trigger: m.repeatedly(m.afterCount(2)) })
      .window(m.fixed(20))
      .combine(m.sum()),
    [[1], [2], [11], [12]],
    ['[0,20) early 2', '[0,20) early 4', '[0,20) early 4', '[0,20) on_time 4'],
  ],
  [
    'a pane is never late for a watermark that passes both stages at once',
    counts(m.fixed(10)).window(m.fixed(20)).combine(m.sum()),
    [[1, 11, 19], 20],
    ['[0,20) on_time 3'],
  ],
  [
    'a session that has grown leaves its old window before that one fires',
    counts(m.sessions(5), { trigger: m.afterWatermark({ early: m.afterCount(2) }) })
      .window(m.fixed(10), { trigger: m.afterWatermark() })
      .combine(m.sum()),
    [[1, 2], [6], 10, 20],
    ['[10,20) on_time 3'],
  ],
  [
    'kept sessions do not merge again',
    timed
      .keyBy(({ at }) => at % 2)
      .window(m.sessions(10))
      .combine(m.count())
      .keyBy(() => null)
      .combine(m.sum()),
    [[0, 2, 1]],
    ['[0,12) on_time 2', '[1,11) on_time 1'],
  ],
  [
    'without withdrawals, a window that all has left gives the value of no events',
    counts(m.fixed(10), LATE)
      .keyBy((n) => n)
      .combine(m.count()),
    [[1], 10, [2]],
    ['1 [0,10) on_time 1', '1 [0,10) late 0', '2 [0,10) late 1'],
  ],
  [
    'with them it is withdrawn, and can come back',
    counts(m.fixed(10), { ...LATE, withdrawals: true })
      .keyBy((n) => n % 2)
      .combine(m.sum()),
    [[1], 10, [2], [3]],
    [
      '1 [0,10) on_time 1',
      '0 [0,10) late 2',
      '1 [0,10) late withdrawn',
      '0 [0,10) late withdrawn',
      '1 [0,10) late 3',
    ],
  ],
  [
    'sessions may follow discarding panes',
    counts(m.fixed(10), { ...LATE, accumulation: 'discarding' })
      .window(m.sessions(15))
      .combine(m.sum()),
    [[1, 11], 20, [2]],
    ['[9,34) on_time 3'],
  ],
])('%s', async (_, pipeline, timeline, lines) => {
  expect(await play(pipeline, ...timeline)).toMatchObject({ lines, late: [], rejected: [] });
});

describe('a result that stops passing its filter', () => {
  const at = (time) => Date.parse(`2026-03-01T${time}:00Z`);
  const bounces = (withdrawals) =>
    play(
      counts(m.sessions('30m'), { allowedLateness: '2h', withdrawals }).filter((n) => n === 1),
      [at('12:00'), at('12:50')],
      at('13:20'),
      [at('12:25')],
    );

  test('is withdrawn, so that the consumer holds no bounce', async () => {
    const { panes, held } = await bounces(true);
    expect(held).toEqual([]);
    expect(panes[2]).toStrictEqual({
      id: expect.any(String),
      key: null,
      window: { start: '2026-03-01T12:00:00.000Z', end: '2026-03-01T13:20:00.000Z' },
      pane: { index: 0, timing: 'late', first: true, last: false },
      withdrawn: true,
      replaces: [panes[0].id, panes[1].id],
    });
    expectToFit('pane.schema.json', panes[2]);
    expect(fits('pane.schema.json', { ...panes[2], value: 1 })).toBe(false);
  });

  test('stands if withdrawals are off', async () => {
    expect((await bounces(undefined)).held).toHaveLength(2);
  });
});

describe('a failure between stages', () => {
  const failOn = (bad) => (n) => {
    if (n === bad) throw new Error('no');
    return n;
  };

  test('rejects the pane, and takes out the one that it replaced', async () => {
    const pipeline = counts(m.fixed(10), LATE).map(failOn(2)).window(m.fixed(20)).combine(m.sum());
    const { held, rejected } = await play(pipeline, [1, 11], 10, [2]);
    expect(held).toEqual(['[0,20) on_time 1']);
    expect(rejected).toMatchObject([{ event: 2, reason: expect.stringContaining('threw: no') }]);
  });

  test('rejects only the value that the next stage fails on, in a file too', async () => {
    const pipeline = counts(m.fixed(10))
      .flatMap(() => [1, 2, 3])
      .keyBy(failOn(2))
      .combine(m.sum());
    const { panes, rejected } = await play(pipeline, [1]);
    expect(panes.map(({ value }) => value)).toEqual([1, 3]);
    expect(rejected).toMatchObject([
      { event: 2, reason: "the next stage cannot use the pane's value: keyBy threw: no" },
    ]);
    expect(onFile(pipeline, [{ at: 1 }])).toEqual({ panes, rejected });
  });

  test('withTimestamps may go back only as far as the next stage waits', async () => {
    const byStart = (options) =>
      counts(m.fixed(30))
        .map((_, { window }) => window.start)
        .window(m.fixed(10), options)
        .withTimestamps((start) => start)
        .combine(m.count());
    expect((await play(byStart({ allowedLateness: 20 }), [1], 29, 30)).held).toEqual(['[0,10) late 1']);
    const { rejected } = await play(byStart({ allowedLateness: 15 }), [1]);
    expect(rejected).toMatchObject([
      { reason: expect.stringContaining('Give this stage 5ms more allowedLateness') },
    ]);
    expect(onFile(byStart({ allowedLateness: 15 }), [{ at: 1 }]).rejected).toEqual(rejected);
  });
});

test('feeds give the same result through JSON and in any order, and no window ever counts twice', () => {
  const plan = planOf(
    counts(m.fixed(10), LATE)
      .filter((n) => n !== 3)
      .window(m.fixed(20))
      .combine(m.sum()),
  );
  const [first, { reducer }] = plan.stages;
  const [rules, writer, keys, feeds] = [
    rulesOf(first.windowing, first.reducer),
    writerFor(plan, 0),
    new Map(),
    [],
  ];
  for (let n = 0; n < 5; n++) {
    const arrival = { key: 'k', slice: 0, count: 1, acc: first.reducer.add(first.reducer.create(), 1) };
    for (const [key, firing] of addBundle(rules, keys, [arrival], 10, 0))
      writer.write(key, firing, [], feeds);
  }
  for (let seed = 0; seed < 30; seed++) {
    let acc = reducer.create();
    const sums = contributionsOf(
      reducer,
      JSON.parse(JSON.stringify(new Random(seed).shuffled(feeds))),
      0,
    ).map((each) => {
      acc = reducer.decode(JSON.parse(JSON.stringify(reducer.encode(reducer.merge(acc, each.acc)))));
      return reducer.extract(acc);
    });
    expect([Math.max(...sums), sums.at(-1)]).toEqual([5, 5]);
  }
});

describe('coGroupByKey', () => {
  const side = (kind) => timed.filter((event) => event.kind === kind).map(({ at }) => at);
  const sides = { ads: side('ad'), sales: side('sale') };
  const events = [7, 1, 30]
    .map((at) => ({ at, kind: 'ad' }))
    .concat([
      { at: 12, kind: 'sale' },
      { at: 2, kind: 'view' },
    ]);

  test.each([
    [
      'fixed',
      m.fixed(20),
      [
        [[1, 7], [12]],
        [[30], []],
      ],
    ],
    [
      'sliding',
      m.sliding(20, { every: 10 }),
      [
        [[1, 7], []],
        [[1, 7], [12]],
        [[], [12]],
        [[30], []],
        [[30], []],
      ],
    ],
    ['session', m.sessions(19), [[[1, 7, 30], [12]]]],
    ['calendar', m.calendar('day'), [[[1, 7, 30], [12]]]],
    ['global', m.globalWindow(), [[[1, 7, 30], [12]]]],
  ])('is a full outer join in %s windows', async (_, windows, lists) => {
    const pipeline = m.coGroupByKey(sides, windows);
    const { panes } = await play(pipeline, events);
    expect(panes.map(({ value }) => value)).toEqual(lists.map(([ads, sales]) => ({ ads, sales })));
    expect(onFile(pipeline, events).panes).toEqual(panes);
  });

  test('runs shared steps once, and counts an event with an id once on each side', async () => {
    let calls = 0;
    const all = m.events({ id: 'id' }).map(({ id }) => `${id}${calls++ > 1 ? '!' : ''}`);
    const pipeline = m.coGroupByKey(
      { left: all, right: all.map((id) => id.toUpperCase()) },
      m.globalWindow(),
    );
    const { panes } = await play(pipeline, [{ id: 'a' }, { id: 'a' }]);
    expect([calls, panes[0].value]).toEqual([2, { left: ['a'], right: ['A'] }]);
  });

  test('takes sides of 200,000 events', () => {
    const many = Array.from({ length: 400_000 }, (_, n) => ({ at: -n, kind: n % 2 ? 'ad' : 'sale' }));
    const pipeline = m
      .coGroupByKey(sides, m.globalWindow())
      .map(({ ads, sales }) => [ads.length, ads[0], sales[0]]);
    expect(onFile(pipeline, many).panes[0].value).toEqual([200_000, -399_999, -399_998]);
  });
});

const early = { trigger: m.afterWatermark({ early: m.afterCount(1) }) };

test.each([
  [() => counts(m.fixed(10), LATE).window(m.sessions(5)), 'a session cannot split'],
  [() => counts(m.fixed(10), early).keyBy(String).window(m.sessions(5)), 'can fire twice'],
  [
    () => counts(m.fixed(10), LATE).window(m.fixed(20), { accumulation: 'discarding' }),
    'cannot be taken back',
  ],
  [() => counts(m.globalWindow()).window(m.fixed(20)), 'timed at the end of time'],
  [() => counts(m.fixed(10), { withdrawals: 'yes' }), 'Give true or false'],
  [() => counts(m.fixed(10)).keyBy('page'), 'keyBy takes a function'],
  [() => planOf(counts(m.fixed(10)).window(m.fixed(20))), 'End it with .combine'],
  [
    () => requireStreamable(planOf(counts(m.fixed(10)).window(m.globalWindow()).combine(m.sum()))),
    'never ends',
  ],
  [() => m.coGroupByKey([timed, timed], m.fixed(10)), 'takes streams by name'],
  [() => m.coGroupByKey(timed, m.fixed(10)), 'takes streams by name'],
  [() => m.coGroupByKey({ a: timed }), 'needs windows'],
  [() => m.coGroupByKey({ a: timed, b: 'sale' }, m.fixed(10)), 'the side "b" is "sale"'],
  [() => m.coGroupByKey({ a: timed, b: m.events() }, m.fixed(10)), 'different calls of events()'],
  [() => m.coGroupByKey({ a: timed, b: counts(m.fixed(10)) }, m.fixed(10)), '"b" has been aggregated'],
  [() => m.coGroupByKey({ a: counts(m.fixed(10)).keyBy(String) }, m.fixed(10)), '"a" has been aggregated'],
  [() => m.coGroupByKey({ a: timed.window(m.fixed(5)) }, m.fixed(10)), 'has windows of its own'],
])('%s is refused', (build, reason) => {
  expect(build).toThrow(m.ConfigError);
  expect(build).toThrow(reason);
});

test('a hot key that is spread over a first stage is whole in the second', async () => {
  const spread = timed
    .keyBy(({ at }) => ({ page: 'home', part: at % 4 }))
    .window(m.fixed(10), LATE)
    .combine(m.count())
    .keyBy((_, { key }) => key.page)
    .combine(m.sum());
  const { lines } = await play(spread, [0, 1, 2, 3, 4, 5], 10, [6, 7]);
  expect(lines).toEqual(['home [0,10) on_time 6', 'home [0,10) late 8']);
});

test('the handlers withdraw a session as soon as a late event makes it grow', async () => {
  const pipeline = counts(m.sessions(10), { ...LATE, withdrawals: true })
    .window(m.fixed(10))
    .combine(m.sum());
  const stream = await testStream(pipeline, { on: 'emulators' });
  await stream.send([{ at: 9 }]);
  expect((await stream.watermark(20)).panes.map(line)).toEqual(['[10,20) on_time 1']);
  expect((await stream.send([{ at: 15 }])).panes.map(line)).toEqual(['[10,20) late withdrawn']);
  expect((await stream.watermark(30)).panes.map(line)).toEqual(['[20,30) on_time 2']);
  await stream.close();
});
