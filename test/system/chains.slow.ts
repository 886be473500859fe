import { coGroupByKey, events, fixed, manual, sessions, sliding } from 'mullion';
import { testStream } from 'mullion/testing';
import { expect, test } from 'vitest';
import { Random } from '../../simulator/random.ts';
import { drawChain } from '../chains/random-chain.ts';
import { BadKeys } from '../simulation/bad-keys.ts';

const MINUTE = 60_000;

async function play(pipeline, options, steps) {
  const stream = await testStream(pipeline, options);
  const outcomes = [];
  for (const [name, argument] of [...steps, ['end']]) outcomes.push(await stream[name](argument));
  await stream.close();
  return outcomes;
}

test('at every step, the handlers send what the engine alone does for a random chain', async () => {
  for (let seed = 0; seed < Number(process.env.CHAINS ?? 12); seed++) {
    const random = new Random(seed);
    const { pipeline } = drawChain(random, { depth: random.between(2, 4) });
    const steps = Array.from({ length: 5 }, (_, round) => {
      const event = () => ({
        at: 8 * round + random.between(-12, 12),
        key: random.pick('a', 'b'),
        n: random.between(0, 5),
      });
      return [
        ['send', [event(), event(), event()]],
        ['watermark', 8 * round],
      ];
    }).flat();
    const told = async (options) =>
      (await play(pipeline, options, steps)).map(({ panes }) =>
        panes.map((pane) => JSON.stringify(pane)).sort(),
      );
    const keyGroups = seed % 2 === 0 ? undefined : 2;
    expect(await told({ on: 'emulators', keyGroups }), `seed ${seed}`).toEqual(await told({}));
  }
});

test.each([
  ['sliding', sliding('1m', { every: '30s' }), undefined, 2],
  ['sessions', sessions('1m'), 2, 1],
])(
  'a join in %s windows has sides of megabytes, and hands them to the next stage',
  async (_, windows, keyGroups, overlap) => {
    const all = events({ time: 'at', timeUnit: 'ms', watermark: manual() });
    const side = (name) => all.filter((event) => event.side === name).keyBy(() => 'hot');
    const pipeline = coGroupByKey({ left: side('left'), right: side('right') }, windows)
      .window(fixed('1h'))
      .groupByKey()
      .flatMap((joins) => [...joins])
      .map(({ left, right }) =>
        [left, right].map((list) => list.filter(({ at }, n) => at >> 1 === n).length),
      );
    const noise = (n) => Math.sin(n).toString(36) + Math.cos(n).toString(36);
    const lot = (from) =>
      Array.from({ length: 10_000 }, (_, n) => ({
        at: from + n,
        side: n % 2 ? 'right' : 'left',
        text: noise(from + n),
      }));
    const steps = [20_000, 0, 10_000].flatMap((from) => [
      ['send', lot(from)],
      ['wait', '2h'],
    ]);
    const { panes } = (await play(pipeline, { on: 'emulators', keyGroups }, steps)).at(-1);
    expect(panes.map(({ value }) => value)).toEqual(Array(overlap).fill([15_000, 15_000]));
  },
);

test.each([
  ['dies, among 600 keys', { healthy: 600, bad: 8, cap: 2 }],
  [
    'hangs in merge, in a group of 1,000',
    { healthy: 1000, bad: 20, how: 'hangs', where: 'merge', settings: { keyGroups: 1 } },
  ],
  [
    'loops for ever',
    { healthy: 5, bad: 3, how: 'loops', cap: 2, settings: { keyGroups: 2, patience: 0.02 } },
  ],
])('when a key %s, the others wait under five minutes, and no pane is lost', async (_, scenario) => {
  const keys = new BadKeys(1, scenario);
  await keys.run(8);
  expect(keys.worstDelay()).toBeLessThan(5 * MINUTE);
  expect(keys.worstDelay(5)).toBeLessThan(75_000);
  expect((await keys.status()).stuck.keys.map(({ key }) => key).sort()).toEqual(keys.bad.toSorted());
  keys.isFixed = true;
  await keys.run(6, { quiet: true });
  keys.checkAllCame();
});
