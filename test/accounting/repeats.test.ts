import { describe, expect, test } from 'vitest';
import * as m from '../../lib/index.ts';
import { testStream } from '../../lib/testing/index.ts';
import { DAY, lot, MARCH, totals, uses } from './uses.ts';

describe.each(['memory', 'emulators'])('on %s', (on) => {
  test.each([
    ['a month', m.calendar('month'), {}, '15d', 15],
    ["a month's lateness", m.calendar('month'), { allowedLateness: '30d' }, '55d', 55],
    ['a year', m.calendar('year'), {}, '280d', 280],
    ['a minute, under a watermark that is held', m.fixed('1m'), {}, '500d', 0],
    ['the global window', m.globalWindow(), {}, '900d', 900],
  ])('an id counts once for %s', async (_, windows, options, wait, days) => {
    const stream = await testStream(uses.window(windows, options).combine(m.count()), { on });
    const events = [...lot('x', MARCH), { id: 'few', at: MARCH, key: 'b' }];
    await stream.send(events);
    await stream.wait(wait);
    const steps = [
      await stream.watermark((MARCH + days * DAY) * 1000),
      await stream.send(events),
      await stream.end(),
    ];
    expect([totals(steps.flatMap(({ panes }) => panes)), steps[1].late]).toEqual([[70, 1], []]);
    await stream.close();
  });

  test('and with another time in the same month, while the key has few ids', async () => {
    const stream = await testStream(uses.window(m.calendar('month')).combine(m.count()), { on });
    await stream.send(lot('x', MARCH, 900));
    await stream.wait('20d');
    await stream.send(lot('x', MARCH + 20 * DAY, 900));
    expect(totals((await stream.end()).panes)).toEqual([900]);
    await stream.close();
  });

  test('and is forgotten once its window has closed and two weeks have passed', async () => {
    const stream = await testStream(uses.window(m.fixed('1m')).combine(m.count()), { on });
    await stream.send(lot('x', 0));
    await stream.watermark(60_000);
    await stream.wait('13d');
    expect((await stream.send(lot('x', 0))).late).toHaveLength(0);
    await stream.wait('2d');
    expect((await stream.send(lot('x', 0))).late).toHaveLength(70);
    await stream.close();
  });
});
