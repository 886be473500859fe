// A stream with a history, which is read unevenly and must not turn late. Once it is live, panes must be prompt.
import assert from 'node:assert/strict';
import * as m from '../../../lib/index.ts';
import { NO_FAULTS } from '../../../simulator/faults.ts';
import { NO_QUIRKS } from '../../../simulator/kinesis.ts';
import { Random } from '../../../simulator/random.ts';
import { START, World } from '../../../simulator/world.ts';
import { drawQuirks, reshard, stallSomeShards } from './stream.ts';

const HOUR = 3_600_000;
const LAG_MS = 10_000;
const LIVE_WINDOW_MS = 20_000;
/** A tick and five seconds, and one more for a tick that SQS delays by whole seconds. */
const PROMPT_MS = 16_000;

function drawReplay(random) {
  return {
    // `kept` arrived as it happened. `backfill` is being written now, in calls whose records reach shards in any order.
    history: random.pick('kept', 'kept', 'backfill'),
    hours: random.pick(2, 20, 72),
    count: random.between(10, 48),
    startsAtNewest: random.chance(0.2),
    shards: random.between(1, 4),
    size: random.pick(1, 3, 10, 10_000),
    keyGroups: random.pick(undefined, 1),
    quirks: drawQuirks(random),
    faults: {
      ...NO_FAULTS,
      lostInvocation: random.pick(0, 0.2),
      throttle: random.pick(0, 0.03),
      death: random.pick(0, 0.005),
    },
  };
}

export function replay(seed) {
  const random = new Random(-seed);
  const shown = drawReplay(random);
  const { history, hours, count, shards, size, keyGroups } = shown;
  const startAt = shown.startsAtNewest ? START : undefined;
  const pipeline = m
    .events({ time: 'at', watermark: m.eventTime({ lag: LAG_MS }) })
    .keyBy(({ key }) => key)
    .window(m.fixed(LIVE_WINDOW_MS))
    .combine(m.count());
  const owed = new Map();
  const write = (stream, at, arrivedAt) => {
    const key = random.pick('a', 'b');
    const name = `${key} ${at - (at % LIVE_WINDOW_MS)}`;
    if (arrivedAt >= (startAt ?? -Infinity)) owed.set(name, (owed.get(name) ?? 0) + 1);
    stream.put(random.id(), Buffer.from(JSON.stringify({ key, at })), arrivedAt);
  };
  const times = Array.from({ length: count }, () => START - random.between(1000, hours * HOUR)).sort(
    (a, b) => a - b,
  );
  const fill = (stream) => {
    stream.retentionMs = 7 * 24 * HOUR;
    for (const time of history === 'kept' ? times : []) {
      if (random.chance(0.08)) reshard(stream, random);
      write(stream, time - random.between(0, LAG_MS - 1), time);
    }
  };
  const world = new World(seed, pipeline, { keyGroups }, { stream: { shards, size, startAt, fill } });
  const { clock, cloud } = world;
  const panes = new Map();
  cloud.queues.results.onSend = ({ body }) => {
    const { key, window, value } = JSON.parse(body);
    const name = `${key} ${Date.parse(window.start)}`;
    if (!panes.has(name)) panes.set(name, { value, at: clock.now, end: Date.parse(window.end) });
  };

  const play = async () => {
    Object.assign(world, { faults: shown.faults });
    cloud.stream.quirks = shown.quirks;
    stallSomeShards(world, random, 200_000);
    for (let from = 0; history === 'backfill' && from < count; from += 8) {
      for (const time of random.shuffled(times.slice(from, from + 8))) {
        write(cloud.stream, time, clock.now);
        await clock.run(random.between(0, 30));
      }
      await clock.run(random.between(0, 12_000));
    }
    for (const deadline = clock.now + 2 * HOUR; !world.sources.stream.isIdle(); await clock.run(10_000))
      assert(clock.now < deadline, 'the history is still not read');
    Object.assign(world, { faults: NO_FAULTS });
    cloud.stream.quirks = NO_QUIRKS;
    world.onInvoke = [];

    // Time for ticks and tasks that died to be made good. Then one key or the other has an event each second.
    const promptFrom = clock.now + 200_000;
    const sent = [];
    for (
      const end = promptFrom + 70_000;
      clock.now < end;
      await clock.run(random.between(1, clock.now < promptFrom ? 20_000 : 2000))
    ) {
      if (random.chance(0.02)) reshard(cloud.stream, random);
      write(cloud.stream, clock.now, clock.now);
      sent.push(clock.now);
    }
    const { heldBy, stream } = await statusOf(world);
    assert.equal(heldBy, 'policy', 'a stream that is keeping up is said to hold the watermark');
    assert.match(stream.slowestShard, /^shardId-/);
    await clock.run(130_000);

    assert.equal(cloud.queues.late.messages.size, 0, 'an event that was sent on time is late');
    assert.deepEqual(
      new Map([...panes].map(([name, { value }]) => [name, value])),
      owed,
      'the panes are wrong',
    );
    for (const { at, end } of panes.values()) {
      const closedAt = sent.find((time) => time >= end + LAG_MS);
      assert(
        !(closedAt >= promptFrom && at - closedAt > PROMPT_MS),
        `a pane came ${at - closedAt} ms after its window could close`,
      );
    }
    return { [history]: 1, events: count + sent.length };
  };
  return { world, shown, play };
}

async function statusOf(world) {
  const outcome = world.invoke('http', { routeKey: 'GET /status', headers: {} });
  await world.clock.run(1000);
  return JSON.parse((await outcome).result.body);
}
