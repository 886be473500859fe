import { LivePanes } from 'mullion/client';
import { testStream } from 'mullion/testing';
import { expect, test } from 'vitest';
import { Random } from '../../simulator/random.ts';
import { comparable, drawChain } from './random-chain.ts';
import { onFile } from './runners.ts';

const SEEDS = Number(process.env.CHAINS ?? 400);

/** Sends events around a rising watermark, some of them far behind it. Gives each the watermark that it met. */
async function play(random, { pipeline, stages: [first] }) {
  const stream = await testStream(pipeline);
  const [events, steps] = [[], []];
  let watermark = 0;
  await stream.watermark(watermark);
  for (let left = random.between(5, 40); left > 0; left--) {
    const bundle = Array.from({ length: random.between(1, 3) }, () => ({
      at: watermark + random.pick(random.between(0, 12), random.between(-8, 4), random.between(-60, 30)),
      key: random.pick('a', 'a', 'b', 'c'),
      n: random.between(0, 5),
      watermark,
    }));
    // An event in time for its own session may reach back to one that has expired, which only a file can join.
    const reachesBack = ({ at }) =>
      at < watermark - first.lateness && first.windows.of(at)[0][1] > watermark - first.lateness;
    const sent = bundle.filter((event) => first.kind !== 'sessions' || !reachesBack(event));
    events.push(...sent);
    steps.push(await stream.send(sent));
    if (random.chance(0.3)) steps.push(await stream.wait(random.between(1, 4)));
    if (random.chance(0.6)) {
      watermark += random.pick(1, 2, 3, 5, 20);
      steps.push(await stream.watermark(watermark));
    }
  }
  steps.push(await stream.end());
  const all = (queue) => steps.flatMap((step) => step[queue]);
  return { events, panes: all('panes'), late: all('late'), rejected: all('rejected') };
}

test('a stream ends where a file does, for any chain of accumulating stages', async () => {
  const seen = { withdrawn: 0, replaced: 0, late: 0, results: 0 };
  for (let seed = 0; seed < SEEDS; seed++) {
    const random = new Random(seed);
    const chain = drawChain(random);
    const { events, panes, late, rejected } = await play(random, chain);
    const [first] = chain.stages;
    const missed = (event, end) => end + first.lateness <= event.watermark;
    const about = `seed ${seed}: ${JSON.stringify(chain.stages)}`;

    const live = new LivePanes();
    for (const pane of random.shuffled(panes)) live.apply(pane);
    expect(comparable(live), about).toEqual(chain.reference(events, missed));
    expect(comparable(onFile(chain.pipeline, events).panes), about).toEqual(chain.reference(events));

    const tooLate = events.filter((event) =>
      first.windows.of(event.at).some(([, end]) => missed(event, end)),
    );
    expect([late.length, rejected, new Set(panes.map(({ id }) => id)).size], about).toEqual([
      tooLate.length,
      [],
      panes.length,
    ]);
    if (chain.stages.length === 1) continue;
    seen.withdrawn += panes.filter(({ withdrawn }) => withdrawn).length;
    seen.replaced += panes.filter(({ withdrawn, replaces }) => !withdrawn && replaces.length > 0).length;
    seen.late += panes.filter(({ pane }) => pane.timing === 'late').length;
    seen.results += live.size;
  }
  expect(Math.min(...Object.values(seen)), JSON.stringify(seen)).toBeGreaterThan(SEEDS / 2);
});
