// What a released version stored must open in every later one. Each file in fixtures/ holds the rows and
// queued messages of streams that were stopped halfway; they are never edited. A new format adds its own with
// RECORD_FORMAT=1 npx vitest run test/format
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { PutItemCommand } from '@aws-sdk/client-dynamodb';
import * as m from 'mullion';
import { describe, expect, test } from 'vitest';
import { FORMAT_VERSION } from '../../lib/aws/calls.ts';
import { receiveRecords } from '../../lib/aws/polling.ts';
import { observe, tick } from '../../lib/protocol/tick/tick.ts';
import { brief, emulators, System, setClock } from '../system/system.ts';

const FIXTURES = new URL('fixtures/', import.meta.url);

const keyed = m
  .events({ time: 'at', timeUnit: 's', id: 'id', watermark: m.manual() })
  .keyBy(({ key }) => key);
const n = (event) => event.n;
const late = { allowedLateness: '30s' };
const early = { ...late, trigger: m.afterWatermark({ early: m.afterDelay('5s') }) };
const everyCombiner = {
  sum: m.sum(n),
  min: m.min(n),
  max: m.max(n),
  mean: m.mean(n),
  stddev: m.stddev(n),
  first: m.first(n),
  latest: m.latest(n),
  distinct: m.distinct(n),
  approxDistinct: m.approxDistinct(n),
  count: m.count(),
  top: m.top(2, n),
  quantiles: m.quantiles([0.5], n),
  own: m.combiner({
    create: () => new Set(),
    add: (set, event) => set.add(BigInt(event.n % 3)),
    merge: (a, b) => new Set([...a, ...b]),
    extract: (set) => set.size,
  }),
};

let isBroken = false;

/** Three stages, with keys that are stuck in the second for the first half, and wait in the third. */
function chained() {
  const { plan } = keyed
    .window(m.sessions('10s'), early)
    .combine(m.count())
    .keyBy((count) => count % 4)
    .combine(m.sum())
    .window(m.fixed('1m'), { trigger: m.afterWatermark() })
    .combine(m.sum());
  const [first, second, third] = plan.stages;
  const merge = (into, other) => {
    if (isBroken) throw new Error('not fixed yet');
    return second.reducer.merge(into, other);
  };
  return { plan: { ...plan, stages: [first, { ...second, reducer: { ...second.reducer, merge } }, third] } };
}

/** An era of other windows and fields, which counts events that both halves send again. */
async function earlierEra(system, pipeline, settings) {
  setClock(900);
  await system.deploy(keyed.window(m.fixed('7s')).combine({ n: m.count() }), {}).send(lot(0, 1));
  await system.drain();
  await system.request('POST /drain');
  while ((await system.request('GET /status')).drain !== 'drained') await system.tick();
  await system.deploy(pipeline, settings).request('POST /resume');
  await system.tick();
}

const STREAMS = {
  changed: [keyed.window(m.fixed('1m'), early).combine({ sum: m.sum(n) }), { keyGroups: 2 }, earlierEra],
  chained: [chained(), {}],
  filled: [
    keyed
      .window(m.fixed('2s'), { allowedLateness: '3s', fill: '10s' })
      .combine({
        best: m.topBy(2, n),
        last: m.where((event) => event.n % 2, m.latest(n, { by: (event) => BigInt(-event.n * 2) })),
      })
      .map(({ best, last }) => [best.map(n), last]),
    {},
  ],
  calendars: [
    keyed
      .window(m.calendar('month', { startDay: (key) => (key === 'a' ? 31 : 15) }), {
        trigger: m.repeatedly(m.afterCount(1)),
        fill: '32d',
      })
      .combine(m.count()),
    { keyGroups: 1 },
  ],
  sliding: [keyed.window(m.sliding('20s', { every: '10s' }), late).combine(everyCombiner), {}],
  sessions: [keyed.window(m.sessions('10s'), early).combine(m.count()), { keyGroups: 2 }],
  spilled: [
    keyed
      .window(m.fixed('1m'), early)
      .groupByKey()
      .map((events) => events.length),
    {},
  ],
};

const lot = (name, at, key = 'a') =>
  Array.from({ length: 70 }, (_, index) => ({
    id: `${name}-${index}`,
    key,
    at,
    n: index,
    padding: '.'.repeat(index * 2),
  }));

/** Leaves folded and unfolded partials, runs of receipts, timers, unsent panes, a task and input all waiting. */
async function firstHalf(system) {
  const { deployment } = system.stack;
  isBroken = true;
  for (let round = 0; round < 9; round++) {
    setClock(1000 + 10 * round);
    await system.send(lot(round, 1 + 4 * round));
    await system.watermark(4 * round);
  }
  await system.send([...lot('bridge', 2), { key: { id: 7 }, at: 35, n: 0.5 }, { key: 'a', at: -500, n: 1 }]);
  await system.request('POST /watermark', { time: 41 });
  await system.drain();
  await tick(deployment, await observe(deployment));
  const { sendMessages } = deployment.runtime.aws;
  deployment.runtime.aws.sendMessages = () => Promise.reject(new Error('stopped halfway'));
  await system.stack.fire().catch(() => undefined);
  deployment.runtime.aws.sendMessages = sendMessages;
  await system.send(lot('unfolded', 42));
  await system.drain();
  await system.request('POST /events', [{ key: 'a', at: 43, n: 2 }], { 'idempotency-key': 'waiting' });
  await observe(deployment);
  setClock(1100);
}

/** Repeats that only the stored receipts can tell, and then the end. */
async function secondHalf(system) {
  setClock(1200);
  isBroken = false;
  await system.request('POST /events', [{ key: 'a', at: 43, n: 2 }], { 'idempotency-key': 'waiting' });
  await system.send([...lot(0, 1), ...lot(8, 33), ...lot('unfolded', 42), ...lot('new', 44)]);
  await system.tick();
  await system.watermark(Infinity);
  // The end reaches one more stage with each tick.
  for (const _ of system.stack.deployment.plan.stages.slice(1)) await system.tick();
  const told = (pane) => `${pane.id} ${brief(pane)} ${pane.pane.timing} replaces ${pane.replaces}`;
  return {
    panes: system.results.map(told).sort(),
    late: system.late.map(({ event }) => JSON.stringify(event)).sort(),
  };
}

async function dump(system) {
  const rows = (await system.rows()).map((row) => ({
    ...row,
    data: { B: Buffer.from(row.data.B).toString('base64') },
  }));
  const messages = {};
  for (const queue of ['input', 'work']) {
    const records = await receiveRecords(emulators.clients.sqs, system.resources.queues[queue]);
    messages[queue] = records.map(({ body, messageAttributes }) => ({
      body,
      stamp: messageAttributes.mullion?.stringValue,
    }));
  }
  return { rows, messages };
}

async function restore(system, { rows, messages }) {
  setClock(1100);
  for (const row of rows) {
    const Item = { ...row, data: { B: Buffer.from(row.data.B, 'base64') } };
    await emulators.clients.dynamo.send(new PutItemCommand({ TableName: system.resources.table, Item }));
  }
  for (const [queue, waiting] of Object.entries(messages))
    await system.stack.deployment.runtime.aws.sendMessages(queue, waiting);
}

/** The first half on a new system, with what it has already sent put aside. */
async function halfway(name) {
  const [pipeline, settings, prelude] = STREAMS[name];
  const system = await System.of(pipeline, settings);
  await prelude?.(system, pipeline, settings);
  await firstHalf(system);
  return Object.assign(system, { results: [], late: [] });
}

if (process.env.RECORD_FORMAT) {
  test('records this format', async () => {
    const streams = {};
    for (const name of Object.keys(STREAMS)) {
      // The answer comes from a stream that was never stopped, and so owes nothing to dump and restore.
      streams[name] = {
        ...(await dump(await halfway(name))),
        expected: await secondHalf(await halfway(name)),
      };
      expect(streams[name].messages.work).not.toEqual([]);
    }
    writeFileSync(
      new URL(`format-${FORMAT_VERSION}.json`, FIXTURES),
      `${JSON.stringify(streams, null, 1)}\n`,
      { flag: 'wx' },
    );
  });
}

test('the current format has a fixture', () => {
  expect(readdirSync(FIXTURES)).toContain(`format-${FORMAT_VERSION}.json`);
});

describe.each(readdirSync(FIXTURES))('%s', (file) => {
  test.each(Object.entries(JSON.parse(readFileSync(new URL(file, FIXTURES), 'utf8'))))(
    '%s carries on to the same end',
    async (name, stored) => {
      const system = await System.of(...STREAMS[name]);
      await restore(system, stored);
      expect(await secondHalf(system)).toEqual(stored.expected);
    },
  );
});

test('the ids that format 1 stored for 15 days are kept while their windows are open, though no event comes', async () => {
  const { sliding } = JSON.parse(readFileSync(new URL('format-1.json', FIXTURES), 'utf8'));
  const system = await System.of(...STREAMS.sliding);
  await restore(system, sliding);
  for (const days of [0, 0.1, 7.2, 14.3, 21.4, 28.5, 35.6]) await system.passTo(1200 + days * 86_400);
  const before = system.metrics.EventsRepeated ?? 0;
  await system.send([...lot(0, 1), ...lot(8, 33)]);
  await system.watermark(Infinity);
  expect(system.metrics.EventsRepeated - before).toBe(140);
});

test('what format 1 stored carries on under code that has added one field and dropped the rest but one', async () => {
  const { sliding } = JSON.parse(readFileSync(new URL('format-1.json', FIXTURES), 'utf8'));
  const windowed = keyed.window(m.sliding('20s', { every: '10s' }), { allowedLateness: '1h' });
  const system = await System.of(windowed.combine({ added: m.count(), count: m.count() }));
  await restore(system, sliding);
  await secondHalf(system);
  const counts = sliding.expected.panes.map((pane) => [
    pane.split(' ')[0],
    Number(/"count":(\d+)/.exec(pane)[1]),
  ]);
  expect(system.results.map(({ id, value }) => [id, value.count]).sort()).toEqual(counts.sort());
  const fresh = system.results.filter(({ value }) => 'added' in value);
  expect(fresh.some(({ value }) => value.added > 0 && value.added < value.count)).toBe(true);
  for (const { value, incomplete } of fresh)
    expect(incomplete).toEqual(value.added < value.count ? ['added'] : undefined);
});

test('a row of a later format is refused, not misread', async () => {
  const system = await System.of(STREAMS.sessions[0]);
  const Item = {
    pk: { S: '0#control#epoch' },
    sk: { S: '-' },
    v: { N: String(FORMAT_VERSION + 1) },
    data: { B: Buffer.from('?') },
  };
  await emulators.clients.dynamo.send(new PutItemCommand({ TableName: system.resources.table, Item }));
  await expect(system.tick()).rejects.toThrow(`format ${FORMAT_VERSION + 1}`);
});
