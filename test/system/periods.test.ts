// The local name of a calendar window, as the steps after it see it.
import * as m from 'mullion';
import { testStream } from 'mullion/testing';
import { Temporal } from 'temporal-polyfill';
import { expect, test } from 'vitest';
import { run } from './fill.ts';
import { System } from './system.ts';

const usage = m.events({ time: 'at', watermark: m.manual() }).keyBy(({ key = 'a' }) => key);
const counts = (windows, options?) => usage.window(windows, options).combine(m.count());
const named = (windows, options?) => counts(windows, options).map((_, { period }) => period);
const values = (panes) => panes.map(({ value }) => value);
const BERLIN = { timeZone: 'Europe/Berlin' };

async function streamed(pipeline, events) {
  const stream = await testStream(pipeline, { on: 'memory' });
  await stream.send(events);
  const outcome = await stream.end();
  await stream.close();
  return outcome;
}

test.each([
  ['day', BERLIN, '2026-03-28T23:00Z', '2026-03-29'],
  ['week', BERLIN, '2026-01-01T00:00Z', '2025-12-29'],
  ['week', { ...BERLIN, startDay: 7 }, '2026-02-28T23:00Z', '2026-03-01'],
  ['month', BERLIN, '2026-02-28T23:00Z', '2026-03'],
  ['month', BERLIN, '2026-02-28T22:59Z', '2026-02'],
  ['month', { timeZone: 'America/Los_Angeles', startDay: 31 }, '2026-03-15T00:00Z', '2026-02'],
  ['quarter', BERLIN, '2026-03-31T22:00Z', '2026-Q2'],
  ['quarter', {}, '2026-12-31T23:59Z', '2026-Q4'],
  ['year', BERLIN, '2025-12-31T23:00Z', '2026'],
  ['day', { timeZone: 'America/Sao_Paulo' }, '2018-11-04T12:00Z', '2018-11-04'], // It had no midnight.
  ['day', { timeZone: 'Pacific/Apia' }, '2011-12-30T12:00Z', '2011-12-31'], // The day before was skipped.
])('a %s in %j that holds %s is %s, in a file and in a stream', async (unit, options, at, period) => {
  const pipeline = named(m.calendar(unit, options));
  expect(values(run(pipeline, [{ at }]))).toEqual([period]);
  expect(values((await streamed(pipeline, [{ at }])).panes)).toEqual([period]);
});

test("each key's day has its own zone's date, in every zone", () => {
  const at = '2026-03-01T10:30:00Z';
  const events = Intl.supportedValuesOf('timeZone').map((key) => ({ key, at }));
  const panes = run(named(m.calendar('day', { timeZone: (key) => key })), events);
  const dateIn = (zone) => Temporal.Instant.from(at).toZonedDateTimeISO(zone).toPlainDate().toString();
  expect(panes).toHaveLength(events.length);
  expect(values(panes)).toEqual(panes.map(({ key }) => dateIn(key)));
});

test('empty windows, the next key and a stage that keeps the windows all have it', async () => {
  const pipeline = counts(m.calendar('month', BERLIN), { fill: '31d' })
    .keyBy((_, { period }) => period)
    .combine(m.sum())
    .map((n, { key, period }) => `${key} ${period} ${n}`);
  const events = [{ at: '2026-03-10' }];
  const expected = ['2026-03 2026-03 1', '2026-04 2026-04 0'];
  expect(values(run(pipeline, events))).toEqual(expected);
  expect(values((await streamed(pipeline, events)).panes).sort()).toEqual(expected);
});

test('a message and a copy of the context hold only what they would without it', () => {
  const pipeline = counts(m.calendar('month', BERLIN)).map((_, context) => ({ ...context }));
  const [pane] = run(pipeline, [{ at: '2026-03-10' }]);
  const window = { start: '2026-02-28T23:00:00.000Z', end: '2026-03-31T22:00:00.000Z' };
  expect(Object.keys(pane)).toEqual(['id', 'key', 'window', 'pane', 'value', 'replaces']);
  expect(pane.value).toEqual({ key: 'a', window, pane: pane.pane });
});

test('a step may set a period of its own on its context', () => {
  const pipeline = counts(m.fixed('1d')).map((n, context) => Object.assign(context, { period: 'daily', n }));
  expect(values(run(pipeline, [{ at: '2026-03-10' }]))).toMatchObject([{ period: 'daily', n: 1 }]);
});

test.each([
  ['other windows', named(m.fixed('1d')), 'period names a calendar window, but this stage has fixed(1d)'],
  [
    "windows kept from another key's zone",
    counts(m.calendar('day', { timeZone: () => 'Asia/Tokyo' }))
      .keyBy(() => 'all')
      .combine(m.sum())
      .map((_, { period }) => period),
    'Put it in the key there',
  ],
])('with %s, the pane is rejected with its value', async (_, pipeline, reason) => {
  const { panes, rejected } = await streamed(pipeline, [{ at: '2026-03-10' }]);
  expect(panes).toEqual([]);
  expect(rejected).toMatchObject([{ event: 1, reason: expect.stringContaining(reason) }]);
});

test.each([
  ['Europe/Berlin', 'America/Los_Angeles', ['2026-03']],
  ['America/Los_Angeles', 'Asia/Tokyo', ['2026-03']],
  ['Asia/Tokyo', undefined, ['2026-03']],
  ['Pacific/Auckland', undefined, []],
])('a month begun in %s is never misnamed when its key moves to %s', async (before, after, periods) => {
  const inZone = (zone) => named(m.calendar('month', { timeZone: () => zone }));
  const system = await System.of(inZone(before));
  await system.send([{ at: '2026-03-10' }]);
  await system.watermark(Date.parse('2026-03-20') / 1000);
  await system.deploy(inZone(after)).watermark(Infinity);
  expect(values(system.results)).toEqual(periods);
  expect(system.rejected.map(({ event }) => event)).toEqual(periods.length === 0 ? [1] : []);
});
