import { expect, test } from 'vitest';
import { pack } from '../../lib/protocol/stored/rows.ts';
import { stuckRowKey } from '../../lib/protocol/stored/stuck.ts';
import { BadKeys } from './bad-keys.ts';

/** The calls that a pipeline makes in ten minutes, once its last window has closed. */
async function idleCalls(pipeline) {
  const keys = new BadKeys(1, { healthy: 2, bad: 0, pipeline });
  await keys.run(1);
  await keys.run(7, { quiet: true });
  keys.checkAllCame();
  const { calls } = keys.world.cloud;
  let made = 0;
  for (const [name, call] of Object.entries(calls)) calls[name] = (...args) => ++made && call(...args);
  await keys.run(10, { quiet: true });
  return made;
}

test('an idle chain of three stages makes few more calls than one stage', async () => {
  const [one, three] = [await idleCalls('single'), await idleCalls('sameKey')];
  expect(three / one).toBeLessThan(1.25);
});

test('a key that a late write lists as stuck, after it is back, does not hold the next stage', async () => {
  const keys = new BadKeys(1, { healthy: 2, bad: 0, pipeline: 'oneKey' });
  await keys.run(2);
  const { cloud, clock } = keys.world;
  const stale = {
    id: 'gone',
    stage: 0,
    address: 1,
    json: '"a"',
    since: clock.now,
    blamed: true,
    triedAt: clock.now,
  };
  cloud.calls.writeRows([{ ...stuckRowKey(stale.id), data: pack({ ...stale, isRunning: false }) }]);
  await keys.run(2);
  await keys.run(7, { quiet: true });
  keys.checkAllCame();
});
