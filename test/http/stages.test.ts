import { afterCount, afterWatermark, count, events, fixed, manual, sessions, sum } from 'mullion';
import { describe, expect, test } from 'vitest';
import { observe, tick } from '../../lib/protocol/tick/tick.ts';
import { deployed } from './stack.ts';

const source = events({ time: 'at', timeUnit: 's', watermark: manual() });
const at = (...seconds) => seconds.map((each) => ({ at: each, page: 'home' }));
const counts = source
  .keyBy(({ page }) => page)
  .window(fixed('10s'))
  .combine(count());
const rollup = counts.window(fixed('20s')).combine(sum());
const values = ({ body }) => body.windows.map(({ value }) => value);

describe.each([undefined, 1])('with keyGroups %s', (keyGroups) => {
  test('stage two waits for panes that are held up on their way, however many ticks go by', async () => {
    const api = await deployed(rollup, { keyGroups });
    await api.post(at(1, 11, 19));
    await api.call('POST /watermark', { body: { time: 20 } });
    await api.ingest();
    const { deployment } = api.stack;
    for (let ticks = 0; ticks < 4; ticks++) await tick(deployment, await observe(deployment));
    expect((await api.call('GET /status')).body).toMatchObject({
      watermark: '1970-01-01T00:00:20.000Z',
      stages: [{ stage: 1 }, { stage: 2, watermark: null, heldBy: 'stage' }],
    });

    // The first of these only runs the waiting task.
    await api.tick();
    await api.tick();
    expect(await api.take()).toMatchObject([{ key: 'home', value: 3, pane: { timing: 'on_time' } }]);
    expect([await api.take('late'), await api.take('rejected')]).toEqual([[], []]);
  });

  test('GET /windows reads any stage, and by default the last', async () => {
    const api = await deployed(rollup, { keyGroups });
    await api.post(at(1, 11, 19));
    await api.advance({ time: 10 });
    const read = (stage) => api.call('GET /windows', { query: { key: 'home', stage } });
    expect([values(await read('1')), values(await read('2')), values(await read())]).toEqual([[2], [1], [1]]);
    expect(await read('3')).toEqual({
      status: 400,
      body: { error: 'stage is "3". Give a whole number from 1 to 2.' },
    });
  });
});

test('a timer that a slow task files behind the watermark holds stage two until its own task is done', async () => {
  const api = await deployed(rollup);
  const { deployment } = api.stack;
  const tickWithoutFire = async () => {
    for (let ticks = 0; ticks < 3; ticks++) await tick(deployment, await observe(deployment));
  };
  await api.post(at(1, 11));
  await api.ingest();
  for (const time of [10, 30]) {
    await api.call('POST /watermark', { body: { time } });
    await tickWithoutFire();
  }
  await api.stack.fire();
  await tickWithoutFire();
  expect((await api.call('GET /status')).body.stages[1].watermark).toBe('1970-01-01T00:00:19.999Z');
  await api.tick();
  await api.tick();
  expect(await api.take()).toMatchObject([{ value: 2, pane: { timing: 'on_time' } }]);
});

test('a page never ends between windows that share an end', async () => {
  const visits = source
    .keyBy(({ user }) => user)
    .window(sessions('10s'), { trigger: afterWatermark({ early: afterCount(1) }) })
    .combine(count());
  const api = await deployed(visits.keyBy(() => 'all').combine(sum()));
  await api.post([5, 9].map((each) => ({ at: each, user: 'ada' })));
  await api.post([
    { at: 9, user: 'bob' },
    { at: 30, user: 'cy' },
  ]);
  await api.settle();
  const first = await api.call('GET /windows', { query: { key: 'all', limit: '1' } });
  const second = await api.call('GET /windows', { query: { key: 'all', cursor: first.body.next } });
  expect([values(first), values(second)]).toEqual([[2, 1], [1]]);
});

test('the status of one stage says nothing of stages or stuck keys', async () => {
  const { body } = await (await deployed(counts)).call('GET /status');
  expect(Object.keys(body).filter((name) => /^(stages|stuck)$/.test(name))).toEqual([]);
});
