// The Nexmark queries as streams through the real handlers, in both layouts of rows.
import { LivePanes } from 'mullion/client';
import { expect, test } from 'vitest';
import { World } from '../../simulator/world.ts';
import { beamsAnswer, comparable, EVENTS, pipelineOf, QUERIES, streamed } from '../nexmark/nexmark.ts';

/** A row for each key takes the emulators minutes. These have few keys; NEXMARK=all runs the rest there too. */
const ON_EMULATORS = process.env.NEXMARK === 'all' ? QUERIES : ['q8', 'session-ends'];

test.each([...QUERIES.map((query) => [query, 4]), ...ON_EMULATORS.map((query) => [query, undefined])])(
  "%s gives Beam's answer on the emulators, with keyGroups %s",
  async (query, keyGroups) => {
    const { answer, strays } = await streamed(query, { on: 'emulators', keyGroups, bundles: 3 });
    expect(strays).toEqual([]);
    expect(answer).toEqual(beamsAnswer(query));
  },
);

test.each(QUERIES)("%s gives Beam's answer in simulation, with a row for each key", async (query) => {
  const world = new World(1, await pipelineOf(query));
  const { clock, cloud } = world;
  for (let from = 0; from < EVENTS.length; from += 2000) {
    cloud.queues.input.send({ body: JSON.stringify(EVENTS.slice(from, from + 2000)) });
    await clock.run(20_000);
  }
  world.request('POST /watermark', { end: true });
  await clock.run(6 * 60_000);

  const taken = (queue) => [...cloud.queues[queue].messages].map(({ body }) => cloud.open(body));
  expect([...world.bugs, ...taken('late'), ...taken('rejected')]).toEqual([]);
  const live = new LivePanes();
  for (const pane of taken('results')) live.apply(pane);
  expect(comparable(live)).toEqual(beamsAnswer(query));
});
