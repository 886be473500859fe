import { expect, test } from 'vitest';
import { arrivalTime, count, events, eventTime, fixed, manual } from '../../lib/index.ts';
import { testStream } from '../../lib/testing/index.ts';

test.each([
  [eventTime(), ['lag', 'idle']],
  [arrivalTime(), ['lag']],
  [manual(), []],
])('a late record names only the options of %j', async (watermark, options) => {
  const stream = await testStream(events({ time: 'at', watermark }).window(fixed('1m')).combine(count()));
  await stream.watermark(60_000);
  const [{ reason }] = (await stream.send([{ at: 1 }])).late;
  expect(reason.match(/allowedLateness|lag|idle/g)).toEqual(['allowedLateness', ...options]);
});
