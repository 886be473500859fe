// One bad key harms only itself.
import { describe, expect, test } from 'vitest';
import { NO_FAULTS } from '../../simulator/faults.ts';
import { BadKeys } from './bad-keys.ts';

const [MINUTE, DAY] = [60_000, 86_400_000];
/** With no lateness allowed a pane takes a minute, and this leaves it one tick more. */
const PROMPT_MS = 75_000;

const named = (status) => status.stuck?.keys.map(({ key }) => key).sort();

async function fix(keys, minutes = 6) {
  keys.isFixed = true;
  await keys.run(minutes, { quiet: true });
  keys.checkAllCame();
  expect(await keys.status()).not.toHaveProperty('stuck');
}

test.each([
  ['dies after the aggregation', { healthy: 20, bad: 1 }],
  [
    'hangs in merge, in a group',
    { healthy: 20, bad: 3, how: 'hangs', where: 'merge', settings: { keyGroups: 1 } },
  ],
  [
    'dies in a group, with room for two invocations',
    { healthy: 20, bad: 4, cap: 2, settings: { keyGroups: 1 } },
  ],
])('when a key %s, the others carry on, and its panes come once it is fixed', async (_, scenario) => {
  const keys = new BadKeys(1, scenario);
  await keys.run(8);
  expect(keys.worstDelay()).toBeLessThan(5 * MINUTE);
  expect(keys.worstDelay(5)).toBeLessThan(PROMPT_MS);
  const status = await keys.status();
  expect([status.heldBy, named(status)]).toEqual(['stuck', keys.bad]);
  expect(keys.world.counts.StuckKeys).toBeGreaterThan(0);
  await fix(keys);
});

test('a key that is stuck for longer than partials last loses nothing', async () => {
  const keys = new BadKeys(2, { healthy: 2, bad: 1, settings: { keyGroups: 1 } });
  await keys.run(5);
  await keys.run(3, { quiet: true });
  const { clock, cloud } = keys.world;
  const expired = [...cloud.table.rows()].filter(({ expires }) => expires * 1000 < clock.now + 30 * DAY);
  for (const { pk, sk } of expired.filter((row) => row.pk.includes('#key#')))
    cloud.table.writeRows([{ pk, sk }]);
  expect(expired.length).toBeGreaterThan(10);
  await fix(keys);
});

test.each([[['writeRows']], [['getRows', 'queryRows']], [['swapRow']], [['sendMessages']]])(
  'an outage of %j, as tasks are running, blames no key',
  async (down) => {
    const keys = new BadKeys(3, { healthy: 3, bad: 0 });
    const { world } = keys;
    // It begins anew with each task, so that ticks get through.
    world.onInvoke.push(({ name, ended }) => {
      if (name !== 'fire' || keys.isFixed) return;
      world.faults = { ...NO_FAULTS, down };
      ended.then(() => Object.assign(world, { faults: NO_FAULTS }));
    });
    await keys.run(6);
    expect([...world.cloud.table.rows()].filter(({ pk }) => /#(stuck|suspect)#/.test(pk))).toEqual([]);
    await fix(keys, 5);
  },
);

test.each(['down', 'throttled'])('the status says so when fire is %s', async (fault) => {
  const keys = new BadKeys(4, { healthy: 2, bad: 0 });
  await keys.run(4);
  expect((await keys.status()).heldBy).toBe('policy');
  keys.world.faults = { ...NO_FAULTS, [fault]: ['fire'] };
  await keys.run(5);
  expect((await keys.status()).heldBy).toBe('fire');
  keys.world.faults = NO_FAULTS;
  await fix(keys, 3);
  expect((await keys.status()).heldBy).toBe('policy');
});

describe('in a chain', () => {
  test('stages that keep the key hold back only that key', async () => {
    const keys = new BadKeys(5, { healthy: 3, bad: 1, pipeline: 'sameKey', settings: { keyGroups: 1 } });
    await keys.run(8);
    expect(keys.worstDelay(5)).toBeLessThan(PROMPT_MS + 40_000);
    const status = await keys.status();
    expect(status.stuck.keys).toMatchObject([{ key: 'bad0', stage: 1 }]);
    expect(status.stages.map(({ heldBy }) => heldBy)).toEqual(['policy', 'stage', 'stage']);
    await fix(keys);
  });

  test('a stage with other keys waits, says why, and then counts every pane on time', async () => {
    const keys = new BadKeys(6, { healthy: 3, bad: 1, pipeline: 'oneKey' });
    await keys.run(7);
    const status = await keys.status();
    expect(status.reason).toContain('Stage 2 waits');
    expect(status.stages[1]).toMatchObject({ heldBy: 'stuck', reason: expect.stringContaining('stage 1') });
    await fix(keys);
  });
});
