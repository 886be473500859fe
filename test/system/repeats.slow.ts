import { describe, expect, test, vi } from 'vitest';
import * as m from '../../lib/index.ts';
import { DAY, lot, MARCH, totals, uses } from '../accounting/uses.ts';
import { System, setClock } from './system.ts';

const ofKeys = (rows) => rows.filter(({ pk }) => /^0#(key|chunk)#/.test(pk.S));

describe.each([{}, { keyGroups: 2 }])('with %j, through expiry', (settings) => {
  test.each([
    ['a held watermark', m.fixed('1m'), false],
    ['a session that goes on', m.sessions('10d'), true],
  ])('ids outlast %s, and are then reclaimed', async (_, windows, goesOn) => {
    setClock(MARCH);
    const system = await System.of(uses.window(windows).combine(m.count()), settings);
    const first = Array.from({ length: 9 }, (_, n) => lot(n, MARCH + n));
    for (const [n, events] of first.entries()) {
      await system.send(events);
      await system.passTo(MARCH + 3600 * (n + 1));
    }
    for (let week = 1; week <= 8; week++) {
      const now = MARCH + week * 7 * DAY + DAY;
      await system.passTo(now);
      if (!goesOn) continue;
      await system.send([{ id: `week ${week}`, at: now }]);
      await system.watermark(now);
    }
    await system.send(first.flat());
    await system.watermark(Infinity);
    expect([totals(system.results), system.late]).toEqual([[goesOn ? 638 : 630], []]);
    await system.passTo(MARCH + 200 * DAY);
    expect(ofKeys(await system.rows())).toEqual([]);
  });
});

test("a fold costs the same at a year's end as early in it, and no id is written twice", async () => {
  setClock(MARCH);
  const system = await System.of(
    uses.window(m.fixed('400d', { offset: `${(MARCH / DAY) % 400}d` })).combine(m.count()),
  );
  const { aws } = system.stack.deployment.runtime;
  const [reads, writes] = [vi.spyOn(aws, 'getRows'), vi.spyOn(aws, 'writeRows')];
  const chunks = (spy) =>
    spy.mock.calls.flatMap(([rows]) => rows).filter(({ pk }) => pk.includes('chunk')).length;
  const costs = [];
  for (let nth = 0; nth < 36; nth++) {
    const now = MARCH + nth * 10 * DAY;
    setClock(now);
    for (const spy of [reads, writes]) spy.mockClear();
    await system.send(lot(nth, now, 600));
    await system.tick();
    await system.passTo(now + 2 * 3600);
    costs.push({ reads: chunks(reads), writes: chunks(writes) });
  }
  expect(Math.max(...costs.map(({ reads }) => reads))).toBeLessThanOrEqual(16);
  expect(costs.slice(10).filter(({ reads }) => reads > 0)).toEqual([]);
  // A run for each fold, and a list for every eight of them.
  expect(costs.reduce((sum, { writes }) => sum + writes, 0)).toBe(36 + 4);

  await system.send(lot(3, MARCH + 30 * DAY, 600));
  await system.watermark(Infinity);
  expect(totals(system.results)).toEqual([36 * 600]);
});

test('with a repeatHorizon of the window, a busy key knows a repeat that has another time', async () => {
  setClock(MARCH);
  const monthly = m
    .events({ id: 'id', repeatHorizon: '32d', watermark: m.manual() })
    .window(m.calendar('month'));
  const system = await System.of(monthly.combine(m.count()));
  for (let hour = 0; hour < 20; hour++) {
    await system.send(lot(hour, 0));
    await system.passTo(MARCH + 2 * 3600 * (hour + 1));
  }
  for (const day of [8, 16, 24]) await system.passTo(MARCH + day * DAY);
  await system.send(lot(0, 0));
  await system.watermark(Infinity);
  expect(totals(system.results)).toEqual([20 * 70]);
});
