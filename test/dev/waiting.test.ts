// What dev says that the next pane is waiting for.
import fc from 'fast-check';
import * as m from 'mullion';
import { expect, onTestFinished, test } from 'vitest';
import { OpenWindows } from '../../lib/dev/open-windows.ts';
import { serve } from '../../lib/dev/server.ts';
import { DevSystem } from '../../lib/dev/system.ts';
import { Waiting } from '../../lib/dev/waiting.ts';
import { rulesOf } from '../../lib/engine/state.ts';
import { planOf } from '../../lib/model/plan.ts';

const NOW = Date.parse('2026-06-01T09:00:20Z');
const AT = '2026-03-01T12:00:05Z';
const source = (options = {}) => m.events({ time: 'at', ...options });
const counts = (windows, options?, from = source()) => from.window(windows, options).combine(m.count());

/** `dev` on a clock of the test's own. */
async function start(pipeline) {
  let now = NOW;
  const system = await DevSystem.create(planOf(pipeline), { log: () => undefined, now: () => now });
  const waiting = new Waiting(system);
  const { url, close } = await serve(system, 0, waiting.routes);
  onTestFinished(() => close().then(() => system.close()));
  async function step(seconds = 0) {
    now += seconds * 1000;
    for (const _ of [1, 2, 3]) {
      now++;
      await system.step();
    }
  }
  async function post(path, body) {
    await fetch(url + path, { method: 'POST', body: typeof body === 'string' ? body : JSON.stringify(body) });
    await step();
  }
  const reason = async () => (await (await fetch(`${url}/status`)).json()).reason;
  return { step, post, reason, waiting, panes: system.journals.results };
}

test.each([
  ['an old event', counts(m.fixed('1m')), AT, /An event timed 2026-03-01T12:01:10Z .*about 2 minutes/, 125],
  [
    'a short idle',
    counts(m.fixed('10s'), {}, source({ watermark: m.eventTime({ idle: '5s' }) })),
    AT,
    /about 20 seconds/,
    20,
  ],
  ['an event of today', counts(m.calendar('day')), '2026-06-01T09:00:20Z', /about 15 hours/, 54_050],
  [
    'send time',
    counts(m.fixed('1m'), {}, m.events({ watermark: m.arrivalTime() })),
    AT,
    /follows the clock.*about 40 seconds/,
    40,
  ],
])('with %s, the pane comes after as long as was said', async (_, pipeline, at, words, seconds) => {
  const dev = await start(pipeline);
  await dev.post('/events', { at });
  expect(await dev.reason()).toMatch(words);
  await dev.step(seconds - 2);
  expect(dev.panes.length).toBe(0);
  await dev.step(3);
  expect(dev.panes.length).toBe(1);
  expect(await dev.reason()).not.toContain('Waiting');
});

test.each([
  [
    counts(m.sliding('1m', { every: '20s' })),
    /reach 2026-03-01T12:00:20Z, .* starts at 2026-03-01T11:59:20Z/,
  ],
  [counts(m.sessions('1m')), /reach 2026-03-01T12:01:08Z, .* starts at 2026-03-01T12:00:05Z/],
  [counts(m.calendar('month', { timeZone: () => 'Europe/Berlin' })), /reach 2026-03-31T22:00:00Z.*02-28T23/],
  [counts(m.fixed('1m'), {}, source({ watermark: m.manual(), timeUnit: 's' })), /only when you move it/],
  [
    counts(m.globalWindow(), { trigger: m.repeatedly(m.afterCount(3)) }),
    /trigger: repeatedly\(afterCount\(3\)\)/,
  ],
])('the request that the status gives brings the pane: %#', async (pipeline, words) => {
  const dev = await start(pipeline);
  await dev.post('/events', [{ at: '2026-03-01T12:00:08Z' }, { at: AT }]);
  const reason = await dev.reason();
  expect([reason, dev.panes.length]).toEqual([expect.stringMatching(words), 0]);
  await dev.post('/watermark', /POST \/watermark (\{.*\})$/.exec(reason)?.[1]);
  expect(dev.panes.length).toBe(1);
});

test('in a chain, each stage is waited for in turn', async () => {
  const dev = await start(counts(m.fixed('1m')).window(m.fixed('1h')).combine(m.sum()));
  await dev.post('/events', { at: AT });
  for (const words of [
    /12:01:00Z, the end of the window of stage 1/,
    /13:00:00Z, the end of the window of stage 2/,
  ]) {
    const { wait } = await dev.waiting.read();
    expect([wait?.what, dev.panes.length]).toEqual([expect.stringMatching(words), 0]);
    await dev.post('/watermark', wait?.request);
  }
  expect(dev.panes.length).toBe(1);
});

const EARLY = { trigger: m.afterWatermark({ early: m.afterDelay('20s') }) };

test.each([
  ['nothing more of a past window', counts(m.fixed('1m')), AT, /at the clock's pace\.$/],
  ['that early panes come sooner', counts(m.calendar('day'), EARLY), AT, /Early panes .*afterDelay\(20s\)/],
  [
    'that a later stage comes next',
    counts(m.fixed('1m')).window(m.fixed('1h')).combine(m.sum()),
    AT,
    /goes to stage 2/,
  ],
  ['that a move to the future makes events late', counts(m.calendar('day')), NOW, /timed now will be late/],
])('the wait says %s', async (_, pipeline, at, words) => {
  const dev = await start(pipeline);
  await dev.post('/events', { at });
  expect((await dev.waiting.read()).wait?.howLong).toMatch(words);
});

test('a running total is said to wait for the windows that feed it', async () => {
  const trigger = m.repeatedly(m.afterCount(1));
  const dev = await start(counts(m.fixed('1m')).window(m.globalWindow(), { trigger }).combine(m.sum()));
  await dev.post('/events', [{ at: AT }, { at: '2026-03-01T12:05:05Z' }]);
  await dev.step();
  const { wait } = await dev.waiting.read();
  expect([wait?.what, dev.panes.length]).toEqual([expect.stringMatching(/12:06:00Z.* of stage 1/), 1]);
  await dev.post('/watermark', wait?.request);
  await dev.step();
  expect([await dev.reason(), dev.panes.length]).toEqual([expect.stringMatching(/trigger of stage 2/), 2]);
});

test('a window that a drain has closed is not waited for', async () => {
  const dev = await start(counts(m.fixed('1m')));
  await dev.post('/events', { at: AT });
  await dev.post('/drain', {});
  await dev.step();
  await dev.post('/resume', {});
  expect([dev.panes.length, await dev.waiting.read()]).toMatchObject([
    1,
    { status: { heldBy: 'policy' }, wait: null },
  ]);
});

test('the status tells what has set the watermark', async () => {
  const dev = await start(counts(m.fixed('1m')));
  await dev.post('/events', { at: 'soon' });
  expect(await dev.reason()).toBe('It waits for the first usable event. Rejected events do not move it.');
  await dev.post('/events', { at: AT });
  await dev.post('/watermark', { time: '2026-03-01T12:05Z' });
  expect(await dev.reason()).toMatch(/^POST \/watermark moved it here/);
  await dev.post('/events', { at: '2026-03-01T12:06Z' });
  expect(await dev.reason()).toMatch(/^It follows the newest event time/);
});

test('the next session to end is that of a plain calculation, in any order of arrival', () => {
  const [{ windowing, reducer }] = planOf(counts(m.sessions(5))).stages;
  fc.assert(
    fc.property(fc.array(fc.nat(60)), fc.nat(70), (times, watermark) => {
      const open = new OpenWindows(rulesOf(windowing, reducer));
      for (const time of times) open.add('a', time, undefined);
      const sessions = [];
      for (const time of times.toSorted((a, b) => a - b)) {
        if (time < sessions.at(-1)?.end) sessions.at(-1).end = time + 5;
        else sessions.push({ start: time, end: time + 5 });
      }
      expect(open.next(watermark)).toEqual(sessions.find(({ end }) => end > watermark));
    }),
  );
});
