// Times are in seconds: `at(5)` is an event stamped 5.
import {
  afterDelay,
  arrivalTime,
  count,
  events,
  eventTime,
  fixed,
  globalWindow,
  manual,
  repeatedly,
} from 'mullion';
import { describe, expect, test } from 'vitest';
import { brief, System, setClock } from './system.ts';

const at = (...times) => times.map((time) => ({ at: time }));
const counting = (size, watermark) =>
  events({ time: 'at', timeUnit: 's', watermark })
    .keyBy(({ key }) => key ?? 'a')
    .window(fixed(size))
    .combine(count());
const perMinute = counting('60s', eventTime({ lag: '5s', idle: '30s' }));

describe.each([
  ['exact counts', { depthLagMs: 0 }],
  ['heartbeats', { depthLagMs: 60_000 }],
])('with %s', (_, settings) => {
  test('silence closes the last window, once, and not before the clock has covered the distance', async () => {
    setClock(5);
    const system = await System.of(perMinute, settings);
    await system.send(at(1, 2, 3, 4));
    await system.tickUntil(95);
    expect(system.results).toEqual([]);
    expect(await system.request('GET /status')).toMatchObject({
      heldBy: 'policy',
      reason: expect.stringContaining("clock's pace"),
    });
    await system.tickUntil(155);
    expect(system.results.map(brief)).toEqual(['[0,60)=4']);
  });

  test('one fast clock is rejected, and makes nobody late', async () => {
    setClock(102);
    const system = await System.of(perMinute, settings);
    await system.send(at(86_500));
    await system.tick();
    await system.send(at(101, 102));
    await system.tickUntil(202, 20);
    expect([system.results.map(brief), system.late]).toEqual([['[60,120)=2'], []]);
    expect(system.rejected).toMatchObject([
      { event: { at: 86_500 }, reason: expect.stringContaining('maxAhead') },
    ]);
  });

  test('an event that is ahead by less than maxAhead counts, and does not move the watermark before its time', async () => {
    setClock(1000);
    const system = await System.of(counting('60s', eventTime({ lag: 0, idle: '1h' })), settings);
    await system.send(at(10, 1100));
    await system.tickUntil(1060, 20);
    await system.send(at(20));
    await system.tickUntil(1140, 20);
    expect([system.results.map(brief), system.late]).toEqual([['[0,60)=2'], []]);
  });

  test('a backlog is not taken for silence, even when a new event overtakes it', async () => {
    setClock(10);
    const system = await System.of(perMinute, settings);
    await system.send(at(10));
    await system.tick();
    const backlog = [];
    for (let time = 20; time < 600; time += 30) {
      setClock(time);
      if (time < 60) await system.send(at(time));
      await system.tick({ ingests: false });
      backlog.push(...(await system.receive()));
    }
    await system.send(at(590));
    await system.tickUntil(598, 4);
    expect(system.results).toEqual([]);
    expect(await system.request('GET /status')).toMatchObject({ heldBy: 'backlog' });
    await system.ingest(backlog.reverse().slice(0, -2), { deletes: false });
    await system.tickUntil(610, 4);
    await system.ingest(backlog);
    await system.tickUntil(900, 30);
    expect([system.results.map(brief), system.late]).toEqual([['[0,60)=3', '[540,600)=1'], []]);
  });

  test("a fast key makes a slow one's events late, and neither vanishes", async () => {
    setClock(100);
    const system = await System.of(counting('10s', eventTime({ lag: 0 })), settings);
    await system.send({ key: 'b', at: 100 });
    await system.tickUntil(120);
    await system.send(at(1, 2));
    await system.tickUntil(130);
    const missed = {
      key: 'a',
      windows: [{ start: '1970-01-01T00:00:00.000Z', end: '1970-01-01T00:00:10.000Z' }],
    };
    expect(system.late.sort((a, b) => a.event.at - b.event.at)).toMatchObject([
      { event: { at: 1 }, ...missed },
      { event: { at: 2 }, ...missed },
    ]);
    expect(system.metrics).toMatchObject({ EventsAccepted: 3, EventsLate: 2 });
  });

  test('without a time, events are windowed by their arrival', async () => {
    setClock(61);
    const system = await System.of(
      events({ watermark: arrivalTime() }).window(fixed('60s')).combine(count()),
      settings,
    );
    await system.send([{}, {}]);
    await system.tickUntil(121, 20);
    await system.send({});
    await system.tickUntil(201, 20);
    expect(system.results.map(brief)).toEqual(['[60,120)=2', '[120,180)=1']);
  });

  test('a delay trigger fires within a tick of being due, with no further input', async () => {
    setClock(0);
    const pipeline = events()
      .window(globalWindow(), { trigger: repeatedly(afterDelay('25s')) })
      .combine(count());
    const system = await System.of(pipeline, settings);
    await system.send({});
    await system.tick();
    await system.tickUntil(20);
    expect(system.results).toEqual([]);
    await system.tickUntil(30);
    expect(system.results).toMatchObject([{ key: null, value: 1, window: { start: null, end: null } }]);
  });
});

test.each([
  ['is not taken for silence', []],
  ['holds the watermark even when a new event overtakes it', at(590)],
])('with exact counts, a message that stays hidden %s', async (_, overtaker) => {
  setClock(10);
  const system = await System.of(perMinute);
  await system.send(at(10));
  await system.tick();
  const backlog = [];
  for (const time of [20, 50]) {
    await system.tickUntil(time);
    await system.send(at(time));
    backlog.push(...(await system.receive()).filter(({ body }) => body !== '[]'));
    await system.stack.deployment.runtime.aws.redeliverAfter('input', [
      { receiptHandle: backlog.at(-1).receiptHandle, seconds: 600 - time },
    ]);
  }
  await system.tickUntil(590, 30);
  if (overtaker.length > 0) await system.send(overtaker);
  await system.tickUntil(598, 4);
  expect(system.results).toEqual([]);
  expect(await system.request('GET /status')).toMatchObject({ heldBy: 'backlog' });
  await system.tickUntil(900, 30);
  expect([system.results.map(brief)[0], system.late]).toEqual(['[0,60)=3', []]);
  expect(system.results).toHaveLength(1 + overtaker.length);
});

test('seconds are not read as milliseconds', async () => {
  const system = await System.of(
    events({ time: 'at', watermark: manual() }).window(fixed('5s')).combine(count()),
  );
  await system.send(at(...Array.from({ length: 10 }, (_, i) => 1_700_000_000 + i)));
  await system.watermark(Infinity);
  expect(system.results.map(brief)).toEqual(['[1700000000,1700000005)=5', '[1700000005,1700000010)=5']);
});

test('a restart forgets neither events nor time', async () => {
  const pipeline = counting('10s', manual());
  const system = await System.of(pipeline);
  await system.send(at(1));
  await system.tick();
  await system.deploy(pipeline).watermark(10);
  await system.deploy(pipeline).send(at(2));
  await system.tick();
  expect([system.results.map(brief), system.late.map(({ event }) => event)]).toEqual([['[0,10)=1'], at(2)]);
});

test('a requested watermark waits behind a message that is in flight', async () => {
  const system = await System.of(counting('10s', manual()));
  await system.send(at(1));
  const inFlight = await system.receive();
  await system.watermark(10);
  expect(await system.request('GET /status')).toMatchObject({ watermark: null, heldBy: 'request' });
  await system.ingest(inFlight);
  await system.tick();
  expect([system.results.map(brief), system.late]).toEqual([['[0,10)=1'], []]);
});
