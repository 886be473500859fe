// A drain that nobody ends for half an hour.
import { count, events, eventTime, fixed } from 'mullion';
import { expect, test } from 'vitest';
import { World } from '../../simulator/world.ts';

const MINUTE = 60_000;
/** The default of `stalledAfter`. */
const ALARM_SECONDS = 300;

const perMinute = events({ time: 'at', watermark: eventTime({ lag: '5s', idle: '30s' }) })
  .window(fixed('1m'))
  .combine(count());

test.each([
  ['the queue', {}, undefined],
  ['a queue with exact counts', { depthLagMs: 0, tickMs: 10_000 }, undefined],
  ['a stream', {}, { shards: 1 }],
])(
  'with an event waiting in %s, it raises the alarm, and makes nothing late',
  async (_, settings, stream) => {
    const world = new World(1, perMinute, { tickMs: 30_000, maxHoldMs: 2 * MINUTE, ...settings }, { stream });
    const { clock, cloud } = world;
    const held = [];
    const tally = world.count.bind(world);
    world.count = (name, value) => (name === 'WatermarkHeld' ? held.push(value) : tally(name, value));
    const post = (route, body, ms) => Promise.all([world.request(`POST ${route}`, body), clock.run(ms)]);
    const taken = (queue) => [...cloud.queues[queue].messages].map(({ body }) => cloud.open(body));

    await clock.run(2 * MINUTE);
    await post('/events', { at: clock.now }, MINUTE / 2);
    await post('/drain', {}, MINUTE);
    await post('/events', { at: clock.now }, 7 * MINUTE);
    held.length = 0;
    await clock.run(23 * MINUTE);
    expect(held.length).toBeGreaterThan(20);
    expect(Math.min(...held)).toBeGreaterThan(ALARM_SECONDS);

    await post('/resume', {}, 8 * MINUTE);
    expect([world.bugs, taken('late'), taken('deadLetter')]).toEqual([[], [], []]);
    expect(taken('results').map(({ value }) => value)).toEqual([1, 1]);
    expect(held.at(-1)).toBeLessThan(ALARM_SECONDS);
  },
);
