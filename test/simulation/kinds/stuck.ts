// Some keys kill fire. The others' panes must keep coming, and the status must name them, until the code is fixed.
import assert from 'node:assert/strict';
import { Random } from '../../../simulator/random.ts';
import { BadKeys } from '../bad-keys.ts';

const [SECOND, MINUTE] = [1000, 60_000];

export function stuck(seed) {
  const random = new Random(-seed);
  const how = random.pick('dies', 'dies', 'hangs');
  const pipeline = random.pick('single', 'single', 'sameKey');
  const shown = {
    healthy: random.between(1, 5),
    bad: random.between(1, 3),
    how,
    pipeline,
    stage: pipeline === 'single' ? 0 : random.between(0, 2),
    cap: how === 'dies' ? random.pick(undefined, 2) : undefined,
    settings: { keyGroups: random.pick(undefined, 1, 2) },
  };
  shown.where = shown.stage === 0 ? random.pick('after', 'merge') : 'after';
  const keys = new BadKeys(seed, shown);
  // Each later stage may add two ticks.
  const laterMs = pipeline === 'single' ? 0 : 40 * SECOND;
  const play = async () => {
    await keys.run(9);
    const [worst, lately] = [keys.worstDelay(), keys.worstDelay(7)];
    assert(worst <= 5 * MINUTE + laterMs, `a healthy key's pane took ${worst} ms`);
    assert(lately <= 75 * SECOND + laterMs, `a healthy key's pane still took ${lately} ms`);
    const status = await keys.status();
    assert.deepEqual(
      status.stuck?.keys.map(({ key }) => key).sort(),
      keys.bad,
      'the status names other keys',
    );
    keys.isFixed = true;
    await keys.run(6, { quiet: true });
    keys.checkAllCame();
    return {};
  };
  return { world: keys.world, shown, play };
}
