// Faults that last longer than a seed of the random simulation does.
import { afterCount, count, events, eventTime, fixed, globalWindow, manual, repeatedly } from 'mullion';
import { expect, test } from 'vitest';
import { NO_FAULTS } from '../../simulator/faults.ts';
import { START, World } from '../../simulator/world.ts';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

const perMinute = events({ time: 'at', watermark: eventTime({ lag: '5s', idle: '30s' }) })
  .window(fixed('1m'))
  .combine(count());

const taken = ({ cloud }, queue) => [...cloud.queues[queue].messages].map(({ body }) => cloud.open(body));
const total = (world) =>
  [...new Map(taken(world, 'results').map(({ id, value }) => [id, value])).values()].reduce(
    (a, b) => a + b,
    0,
  );

/** Sends on-time events, and tells how many. */
function produce(world, ms, everyMs = 20_000) {
  for (let after = 0; after < ms; after += everyMs) {
    world.clock.after(after, () =>
      world.cloud.queues.input.send({ body: JSON.stringify({ at: world.clock.now }) }),
    );
  }
  return ms / everyMs;
}

test.each([
  [['ingest']],
  [['fire']],
  [['watermark']],
  [['writeRows']],
  [['getRows', 'queryRows', 'swapRow', 'writeRows']],
])('after %j is down for longer than maxHold, with stale counts, nothing is late or dead', async (down) => {
  const world = new World(1, perMinute, { tickMs: 30_000, maxHoldMs: 8 * MINUTE });
  const calm = { ...NO_FAULTS, staleDepthMs: MINUTE, overtaken: 0.5 };
  const sent = produce(world, 25 * MINUTE);
  for (const [faults, ms] of [
    [calm, 2 * MINUTE],
    [{ ...calm, down }, 20 * MINUTE],
    [calm, 15 * MINUTE],
  ]) {
    world.faults = faults;
    await world.clock.run(ms);
  }
  expect([world.bugs, taken(world, 'late'), taken(world, 'deadLetter')]).toEqual([[], [], []]);
  expect(total(world)).toBe(sent);
});

test('a message that kills its function holds the watermark for maxHold, and is then dead-lettered alone', async () => {
  const world = new World(2, perMinute);
  world.isPoison = (event) => event.poison;
  const sent = produce(world, 25 * MINUTE);
  await world.clock.run(3 * MINUTE);
  const poison = { at: world.clock.now, poison: true };
  world.cloud.queues.input.send({ body: JSON.stringify(poison) });
  const status = async () => {
    const answer = world.request('GET /status');
    await world.clock.run(1000);
    return answer;
  };

  await world.clock.run(14 * MINUTE);
  const held = await status();
  expect(held).toMatchObject({ heldBy: 'retry', reason: expect.stringContaining('15m') });
  expect(Date.parse(held.watermark)).toBeLessThan(poison.at);

  await world.clock.run(7 * MINUTE);
  expect(world.clock.now - Date.parse((await status()).watermark)).toBeLessThan(2 * MINUTE);
  expect(taken(world, 'deadLetter')).toEqual([poison]);
  await world.clock.run(5 * MINUTE);
  expect([total(world), taken(world, 'late'), world.bugs]).toEqual([sent, [], []]);

  world.isPoison = () => false;
  world.redrive(() => true);
  await world.clock.run(2 * MINUTE);
  expect(taken(world, 'late')).toMatchObject([{ event: poison }]);
});

test('an idle stack skips its ticks, and wakes within one for a new event', async () => {
  const pipeline = events()
    .window(globalWindow(), { trigger: repeatedly(afterCount(1)) })
    .combine(count());
  const world = new World(3, pipeline);
  let heartbeats = 0;
  world.cloud.queues.input.onSend = () => heartbeats++;
  await world.clock.run(10 * MINUTE);
  expect(heartbeats).toBe(10);
  world.request('POST /events', { at: 0 });
  await world.clock.run(12_000);
  expect(total(world)).toBe(1);
});

test('a window that stays open for longer than any row is kept loses nothing to TTL', async () => {
  const pipeline = events({ time: 'at', watermark: manual() }).window(fixed('1m')).combine(count());
  const world = new World(4, pipeline, { tickMs: MINUTE });
  const leap = (ms) => {
    world.clock.now += ms;
    world.cloud.table.reclaim(world.clock.now);
  };
  world.request('POST /events', [{ at: START }, { at: START }]);
  await world.clock.run(HOUR + 5 * MINUTE);
  leap(40 * DAY);
  expect([...world.cloud.table.rows()].filter(({ sk }) => sk.startsWith('p#'))).toEqual([]);
  world.request('POST /events', { at: START }).then(() => world.request('POST /watermark', { end: true }));
  await world.clock.run(30 * MINUTE);
  expect([total(world), world.bugs]).toEqual([3, []]);

  // TTL takes rows in any order: here the head goes, and leaves behind the partial that it had folded.
  world.clock.now += 16 * DAY;
  world.cloud.table.reclaim(world.clock.now, ({ sk }) => sk === 'head');
  world.request('POST /events', { at: START });
  await world.clock.run(10 * MINUTE);
  expect([total(world), taken(world, 'late').length]).toEqual([3, 1]);
});

test('on a busy queue, a batch that Lambda drops still holds the watermark', async () => {
  const world = new World(5, perMinute, { depthLagMs: 0 });
  const { input } = world.cloud.queues;
  const sent = produce(world, 5 * MINUTE, 200);
  await world.clock.run(MINUTE - 1000);
  for (let n = 0; n < 2; n++) {
    input.send({ body: JSON.stringify({ at: world.clock.now }) });
    input.receive([...input.messages].at(-1));
  }
  await world.clock.run(8 * MINUTE);
  expect([total(world), taken(world, 'late')]).toEqual([sent + 2, []]);
});

test.each([
  ['a request for the end', manual()],
  ['the newest of its events', eventTime({ lag: 0 })],
])('a burst that a stale count misses, and heartbeats pass, is not overtaken by %s', async (_, watermark) => {
  const world = new World(6, events({ time: 'at', watermark }).window(fixed('1m')).combine(count()));
  const { input } = world.cloud.queues;
  await world.clock.run(3 * MINUTE);
  world.cloud.calls.countMessages = (queue) => world.cloud.queues[queue].count(MINUTE);
  for (let n = 0; n < 100; n++) {
    input.send({
      body: JSON.stringify({ at: START - DAY + n * MINUTE }),
      delaySeconds: Math.floor((99 - n) * 0.4),
    });
  }
  if (watermark.kind === 'manual') world.request('POST /watermark', { end: true });
  await world.clock.run(5 * MINUTE);
  expect([total(world), taken(world, 'late')]).toEqual([100, []]);
});

test('while no tick runs, ingest leaves the backlog in the queue', async () => {
  const world = new World(7, perMinute);
  await world.clock.run(2 * MINUTE);
  world.faults = { ...NO_FAULTS, down: ['watermark'] };
  produce(world, 20 * MINUTE);
  await world.clock.run(20 * MINUTE);
  expect(world.cloud.queues.input.messages.size).toBeGreaterThan(10);
});

test('one clock that is far ahead does not hide the others, which are a little ahead', async () => {
  const world = new World(8, perMinute);
  for (let after = 0; after < 5 * MINUTE; after += 5000) {
    world.clock.after(after, () => {
      const body = JSON.stringify([2000, 50 * MINUTE].map((ahead) => ({ at: world.clock.now + ahead })));
      world.cloud.queues.input.send({ body });
    });
  }
  await world.clock.run(5 * MINUTE);
  expect(taken(world, 'results').map(({ value }) => value)).toEqual([12, 12, 12, 12]);
});

test('a straggler makes a fold read the receipts of its own time, not all those since', async () => {
  const trigger = repeatedly(afterCount(1));
  const pipeline = events({ time: 'at', id: 'id', watermark: manual() })
    .window(globalWindow(), { trigger })
    .combine(count());
  const world = new World(9, pipeline, { tickMs: MINUTE });
  const send = async (hour, ...more) => {
    const lot = Array.from({ length: 500 }, (_, n) => ({ id: `${hour}-${n}`, at: START + hour * HOUR }));
    world.cloud.queues.input.send({
      body: JSON.stringify([...lot, { id: `straggler ${hour}`, at: START }, ...more]),
    });
    await world.clock.run(12 * MINUTE);
  };
  for (let hour = 0; hour < 24; hour++) await send(hour);
  let receiptBytes = 0;
  const { getRows } = world.cloud.calls;
  world.cloud.calls.getRows = (keys) => {
    const reply = getRows(keys);
    for (const { pk, data } of reply.rows) if (pk.includes('chunk')) receiptBytes += data.length;
    return reply;
  };
  await send(24, { id: '0-7', at: START }, { id: 'straggler 3', at: START });
  expect(taken(world, 'results').at(-1).value).toBe(25 * 501);
  expect(receiptBytes).toBeLessThan(3 * 500 * 8);
});

/** Sends a message and receives it at once, so that no poller gets it. */
function inFlight({ cloud }, body) {
  const { input } = cloud.queues;
  input.send({ body: JSON.stringify(body) });
  const message = [...input.messages].at(-1);
  return { message, record: input.receive(message) };
}

/** Gives ingest just these messages, deletes those that it handled, and tells of each if it was handed back. */
async function ingestBatch(world, batch) {
  const { result } = await world.invoke('ingest', { Records: batch.map(({ record }) => record) });
  const failed = result.batchItemFailures.map(({ itemIdentifier }) => itemIdentifier);
  const isBack = batch.map(({ record }) => failed.includes(record.messageId));
  for (const [place, { message }] of batch.entries())
    if (!isBack[place]) world.cloud.queues.input.delete(message);
  return isBack;
}

test.each([
  ['is slow', (second) => second * 200],
  ['refuses more', (second) => (second < 25 ? 1500 : Infinity)],
])(
  'a batch too big for a table that %s keeps what it wrote, and hands back the rest',
  async (_, allowedBy) => {
    const pipeline = events({ time: 'at', watermark: manual() }).window(fixed('1m')).combine(count());
    const world = new World(10, pipeline, { depthLagMs: 0 });
    const { calls } = world.cloud;
    await world.clock.run(3 * MINUTE);
    const [began, { writeRows }] = [world.clock.now, calls];
    // What is handed back then stays away for minutes, and only its note tells the watermark of it.
    calls.redeliverAfter = () => undefined;
    let written = 0;
    calls.writeRows = (rows) => {
      if (written + rows.length > allowedBy((world.clock.now - began) / 1000)) return rows;
      written += rows.length;
      return writeRows(rows);
    };
    // Each event has a window, and so a row, of its own. The table could not take them all in 30 seconds.
    const batch = Array.from({ length: 16 }, (_, m) => {
      const lot = Array.from({ length: 500 }, (_, n) => ({ at: START - (m * 500 + n) * MINUTE }));
      return inFlight(world, lot);
    });
    world.request('POST /watermark', { end: true });
    const handled = ingestBatch(world, batch).finally(() => Object.assign(calls, { writeRows }));
    await world.clock.run(10 * MINUTE);
    const again = (await handled).filter(Boolean);
    expect(again.length).toBeGreaterThan(0);
    expect(again.length).toBeLessThan(15);
    expect([total(world), world.counts.EventsAccepted]).toEqual([8000, 8000]);
    expect([taken(world, 'late'), world.bugs]).toEqual([[], []]);
  },
);

test('a message is handed back with the later copy that holds its event', async () => {
  const pipeline = events({ time: 'at', id: 'id', watermark: eventTime({ lag: '5s' }) })
    .keyBy((event) => event.id)
    .window(fixed('1m'))
    .combine(count());
  const world = new World(10, pipeline, { depthLagMs: 0 });
  const { calls, queues } = world.cloud;
  await world.clock.run(3 * MINUTE - 1000);
  const at = world.clock.now;
  const oneRound = inFlight(
    world,
    Array.from({ length: 1200 }, (_, id) => ({ id, at })),
  );
  const original = inFlight(world, { id: 'twice', at });
  await world.clock.run(10_000);
  queues.input.send({ body: JSON.stringify({ id: 'next minute', at: world.clock.now }) });
  await world.clock.run(15_000);
  const batch = [oneRound, inFlight(world, { id: 'twice', at }), original];

  const { writeRows } = calls;
  let written = 0;
  calls.redeliverAfter = () => undefined;
  calls.writeRows = (rows) => {
    if (rows.some(({ sk }) => sk?.startsWith('p#'))) written += rows.length;
    return written > 1200 ? rows : writeRows(rows);
  };
  const handled = ingestBatch(world, batch).finally(() => Object.assign(calls, { writeRows }));
  await world.clock.run(15 * MINUTE);
  expect(await handled).toEqual([false, true, true]);
  expect(taken(world, 'results').filter(({ key }) => key === 'twice')).toMatchObject([{ value: 1 }]);
  expect([taken(world, 'late'), world.bugs]).toEqual([[], []]);
});
