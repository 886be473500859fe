import { count, events, fixed } from 'mullion';
import { expect, test } from 'vitest';
import { capsWithin, NEW_ACCOUNT_CONCURRENCY } from '../../lib/aws/concurrency.ts';
import { NO_FAULTS } from '../../simulator/faults.ts';
import { World } from '../../simulator/world.ts';

const pipeline = events({ time: 'at' }).window(fixed('1m')).combine(count());

/** How often Lambda throttled an invocation, while a slow table kept ingest from working off a backlog. */
async function throttlesInBackfill(maxConcurrency) {
  const world = new World(1, pipeline, {}, { maxConcurrency });
  world.concurrency = NEW_ACCOUNT_CONCURRENCY;
  await world.clock.run(90_000);
  world.faults = { ...NO_FAULTS, slowCall: 0.5 };
  // Big enough that a few fill a batch.
  const body = JSON.stringify({ at: world.clock.now }).padEnd(500_000);
  for (let sent = 0; sent < 600; sent++) world.cloud.queues.input.send({ body });
  await world.clock.run(30_000);
  return world.counts.overQuota ?? 0;
}

test("with its caps, a backfill leaves room for the ticks in a new account's concurrency", async () => {
  const { ingest, fire } = capsWithin(NEW_ACCOUNT_CONCURRENCY);
  expect(await throttlesInBackfill({})).toBeGreaterThan(0);
  expect(await throttlesInBackfill({ input: ingest, work: fire })).toBe(0);
});
