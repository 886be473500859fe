// Messages that kill or hang ingest, among steady traffic. They alone are set aside, after about `maxHold` in all.
import assert from 'node:assert/strict';
import { Random } from '../../../simulator/random.ts';
import { Traffic } from '../../../simulator/traffic.ts';

const [SECOND, MINUTE] = [1000, 60_000];

/** The last killer's conviction, its next delivery and the usual wait for a pane all follow `maxHold`. */
const BEYOND_MAX_HOLD_MS = 4 * MINUTE;

export function killers(seed) {
  const random = new Random(-seed);
  const shown = {
    rate: random.pick(0.2, 0.5, 1),
    windowMs: MINUTE,
    settings: { maxHoldMs: 5 * MINUTE },
    faults: { quiet: random.pick(undefined, 'polls'), order: random.pick('oldest', 'any') },
    count: random.pick(1, 3, 20),
    overMs: random.pick(0, MINUTE, 7 * MINUTE),
    harm: random.pick('kills', 'kills', 'hangs'),
  };
  // A new account's three invocations cannot outlast many hangs of 30 seconds each.
  if ((shown.harm === 'kills' || shown.count === 1) && random.chance(0.5))
    shown.maxConcurrency = { input: 3 };
  const traffic = new Traffic(seed, shown);
  return { world: traffic.world, shown, play: () => outlast(traffic, shown) };
}

export async function outlast(traffic, { count, overMs, harm, settings: { maxHoldMs } }) {
  const { world } = traffic;
  world.isPoison = (event) => event.killer !== undefined && harm;
  await traffic.run(90 * SECOND);
  const struckAt = traffic.now;
  for (let killer = 0; killer < count; killer++) {
    world.clock.after(Math.floor((killer * overMs) / count), () =>
      traffic.send(world, JSON.stringify({ at: traffic.now, killer })),
    );
  }
  await traffic.run(maxHoldMs - 30 * SECOND);
  assert.equal((await traffic.status()).heldBy, 'retry');
  assert.deepEqual(traffic.taken('deadLetter'), [], 'a message was given up before maxHold');

  await traffic.run(overMs + BEYOND_MAX_HOLD_MS + 2 * MINUTE);
  const longest = traffic.delays(struckAt - MINUTE, traffic.now).at(-1);
  assert(longest * SECOND <= maxHoldMs + BEYOND_MAX_HOLD_MS, `a pane took ${longest} s`);
  const dead = new Set(traffic.taken('deadLetter').map(({ killer }) => killer));
  assert.deepEqual(dead, new Set(Array(count).keys()), 'the dead letters are not the killers');
  assert.deepEqual(traffic.taken('late'), [], 'a batch-mate is late');
  assert.deepEqual(traffic.wrong(struckAt + overMs + MINUTE), [], 'a window has the wrong count');
  return { killers: count, heldSeconds: Math.round(longest) };
}
