// Counted units are the same in every run, so small runs can hold the handlers to the targets.
import { expect, test } from 'vitest';
import { run } from '../../bench/cost/measure.ts';
import { estimateUsage } from '../../lib/cost/model.ts';
import { fixed, sliding } from '../../lib/index.ts';

const measure = async (options) => (await run({ warmUp: 1, minutes: 1, ...options }))[0];

test('idle leaves room for Lambda time within $2 a month', async () => {
  const { bill } = await measure({ rate: 0, keys: 1, minutes: 10 });
  expect(bill.total - bill.lines.lambdaTime).toBeLessThan(1.7);
});

test('a key that is seen once takes at most 2.5 write units, as estimated', async () => {
  const { usage, panes, workload } = await measure({ rate: 5, keys: Infinity, eventsPerMessage: 5 });
  expect(usage.writeUnits / panes).toBeLessThanOrEqual(2.5);
  expect(Math.abs(estimateUsage(workload).writeUnits / usage.writeUnits - 1)).toBeLessThan(0.2);
});

test('a hot key with ids takes at most 0.15 write units an event, at ten events a batch', async () => {
  const hot = { rate: 200, keys: 20, ids: true, eventsPerMessage: 50, batchSize: 4, warmUp: 2 };
  const { usage, events } = await measure(hot);
  expect(usage.writeUnits / events).toBeLessThanOrEqual(0.15);
});

test('ingest writes as much for a sliding window as for its slice', async () => {
  const partials = async (windows) =>
    (await measure({ rate: 5, keys: 3, eventsPerMessage: 10, warmUp: 0, windows })).writes.partial;
  expect(await partials(sliding('30s', { every: '5s' }))).toBe(await partials(fixed('5s')));
});

test("without ids, a stream's records add no writes once each batch has all the keys", async () => {
  const writes = async (rate) =>
    (await measure({ rate, keys: 3, via: 'stream', warmUp: 0 })).usage.writeUnits;
  expect((await writes(100)) / (await writes(10))).toBeLessThan(1.15);
});

test('a second stage takes the writes that are estimated', async () => {
  const chain = { rate: 5, keys: 30, eventsPerMessage: 25, warmUp: 2, later: [{}] };
  const { usage, workload } = await measure(chain);
  const errorWith = (later) =>
    Math.abs(estimateUsage({ ...workload, later }).writeUnits / usage.writeUnits - 1);
  expect(errorWith(chain.later)).toBeLessThan(0.15);
  expect(errorWith([])).toBeGreaterThan(0.15);
});
