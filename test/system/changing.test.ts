// Changes to a live pipeline, on the emulators. The simulation has the faults and the races.
import * as m from 'mullion';
import { beforeEach, describe, expect, test } from 'vitest';
import { Unavailable } from '../../lib/aws/calls.ts';
import { planOf } from '../../lib/model/plan.ts';
import { shapeOf } from '../../lib/model/shape.ts';
import { passGate } from '../../lib/protocol/change/gate.ts';
import { brief, System, setClock } from './system.ts';

const source = () => m.events({ time: 'at', timeUnit: 's', id: 'id', watermark: m.manual() });
const minutes = (options) => source().window(m.fixed('60s'), options);
const n = m.count();
const total = m.sum(({ value }) => value);

let now = 0;
beforeEach(() => {
  now = 0;
  setClock(now);
});

/** Moves the clock on, so that messages which ingest handed back come again. */
function wait() {
  now += 100;
  setClock(now);
}

async function until(system, drain) {
  for (let ticks = 0; (await system.request('GET /status')).drain !== drain; ticks++) {
    expect(ticks).toBeLessThan(10);
    await system.tick({ ingests: false });
  }
}

async function drained(system) {
  await system.request('POST /drain');
  await until(system, 'drained');
}

function gate(system, step, pipeline, { keyGroups, leaving } = {}) {
  const client = { runtime: system.stack.deployment.runtime, shape: shapeOf(planOf(pipeline), keyGroups) };
  return passGate(client, { step, drainCommand: 'mullion drain', leaving });
}

/** A whole deploy. */
async function change(system, pipeline, settings = {}) {
  expect(await gate(system, 'before', pipeline, settings)).toBeUndefined();
  expect(await gate(system.deploy(pipeline, settings), 'after', pipeline, settings)).toBeUndefined();
  await system.tick({ ingests: false });
}

const told = (pane) => `${brief(pane)}${pane.pane.drained ? ' drained' : ''} ${pane.incomplete ?? ''}`.trim();

describe('ordinary changes', () => {
  test('a field that is added, dropped and added again says where it has missed events', async () => {
    const system = await System.of(minutes().combine({ n }));
    const send = (...times) => system.send(times.map((at) => ({ at, value: at }))).then(() => system.tick());
    await send(1);
    await change(system, minutes().combine({ n, total }));
    await send(2, 61, 121);
    await system.watermark(120);
    await change(system, minutes().combine({ n }));
    await send(122);
    await change(system, minutes().combine({ n, total }));
    await send(123);
    await system.watermark(180);
    expect(system.results.map(told)).toEqual([
      '[0,60)={"n":2,"total":2} total',
      '[60,120)={"n":1,"total":61}',
      '[120,180)={"n":3,"total":244} total',
    ]);
  });

  test('a spilled accumulator is read by the fields that it was written with', async () => {
    const texts = m.distinct(({ text }) => text);
    const often = minutes({ trigger: m.repeatedly(m.afterCount(1)) });
    const system = await System.of(often.combine({ n, texts }));
    await system.send({ at: 1, text: 'x'.repeat(30_000) });
    await system.tick();
    expect((await system.rows()).some(({ pk }) => pk.S.includes('chunk'))).toBe(true);
    await change(system, often.combine({ texts, total }));
    await system.send({ at: 2, text: 'y', value: 7 });
    await system.tick();
    expect(told(system.results.at(-1))).toBe('[0,60)={"texts":2,"total":7} total');
  });

  test('a discarding window that has sent all its events misses none', async () => {
    const often = minutes({ trigger: m.repeatedly(m.afterCount(1)), accumulation: 'discarding' });
    const system = await System.of(often.combine({ n }));
    await system.send({ at: 1, value: 1 }).then(() => system.tick());
    await change(system, often.combine({ n, total }));
    await system.send({ at: 2, value: 2 }).then(() => system.tick());
    expect(system.results.map(told)).toEqual(['[0,60)={"n":1}', '[0,60)={"n":1,"total":2}']);
  });

  test('a later stage names the fields that were incomplete in what fed it', async () => {
    const rollUp = (fields) =>
      minutes()
        .combine(fields)
        .window(m.fixed('120s'))
        .combine(m.sum((value) => value.total ?? 0));
    const system = await System.of(rollUp({ n }));
    await system.send({ at: 1, value: 1 }).then(() => system.tick());
    await change(system, rollUp({ n, total }));
    await system.send([2, 121].map((at) => ({ at, value: at })));
    await system.watermark(240);
    expect(system.results.map(told)).toEqual(['[0,120)=2 total', '[120,240)=121']);
  });

  test('lateness goes up and down over an open window, whose panes stay in one line', async () => {
    const system = await System.of(minutes({ allowedLateness: '10s' }).combine(n));
    await system.send({ at: 1 }).then(() => system.watermark(60));
    await change(system, minutes({ allowedLateness: '1h' }).combine(n));
    await system.watermark(100);
    await system.send({ at: 2 }).then(() => system.tick());
    await change(system, minutes().combine(n));
    await system.send({ at: 3 }).then(() => system.tick());
    const [{ id }] = system.results;
    expect(system.results).toMatchObject([
      { value: 1 },
      { id: id.replace(/0$/, '1'), value: 2, replaces: [id] },
    ]);
    expect(system.late).toMatchObject([{ event: { at: 3 } }]);
  });

  test('a batch that failed before keyBy changed counts only under the new keys', async () => {
    const by = (field) =>
      minutes()
        .keyBy((event) => event[field])
        .combine(n);
    const system = await System.of(by('user'));
    const { aws } = system.stack.deployment.runtime;
    const { writeRows } = aws;
    aws.writeRows = (rows) => writeRows(rows).then(() => Promise.reject(new Error('reply lost')));
    await system.send([
      { at: 1, user: 'a', team: 'b' },
      { at: 2, user: 'b', team: 'a' },
      { at: 3, user: 'c', team: 'a' },
    ]);
    await expect(system.drain()).rejects.toThrow('reply lost');
    aws.writeRows = writeRows;
    await change(system, by('team'));
    wait();
    await system.send({ at: 4, team: 'c' });
    await system.watermark(60);
    expect(Object.fromEntries(system.results.map(({ key, value }) => [key, value]))).toEqual({
      a: 2,
      b: 1,
      c: 1,
    });
  });
});

describe('the check before a deploy', () => {
  const [before, after] = ['60s', '30s'].map((size) => source().window(m.fixed(size)).combine(n));

  test('refuses a change that open windows cannot follow, and neither it nor its rollback disturbs them', async () => {
    const system = await System.of(before);
    await system.send({ at: 1 }).then(() => system.drain());
    const rows = await system.rows();
    expect(await gate(system, 'before', after)).toMatch(
      /the window.*mullion drain.*fixed\(1m\).*fixed\(30s\)/,
    );
    expect(await gate(system, 'before', before, { leaving: shapeOf(planOf(after)) })).toBeUndefined();
    expect(await system.rows()).toEqual(rows);
  });

  test('lets it through if none is open, and keeps ingest out until it is done or rolled back', async () => {
    const system = await System.of(before);
    await system.tick();
    expect(await gate(system, 'before', after)).toBeUndefined();
    await system.send({ at: 1 }).then(() => system.tick());
    await gate(system, 'before', before, { leaving: shapeOf(planOf(after)) });
    await until(system, null);
    wait();
    await system.watermark(60);
    expect(system.results.map(told)).toEqual(['[0,60)=1']);
  });

  test('fails the deploy after all if the drain was ended while the functions were being replaced', async () => {
    const system = await System.of(before);
    await drained(system);
    expect(await gate(system, 'before', after)).toBeUndefined();
    await system.request('POST /resume');
    await until(system, null);
    await system.send({ at: 1 }).then(() => system.tick());
    expect(await gate(system.deploy(after), 'after', after)).toMatch(/the window.*mullion drain/);

    const rollback = { leaving: shapeOf(planOf(after)) };
    await gate(system, 'before', before, rollback);
    await gate(system.deploy(before), 'after', before, rollback);
    await system.watermark(60);
    expect(system.results.map(told)).toEqual(['[0,60)=1']);
  });

  test('answers a rollback within the time of its function, though its wait is cut short again and again', async () => {
    const system = await System.of(after);
    await system.send({ at: 1 }).then(() => system.tick());
    const { runtime } = system.stack.deployment;
    let elapsedMs = 0;
    let failsAt = 9 * 60_000;
    const getRows = (...args) => {
      if (elapsedMs < failsAt) return runtime.aws.getRows(...args);
      failsAt += 9 * 60_000;
      return Promise.reject(new Unavailable('throttled'));
    };
    const sleep = async () => {
      elapsedMs += 60_000;
    };
    const slow = { ...runtime, aws: { ...runtime.aws, getRows }, now: () => elapsedMs, sleep };
    const passage = { step: 'before', drainCommand: '', leaving: shapeOf(planOf(after)) };
    expect(await passGate({ runtime: slow, shape: shapeOf(planOf(before)) }, passage)).toBeUndefined();
    expect(elapsedMs).toBe(10 * 60_000);
  });

  test('lets a rollback through even if the table cannot be read', async () => {
    const system = await System.of(before);
    const { runtime } = system.stack.deployment;
    runtime.aws.getRows = () => Promise.reject(new Error('access denied'));
    await expect(gate(system, 'before', after)).rejects.toThrow('access denied');
    expect(await gate(system, 'before', before, { leaving: shapeOf(planOf(after)) })).toBeUndefined();
  });
});

describe('a drain', () => {
  test('closes every window, keeps events waiting, and gives a pane from each side', async () => {
    const system = await System.of(minutes({ allowedLateness: '1h', fill: '120s' }).combine(n));
    await system.send([{ at: 1 }, { at: 61 }]).then(() => system.watermark(60));
    await drained(system);
    await system.send([{ at: 2 }, { at: 62 }]).then(() => system.tick());
    expect(await system.request('GET /status')).toMatchObject({
      watermark: '1970-01-01T00:01:00.000Z',
      ended: false,
      heldBy: 'drain',
    });
    await system.request('POST /resume');
    await until(system, null);
    wait();
    await system.watermark(120);
    const { results, late } = system;
    expect(results.map(told)).toEqual([
      '[0,60)=1',
      '[0,60)=1 drained',
      '[60,120)=1 drained',
      '[0,60)=1',
      '[60,120)=1',
    ]);
    expect(results.map(({ replaces }) => replaces)).toEqual([[], [results[0].id], [], [], []]);
    expect([new Set(results.map(({ id }) => id)).size, late]).toEqual([5, []]);
  });

  test('knows repeats across a change of window and of keyGroups', async () => {
    const by = (windows) =>
      source()
        .keyBy(({ key }) => key)
        .window(windows)
        .combine(n);
    const system = await System.of(by(m.sliding('20s', { every: '10s' })));
    const send = async () => {
      await system.send({ id: 'x', key: 'a', at: 1 });
      await system.request(
        'POST /events',
        [2, 12].map((at) => ({ key: 'b', at })),
        { 'idempotency-key': 'k' },
      );
    };
    await send().then(() => system.tick());
    for (const [windows, keyGroups] of [
      [m.fixed('60s'), 2],
      [m.sessions('5s'), 3],
    ]) {
      await drained(system);
      await change(system, by(windows), { keyGroups });
      await send();
      await system.send({ id: `new ${keyGroups}`, key: 'a', at: 1 });
      await system.send({ id: 'new 2', key: 'a', at: 1 }).then(() => system.tick());
    }
    await system.watermark(Infinity);
    expect(system.results.slice(5).map(told)).toEqual(['[0,60)=1 drained', '[1,6)=1']);
  });

  test('goes through a chain stage by stage', async () => {
    const system = await System.of(minutes().combine(n).window(m.fixed('120s')).combine(m.sum()));
    await system.send([{ at: 1 }, { at: 61 }, { at: 62 }]).then(() => system.watermark(60));
    await drained(system);
    expect(system.results.map(told)).toEqual(['[0,120)=3 drained']);
  });
});

test('an ended stream starts again only when it is told to', async () => {
  const system = await System.of(minutes().combine(n));
  expect(await system.request('POST /restart')).toEqual({ error: expect.stringContaining('has not ended') });
  await system.send({ id: 'x', at: 1 }).then(() => system.watermark(Infinity));
  await drained(system);
  await change(system, minutes().combine(n));
  expect(await system.request('GET /status')).toMatchObject({ ended: true, drain: null });

  await system.request('POST /restart');
  await until(system, null);
  expect(await system.request('GET /status')).toMatchObject({ ended: false, watermark: null });
  await system.send([{ id: 'x', at: 1 }, { at: 2 }, { at: 3 }, { at: 61 }]);
  await system.watermark(60);
  expect([system.results.map(told), system.late]).toEqual([['[0,60)=1', '[0,60)=2'], []]);
  expect(system.results[1].id).not.toBe(system.results[0].id);
});
