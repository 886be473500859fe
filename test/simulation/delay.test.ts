// What holds the watermark and what does not, with the event source as it is deployed.
import { count, events, fixed } from 'mullion';
import { expect, test } from 'vitest';
import { pack, unpack } from '../../lib/protocol/stored/rows.ts';
import { MISCOUNTS } from '../../simulator/faults.ts';
import { percentile, Traffic } from '../../simulator/traffic.ts';
import { World } from '../../simulator/world.ts';

const [SECOND, MINUTE] = [1000, 60_000];

async function warmed(options) {
  const traffic = new Traffic(1, { rate: 1, ...options });
  await traffic.run(2 * MINUTE);
  return traffic;
}

/** The 95th percentile of the delays in some minutes more. */
async function delayOver(traffic, minutes) {
  const from = traffic.now;
  await traffic.run((minutes + 1.5) * MINUTE);
  return percentile(traffic.delays(from, from + minutes * MINUTE), 0.95);
}

/** Sends an event that Lambda takes, and that stays hidden for a while. */
function sendHidden(traffic, ms) {
  const { input } = traffic.world.cloud.queues;
  traffic.sendOne();
  const message = [...input.messages].at(-1);
  input.receive(message);
  input.hide([message], ms);
}

test.each([
  ['a minute of lateness', 25, { allowedLateness: MINUTE }],
  ['no lateness', 60, {}],
  ['no wait for dropped batches', 25, { settings: { redeliveryWaitMs: 0 } }],
])('with %s a pane takes %d s at most, though the count is one too high', async (_, seconds, options) => {
  const traffic = await warmed({ ...options, faults: { miscount: MISCOUNTS.oneOver } });
  expect(await delayOver(traffic, 3)).toBeLessThanOrEqual(seconds);
  expect([traffic.latePanes, traffic.taken('late')]).toEqual([0, []]);
});

test.each([
  ['once gives a late pane, where lateness is allowed', 30, { allowedLateness: MINUTE }, 1, 0],
  ['once is waited for, where none is', 30, {}, 0, 0],
  ['once is late, if that wait is given up', 30, { settings: { redeliveryWaitMs: 0 } }, 0, 1],
  ['twice is late', 60, {}, 0, 1],
  [
    'twice is waited for, with 30 s more of redeliveryWait',
    60,
    { settings: { redeliveryWaitMs: 65_000 } },
    0,
    0,
  ],
])('a message that is dropped %s', async (_, seconds, options, latePanes, late) => {
  const traffic = await warmed({ rate: 2, windowMs: 1000, ...options });
  sendHidden(traffic, seconds * SECOND);
  await traffic.run(100 * SECOND);
  expect([traffic.latePanes, traffic.taken('late').length]).toEqual([latePanes, late]);
});

test('a throttle that lets most batches through is waited out, once it has dropped a second', async () => {
  const traffic = await warmed({ rate: 2, windowMs: 1000 });
  sendHidden(traffic, 60 * SECOND);
  await traffic.run(4 * SECOND);
  sendHidden(traffic, 30 * SECOND);
  await traffic.run(100 * SECOND);
  expect(traffic.taken('late')).toEqual([]);
});

test('what a quiet queue is keeping when a throttle begins is not late, even with no wait', async () => {
  const traffic = await warmed({
    windowMs: 1000,
    settings: { redeliveryWaitMs: 0 },
    faults: { quiet: 'small' },
  });
  await traffic.run(MINUTE, { throttled: ['ingest'] });
  await traffic.run(90 * SECOND);
  expect(traffic.taken('late')).toEqual([]);
});

test('what SQS dead-letters in a long throttle is on time, if it is redriven within maxHold of the end', async () => {
  const traffic = await warmed({
    rate: 0.1,
    windowMs: MINUTE,
    settings: { maxHoldMs: 5 * MINUTE },
    faults: { maxReceives: 4 },
  });
  await traffic.run(6 * MINUTE, { throttled: ['ingest'] });
  await traffic.run(4 * MINUTE);
  expect(traffic.taken('deadLetter').filter(({ at }) => at).length).toBeGreaterThan(10);
  traffic.world.redrive(() => false);
  await traffic.run(5 * MINUTE);
  expect([traffic.taken('late'), traffic.wrong(traffic.now - 2 * MINUTE)]).toEqual([[], []]);
});

test("where killers' batch-mates are slow to be counted, the watermark trails further", async () => {
  const traffic = await warmed({ rate: 0.2, settings: { maxHoldMs: 7 * MINUTE } });
  traffic.world.isPoison = ({ killer }) => killer;
  const sendKiller = () => traffic.send(traffic.world, JSON.stringify({ at: traffic.now, killer: true }));
  sendKiller();
  sendHidden(traffic, 200 * SECOND);
  await traffic.run(4 * MINUTE);
  sendKiller();
  await traffic.run(MINUTE);
  sendHidden(traffic, 5 * MINUTE);
  await traffic.run(6 * MINUTE);
  expect([traffic.taken('late'), traffic.taken('deadLetter').length > 0]).toEqual([[], true]);
});

test("a message that format 1's queue has hidden for 185 s is waited for", async () => {
  const traffic = await warmed({});
  const { table } = traffic.world.cloud;
  await traffic.run(5 * SECOND);
  const row = table.get({ pk: '0#control#ledger', sk: '-' });
  const { estimate, ...rest } = unpack(row.data).value;
  const { watermark, claims, lastEventSentAt, careful } = estimate;
  const [sentAt, at] = [careful.sentAt, estimate.frontier.at];
  const never = { givenUpTo: -9e15, troubledAt: -9e15 };
  const frontier = {
    sentAt,
    drained: sentAt,
    probes: [],
    holds: [],
    newestBeat: at,
    healthyMs: 0,
    at,
    ...never,
  };
  table.write({
    ...row,
    data: pack({ ...rest, estimate: { watermark, frontier, claims, lastEventSentAt } }),
  });
  sendHidden(traffic, 185 * SECOND);
  const upgradedAt = traffic.now;

  await traffic.run(MINUTE);
  expect(await traffic.status()).toMatchObject({ reason: expect.stringContaining('version before') });
  await traffic.run(5 * MINUTE);
  expect([traffic.taken('late'), traffic.wrong(upgradedAt + 4 * MINUTE)]).toEqual([[], []]);
});

test('clocks that are all 30 minutes fast give the usual delay', async () => {
  const traffic = await warmed({
    rate: 0.2,
    aheadMs: 30 * MINUTE,
    windowMs: 23 * SECOND,
    allowedLateness: MINUTE,
  });
  const from = traffic.now + 30 * MINUTE;
  await traffic.run(36 * MINUTE);
  const delays = traffic.delays(from, from + 5 * MINUTE);
  expect(delays.length).toBeGreaterThan(8);
  expect(delays.at(-1)).toBeLessThan(35);
  expect(traffic.taken('late')).toEqual([]);
});

test.each([10, 5])('a quiet queue that Lambda holds is no backlog, with a %d s tick', async (seconds) => {
  const traffic = await warmed({
    rate: 0.2,
    settings: { tickMs: seconds * SECOND },
    faults: { quiet: 'small' },
  });
  const answers = new Set();
  for (let reading = 0; reading < 40; reading++) {
    await traffic.run(4 * SECOND);
    answers.add((await traffic.status()).heldBy);
  }
  expect([...answers]).toEqual(['policy']);
});

test('one killed batch uses up no patience, however long redeliveryWait is', async () => {
  const traffic = await warmed({
    rate: 0.2,
    settings: { redeliveryWaitMs: 10 * MINUTE, maxHoldMs: 4 * MINUTE },
  });
  traffic.failOneBatch('killed');
  await traffic.run(6 * MINUTE);
  const epoch = traffic.world.cloud.table.get({ pk: '0#control#epoch', sk: '-' });
  expect(unpack(epoch.data).value.givenUpTo).toBeLessThan(0);
});

test('a requested watermark waits for depthLag', async () => {
  const traffic = await warmed({ settings: { depthLagMs: 3 * MINUTE } });
  traffic.world.request('POST /watermark', { end: true });
  await traffic.run(3 * MINUTE - SECOND);
  expect(await traffic.status()).toMatchObject({ ended: false, heldBy: 'request' });
  await traffic.run(30 * SECOND);
  expect(await traffic.status()).toMatchObject({ ended: true });
});

const perMinute = events({ time: 'at' }).window(fixed('1m')).combine(count());
const bodiesOn = ({ cloud }, queue) => [...cloud.queues[queue].messages].map(({ body }) => JSON.parse(body));

test('an event that is too far ahead has one rejection, which says that a later copy counts, as one does', async () => {
  const world = new World(1, perMinute);
  const event = { at: world.clock.now + 68 * MINUTE };
  for (const minutes of [6, 3, 2]) {
    world.request('POST /events', event, { 'idempotency-key': 'the same' });
    await world.clock.run(minutes * MINUTE);
  }
  const [first, second, ...more] = bodiesOn(world, 'rejected');
  expect([second, more]).toEqual([first, []]);
  expect(first.reason).toContain('will be counted');
  world.request('POST /watermark', { end: true });
  await world.clock.run(3 * MINUTE);
  expect(bodiesOn(world, 'results')).toMatchObject([{ value: 1 }]);
});

test('a copy that fails in other words is rejected under another id', async () => {
  let failures = 0;
  const failing = events().filter(() => {
    throw new Error(`failure ${++failures}`);
  });
  const world = new World(1, failing.window(fixed('1m')).combine(count()));
  for (let copy = 0; copy < 2; copy++) {
    world.request('POST /events', {}, { 'idempotency-key': 'the same' });
    await world.clock.run(10 * SECOND);
  }
  expect(new Set(bodiesOn(world, 'rejected').map(({ id }) => id)).size).toBe(2);
});

test('events that are late because their producer paused are told of idle', async () => {
  const world = new World(1, perMinute);
  for (let upload = 0; upload < 2; upload++) {
    const body = JSON.stringify([290, 0].map((seconds) => ({ at: world.clock.now - seconds * SECOND })));
    world.cloud.queues.input.send({ body });
    await world.clock.run(5 * MINUTE);
  }
  expect(bodiesOn(world, 'late')).toMatchObject([{ reason: expect.stringContaining('idle') }]);
});
