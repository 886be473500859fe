import { afterCount, afterDelay, count, events, fixed, manual, repeatedly, sum } from 'mullion';
import { testStream } from 'mullion/testing';
import { expect, test } from 'vitest';

test("a window's first pane is its first, though a value came and went before it", async () => {
  const pipeline = events({ time: 'at', timeUnit: 's', watermark: manual() })
    .window(fixed('10s'), { trigger: repeatedly(afterCount(1)) })
    .combine(count())
    .filter((n) => n !== 2)
    .window(fixed('1m'), { trigger: repeatedly(afterDelay('5s')) })
    .combine(sum());
  const stream = await testStream(pipeline);
  await stream.send([{ at: 1 }]);
  await stream.send([{ at: 2 }]);
  expect((await stream.wait('10s')).panes).toEqual([]);
  await stream.send([{ at: 3 }]);
  expect((await stream.wait('10s')).panes).toMatchObject([{ value: 3, pane: { index: 0, first: true } }]);
  await stream.close();
});
