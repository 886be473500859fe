import { expect, test } from 'vitest';
import { count, events, fixed, manual } from '../../lib/index.ts';
import { NO_FAULTS } from '../../simulator/faults.ts';
import { START, World } from '../../simulator/world.ts';

const [MINUTE, DAY] = [60_000, 86_400_000];

const FAULTS = {
  ...NO_FAULTS,
  death: 0.04,
  lostReply: 0.05,
  landsLate: 0.03,
  throttle: 0.05,
  partial: 0.2,
  lostInvocation: 0.2,
  duplicate: 0.1,
  oddTick: 0.1,
};

const pipeline = events({ time: 'at', id: 'id', watermark: manual() })
  .keyBy((event) => event.id % 2)
  .window(fixed('1m'))
  .combine(count());

/** Enough for each key to have a list of runs, and a run beside it. */
const LOTS = Array.from({ length: 9 }, (_, lot) =>
  Array.from({ length: 140 }, (_, n) => ({ id: lot * 140 + n, at: START })),
);

test.each([1, 2])('ids outlast ten weeks of faults under a held watermark, seed %i', async (seed) => {
  const world = new World(seed, pipeline, { tickMs: MINUTE });
  const { clock, cloud } = world;
  for (const lot of LOTS) {
    cloud.queues.input.send({ body: JSON.stringify(lot) });
    await clock.run(12 * MINUTE);
  }
  for (let day = 0; day < 70; day += 3.5) {
    clock.now += 3.5 * DAY;
    cloud.table.reclaim(clock.now);
    for (const faults of [FAULTS, NO_FAULTS]) {
      world.faults = faults;
      await clock.run(8 * MINUTE);
    }
  }
  cloud.queues.input.send({ body: JSON.stringify(LOTS.flat()) });
  world.request('POST /watermark', { end: true });
  await clock.run(20 * MINUTE);
  const totals = [...cloud.queues.results.messages].map(({ body }) => cloud.open(body).value);
  expect([new Set(totals), world.bugs]).toEqual([new Set([630]), []]);
});
