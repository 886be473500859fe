// Calendar windows that differ by key.
import * as m from 'mullion';
import { testStream } from 'mullion/testing';
import { expect, test } from 'vitest';

const CUSTOMERS = {
  tokyo: { zone: 'Asia/Tokyo', day: 1 },
  la30: { zone: 'America/Los_Angeles', day: 30 },
  la31: { zone: 'America/Los_Angeles', day: 31 },
  nowhere: { zone: 'Atlantis', day: 1 },
  never: { zone: 'UTC', day: 32 },
};

const monthsOf = (customers) =>
  m.calendar('month', { timeZone: (key) => customers[key].zone, startDay: (key) => customers[key].day });
const usage = m.events({ time: 'at', watermark: m.manual() }).keyBy(({ key }) => key);
export const billing = (options = {}, customers = CUSTOMERS) =>
  usage.window(monthsOf(customers), options).combine(m.count());

const hour = (time) => time.slice(5, 13);
export const told = (panes) =>
  panes.map(({ key, window, value }) => `${key} ${hour(window.start)} ${hour(window.end)} ${value}`);

export const EVENTS = [
  { key: 'tokyo', at: '2026-02-28T14:59:59Z' },
  { key: 'tokyo', at: '2026-02-28T15:00:00Z' },
  { key: 'la30', at: '2026-02-10T00:00:00Z' },
  { key: 'la31', at: '2026-02-10T00:00:00Z' },
  { key: 'la31', at: '2026-02-28T07:59:59Z' },
  { key: 'la31', at: '2026-02-28T08:00:00Z' },
];

const BILLS = [
  'la30 01-30T08 02-28T08 1',
  'la31 01-31T08 02-28T08 2',
  'la31 02-28T08 03-31T07 1',
  'tokyo 01-31T15 02-28T15 1',
  'tokyo 02-28T15 03-31T15 1',
];

export const CASES = [
  ["each event counts in its customer's own month", billing(), BILLS],
  [
    "fill follows each customer's months",
    billing({ fill: '31d' }),
    [...BILLS, 'la30 02-28T08 03-30T07 0', 'la31 03-31T07 04-30T07 0', 'tokyo 03-31T15 04-30T15 0'].sort(),
  ],
  [
    'a later stage that keeps the windows does not ask about its own keys',
    billing()
      .keyBy(() => 'all')
      .combine(m.sum()),
    BILLS.map((bill) => bill.replace(/^\w+/, 'all')).sort(),
  ],
  [
    'a later stage may have such windows',
    usage.window(m.fixed('1h')).combine(m.count()).window(monthsOf(CUSTOMERS)).combine(m.sum()),
    BILLS,
  ],
];

export function testCalendars(layout) {
  test.each(CASES)('%s', async (_, pipeline, expected) => {
    const stream = await testStream(pipeline, layout);
    await stream.send(EVENTS);
    expect(told((await stream.end()).panes)).toEqual(expected);
    await stream.close();
  });

  test('a month ends and expires by its own key, and a key with no calendar harms no other', async () => {
    const stream = await testStream(billing(), layout);
    const strangers = ['nowhere', 'never', 'unknown'].map((key) => ({ key, at: '2026-02-10' }));
    const { rejected } = await stream.send([...EVENTS, ...strangers]);
    expect(rejected.map(({ reason }) => reason)).toEqual([
      expect.stringContaining('calendar: timeZone: "Atlantis" is not a time zone'),
      expect.stringContaining('calendar: startDay is 32. Give a whole number from 1 to 31'),
      expect.stringContaining('calendar: timeZone threw: Cannot read'),
    ]);
    expect(told((await stream.watermark('2026-02-28T08:00Z')).panes)).toEqual(BILLS.slice(0, 2));
    const { late } = await stream.send(['la31', 'tokyo'].map((key) => ({ key, at: '2026-02-11' })));
    expect(late).toMatchObject([
      { key: 'la31', windows: [{ start: '2026-01-31T08:00:00.000Z', end: '2026-02-28T08:00:00.000Z' }] },
    ]);
    expect(told((await stream.end()).panes)).toEqual([BILLS[2], 'tokyo 01-31T15 02-28T15 2', BILLS[4]]);
    await stream.close();
  });

  test("a late pane takes its earlier one's place in a later stage's month", async () => {
    const hourly = usage.window(m.fixed('1h'), { allowedLateness: '60d' }).combine(m.count());
    const stream = await testStream(hourly.window(monthsOf(CUSTOMERS)).combine(m.sum()), layout);
    await stream.send([EVENTS[3]]);
    await stream.watermark('2026-03-01');
    expect(told((await stream.send([EVENTS[3]])).panes)).toEqual([BILLS[1]]);
    await stream.close();
  });
}
