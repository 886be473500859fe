// Each recipe as a stream of random events that come out of order, against an answer worked out with plain loops.
import fc from 'fast-check';
import { LivePanes } from 'mullion/client';
import { testStream } from 'mullion/testing';
import { Temporal } from 'temporal-polyfill';
import { expect, test } from 'vitest';
import { recipe } from './recipe.ts';

const MINUTE = 60_000;
const iso = (ms) => new Date(ms).toISOString();
const localDate = (ms, zone) =>
  Temporal.Instant.fromEpochMilliseconds(ms).toZonedDateTimeISO(zone).toPlainDate().toString();
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
const total = (numbers) => numbers.reduce((a, b) => a + b, 0);

function groups(events, keyOf) {
  const found = new Map();
  for (const event of events) found.set(keyOf(event), [...(found.get(keyOf(event)) ?? []), event]);
  return [...found];
}

/** Cuts a list wherever `isApart` holds of two neighbours. */
function split(events, isApart) {
  const parts = [];
  events.forEach((event, n) => {
    if (n === 0 || isApart(events[n - 1], event)) parts.push([]);
    parts.at(-1).push(event);
  });
  return parts;
}

/** Events in order of time, each with the moment when it arrives and whether it is sent twice. */
function eventsOf({ from, minutes, delay }, fields) {
  const event = fc.record({
    second: fc.noBias(fc.nat(minutes * 60)),
    wait: fc.oneof(fc.constant(0), fc.noBias(fc.nat(delay * MINUTE - 1))),
    isRepeated: fc.boolean(),
    ...fields,
  });
  return fc
    .uniqueArray(event, { minLength: 10, maxLength: 40, selector: ({ second }) => second })
    .map((all) =>
      all
        .sort((a, b) => a.second - b.second)
        .map((each, n) => {
          const ms = Date.parse(from) + each.second * 1000;
          return { ...each, id: `e${n}`, ms, at: iso(ms), arrival: ms + each.wait };
        }),
    );
}

/** What a consumer holds at the end, if the watermark follows the arrivals. */
async function play(pipeline, events) {
  const stream = await testStream(pipeline);
  const outcomes = [];
  for (const event of events.toSorted((a, b) => a.arrival - b.arrival)) {
    outcomes.push(await stream.watermark(event.arrival), await stream.send([event]), await stream.wait('4m'));
    if (event.isRepeated) outcomes.push(await stream.send([event]));
  }
  outcomes.push(await stream.end());
  await stream.close();
  expect(outcomes.flatMap(({ late, rejected }) => [...late, ...rejected])).toEqual([]);
  const live = new LivePanes();
  for (const pane of outcomes.flatMap(({ panes }) => panes)) live.apply(pane);
  return [...live];
}

const check = (events, holds) => fc.assert(fc.asyncProperty(events, holds), { numRuns: 25 });
const oneOf = fc.constantFrom;

test("billing: a month's lines add up to its events", async () => {
  const pipeline = await recipe('usage-billing').pipeline();
  const span = { from: '2026-04-01T00:00Z', minutes: 8 * 60, delay: 7 * 24 * 60 };
  const fields = { customer: oneOf('acme', 'globex'), tokens: fc.integer({ min: -500, max: 5000 }) };
  await check(eventsOf(span, fields), async (events) => {
    const panes = await play(pipeline, events);
    expect(panes.flatMap(({ replaces }) => replaces)).toEqual([]);
    const lines = groups(panes, ({ key, value }) => `${key} ${value.month}`);
    const months = groups(
      events,
      ({ customer, ms }) => `${customer} ${localDate(ms, 'America/New_York').slice(0, 7)}`,
    );
    expect(
      sorted(lines.map(([name, panes]) => [name, total(panes.map(({ value }) => value.tokens))])),
    ).toEqual(sorted(months.map(([name, usage]) => [name, total(usage.map(({ tokens }) => tokens))])));
  });
});

test('billing: March takes events until 8 April, and an event needs an id and whole tokens', async () => {
  const stream = await testStream(await recipe('usage-billing').pipeline());
  const usage = { at: '2026-03-30T12:00Z', customer: 'acme', tokens: 1 };
  await stream.watermark('2026-04-08T03:59:59Z');
  // A customer whose first event is late has no on-time pane. The next event waits for the trigger, or for expiry.
  expect((await stream.send([{ ...usage, id: 'y' }])).panes).toMatchObject([{ pane: { timing: 'late' } }]);
  expect(await stream.send([{ ...usage, id: 'a' }])).toEqual({ panes: [], late: [], rejected: [] });
  const { panes } = await stream.watermark('2026-04-08T04:00Z');
  expect(panes).toMatchObject([{ pane: { timing: 'late' }, value: { tokens: 1 } }]);
  expect(await stream.send([{ ...usage, id: 'b' }, usage, { ...usage, id: 'c', tokens: 0.5 }])).toMatchObject(
    {
      late: [{ event: { id: 'b' } }],
      rejected: [{ reason: expect.stringContaining('id') }, { reason: expect.stringContaining('tokens') }],
    },
  );
  await stream.close();
});

test.each([
  ['each minute', 1, []],
  [
    'of ten minutes',
    10,
    [
      ['fixed,', 'sliding,'],
      ["fixed('1m')", "sliding('10m', { every: '1m' })"],
    ],
  ],
  [
    'with early panes',
    1,
    [
      ['count,', 'afterDelay, afterWatermark, count,'],
      ['{ allowedLateness', "{ trigger: afterWatermark({ early: afterDelay('10s') }), allowedLateness"],
    ],
  ],
])('top pages: %s', async (_, length, changes) => {
  const pipeline = await recipe('top-pages').pipeline(...changes);
  const span = { from: '2026-03-01T12:00Z', minutes: 3, delay: 1 };
  await check(
    eventsOf(span, { url: oneOf('/a', '/a?x=1', '/b', '/b#y', '/c', '/d', '/e') }),
    async (events) => {
      const views = events.flatMap(({ ms, url }) =>
        Array.from({ length }, (_, back) => ({
          page: url.slice(0, 2),
          start: iso(ms - (ms % MINUTE) - back * MINUTE),
        })),
      );
      const rankings = groups(views, ({ start }) => start).map(([start, inWindow]) => [
        start,
        groups(inWindow, ({ page }) => page)
          .map(([page, { length: views }]) => ({ page, views }))
          .sort((a, b) => b.views - a.views || a.page.localeCompare(b.page))
          .slice(0, 3),
      ]);
      const panes = await play(pipeline, events);
      expect(sorted(panes.map(({ window, value }) => [window.start, value]))).toEqual(sorted(rankings));
    },
  );
});

test.each([
  ['last', []],
  ['first', [['findLast', 'find']]],
  [
    'last, with early panes,',
    [
      ['calendar,', 'afterDelay, afterWatermark, calendar,'],
      ["'UTC' })", "'UTC' }), { trigger: afterWatermark({ early: afterDelay('5m') }) }"],
    ],
  ],
])('conversion: the %s click of a visit gets the credit', async (which, changes) => {
  const pipeline = await recipe('conversion').pipeline(...changes);
  const span = { from: '2026-03-01T21:00Z', minutes: 5 * 60, delay: 60 };
  const fields = {
    type: oneOf('click', 'purchase'),
    user: oneOf('ada', 'bo', 'cy'),
    campaign: oneOf('a', 'b', 'c'),
    cents: fc.integer({ min: 1, max: 900 }),
  };
  await check(eventsOf(span, fields), async (events) => {
    const clicks = [];
    for (const [, own] of groups(events, ({ user }) => user)) {
      for (const visit of split(own, (a, b) => b.ms - a.ms >= 30 * MINUTE)) {
        const day = iso(visit.at(-1).ms + 30 * MINUTE - 1).slice(0, 10);
        let credited: { spent: number } | undefined;
        for (const { type, campaign, cents } of visit) {
          if (type === 'click') clicks.push({ name: `${campaign} ${day}`, spent: 0 });
          if (type === 'click' && (which !== 'first' || !credited)) credited = clicks.at(-1);
          if (type === 'purchase' && credited) credited.spent += cents;
        }
      }
    }
    const expected = groups(clicks, ({ name }) => name).map(([name, all]) => {
      const converted = all.filter(({ spent }) => spent > 0).length;
      const cents = total(all.map(({ spent }) => spent));
      return [name, { clicks: all.length, converted, cents, rate: converted / all.length }];
    });
    const panes = await play(pipeline, events);
    expect(
      sorted(panes.map(({ key, window, value }) => [`${key} ${window.start.slice(0, 10)}`, value])),
    ).toEqual(sorted(expected));
  });
});

test('silent sensor: each silence leaves one alert, and the false ones are withdrawn', async () => {
  const pipeline = await recipe('silent-sensor').pipeline();
  const span = { from: '2026-03-01T12:00Z', minutes: 60, delay: 10 };
  await check(eventsOf(span, { sensor: oneOf('boiler', 'pump') }), async (events) => {
    const alerts = groups(events, ({ sensor }) => sensor).flatMap(([sensor, readings]) =>
      readings.flatMap(({ ms }, n) => {
        const nextMinute = ms - (ms % MINUTE) + MINUTE;
        return (readings[n + 1]?.ms ?? Infinity) >= nextMinute + 5 * MINUTE
          ? [[sensor, iso(nextMinute)]]
          : [];
      }),
    );
    const panes = await play(pipeline, events);
    expect(sorted(panes.map(({ key, window }) => [key, window.start]))).toEqual(sorted(alerts));
  });
});

test.each([
  ['a reminder each minute', [["fill: '1m'", "fill: '1h'"]], 60, '12:06'],
  [
    'a longer silence',
    [["'5m', { every: '1m' }), { fill: '1m'", "'1h', { every: '10m' }), { fill: '10m'"]],
    1,
    '13:10',
  ],
])('silent sensor: %s', async (_, changes, alerts, firstAt) => {
  const panes = await play(await recipe('silent-sensor').pipeline(...changes), [
    { sensor: 'pump', at: '2026-03-01T12:00:30Z', arrival: 0 },
  ]);
  expect([panes.length, panes[0].window.end.slice(11, 16)]).toEqual([alerts, firstAt]);
});

test.each(['2026-03-28T21:00Z', '2026-03-29T20:00Z', '2026-10-24T21:00Z', '2026-10-25T21:00Z'])(
  'midnight sessions: six hours from %s',
  async (from) => {
    const pipeline = await recipe('midnight-sessions').pipeline();
    const dayOf = ({ ms }) => localDate(ms, 'Europe/Berlin');
    await check(
      eventsOf({ from, minutes: 6 * 60, delay: 60 }, { user: oneOf('ada', 'bo') }),
      async (events) => {
        const visits = groups(events, ({ user }) => user).flatMap(([user, own]) =>
          split(own, (a, b) => b.ms - a.ms >= 30 * MINUTE || dayOf(a) !== dayOf(b)).map((views) => [
            [user, dayOf(views[0]), views[0].at],
            { views: views.length, minutes: (views.at(-1).ms - views[0].ms) / MINUTE },
          ]),
        );
        const panes = await play(pipeline, events);
        expect(
          sorted(panes.map(({ key, window, value }) => [[key.user, key.day, window.start], value])),
        ).toEqual(sorted(visits));
      },
    );
  },
);
