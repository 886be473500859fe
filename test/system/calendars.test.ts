import * as m from 'mullion';
import { expect, test } from 'vitest';
import { billing, CASES, EVENTS, testCalendars, told } from './calendars.ts';
import { run } from './fill.ts';
import { System } from './system.ts';

testCalendars({ on: 'memory' });

test.each(CASES)('in a file, %s', (_, pipeline, expected) => {
  expect(told(run(pipeline, EVENTS))).toEqual(expected);
});

test.each([
  ['changes', { ada: { zone: 'UTC', day: 15 } }, ['ada 03-01T00 04-01T00 1', 'ada 03-15T00 04-15T00 1']],
  ['forgets', {}, ['ada 03-01T00 04-01T00 1']],
])("a redeploy that %s a customer's calendar loses nothing that was counted", async (_, after, bills) => {
  const system = await System.of(billing({}, { ada: { zone: 'UTC', day: 1 } }));
  await system.send([{ key: 'ada', at: '2026-03-10' }]);
  await system.watermark(Date.parse('2026-03-20') / 1000);
  await system.deploy(billing({}, after)).send([{ key: 'ada', at: '2026-03-21' }]);
  await system.watermark(Infinity);
  expect(told(system.results)).toEqual(bills);
  expect(system.results.length + system.rejected.length).toBe(2);
});

test.each([
  ['week', 8, 'startDay is 8. Give a whole number from 1 to 7'],
  ['month', 0, 'startDay is 0. Give a whole number from 1 to 31'],
  ['quarter', '15', 'startDay is "15"'],
  ['day', 1, 'a day has no startDay'],
  ['year', () => 1, 'a year has no startDay'],
])('refuses a %s that starts on %s', (unit, startDay, message) => {
  expect(() => m.calendar(unit, { startDay })).toThrow(message);
});
