// The storm, on a stream that splits and merges. Nothing excuses an event of the stream that is sent on time and late.
import assert from 'node:assert/strict';
import { gzipSync } from 'node:zlib';
import { unpackLetter } from '../../../lib/cli/remote/stream-letters.ts';
import { readInput } from '../../../lib/protocol/stored/messages.ts';
import { aggregate } from '../../../simulator/aggregate.ts';
import { NO_QUIRKS } from '../../../simulator/kinesis.ts';
import { recordOf } from '../../../simulator/queue.ts';
import { Random } from '../../../simulator/random.ts';
import { START, World } from '../../../simulator/world.ts';
import { Promises } from '../promises.ts';
import { drawScenario, STORM_MS } from '../scenario.ts';
import { rage, recover, run } from './storm.ts';

/** Faults by which an invocation ends, or loses its shard, without a word. They can make any record look deadly. */
const SILENCING = ['death', 'slowCall', 'landsLate', 'lostReply', 'duplicate', 'throttle'];

/** Enough for each of three records to kill ingest seven times, with Lambda's back-off between. */
const SORTING_OUT_MS = 30 * 60_000;
/** Some seeds leave an invocation time for one record only, and Lambda backs off after each. */
const MS_PER_RECORD = 31_000;

export function drawQuirks(random) {
  const some = (...values) => (random.chance(0.5) ? random.pick(...values) : 0);
  return {
    emptyPage: some(0.3, 0.8),
    sharedQuota: some(0.2, 0.6),
    oddList: some(0.3, 0.7),
    stampedEarlyMs: some(30, 600),
  };
}

export function reshard(stream, random) {
  const shard = random.pick(...stream.open());
  if (stream.open().length < 5 && random.chance(0.6)) stream.split(shard);
  else stream.merge(shard);
}

/** Lambda fails to start ingest for some shards, each until a time of its own, while the others go on. */
export function stallSomeShards(world, random, longestMs) {
  const stalledUntil = new Map();
  world.onInvoke.push((invocation) => {
    const shard = invocation.event.Records?.[0]?.eventID?.split(':')[0];
    if (shard === undefined) return;
    if (!stalledUntil.has(shard))
      stalledUntil.set(shard, world.clock.now + random.pick(0, random.between(0, longestMs)));
    if (world.clock.now < stalledUntil.get(shard) && world.count('stalledShard')) invocation.kill();
  });
}

function drawStream(random) {
  const scenario = drawScenario(random, random);
  const { faults, outage, messages } = scenario;
  const usesQueue = random.chance(0.2);
  Object.assign(faults, {
    skewMs: Math.min(faults.skewMs, 300),
    shortBatch: random.pick(0, 0.3, 0.8),
    rewind: random.pick(0, 0, 0.1),
    // A queue that has been out of use is found to be in use again by its count.
    ...(usesQueue && { staleDepthMs: 0, miscount: undefined }),
  });
  if (random.chance(0.25)) for (const fault of SILENCING) faults[fault] = 0;
  if (outage && random.chance(0.4))
    outage.down = [random.pick('listShards', 'openShard', 'peekShard', 'putRecords')];
  for (const message of messages) {
    message.form =
      usesQueue && random.chance(0.3) ? 'queue' : random.pick('whole', 'each', 'each', 'gzip', 'aggregate');
  }
  const inStream = messages.filter(({ via, form }) => via === 'http' || form !== 'queue');
  const candidates = inStream.flatMap(({ events }) => events.filter(({ bad }) => !bad));
  const poison = random.chance(0.25) ? random.shuffled(candidates).slice(0, random.between(1, 3)) : [];
  return {
    ...scenario,
    shards: random.between(1, 3),
    quirks: drawQuirks(random),
    reshardsAfterMs: Array.from({ length: random.between(0, 5) }, () => random.between(0, STORM_MS)),
    // An outage in which ingest reads its records, and then never returns from writing.
    hangsFromMs: random.chance(0.3) ? random.between(0, STORM_MS) : undefined,
    stalls: random.chance(0.5),
    poison: poison.map(({ n }) => n),
    harm: random.pick(true, 'hangs'),
  };
}

export function stream(seed) {
  const random = new Random(-seed);
  const scenario = drawStream(random);
  const world = new World(seed, scenario.pipeline, scenario.settings, {
    stream: { shards: scenario.shards },
  });
  const promises = new Promises(world, scenario);
  const { messages, pipeline, ...shown } = scenario;
  const { stream, queues } = world.cloud;
  const { put, eventsByOrigin } = producer(world, promises, random);
  const buried = new Set();
  const { onSend } = queues.deadLetter;
  queues.deadLetter.onSend = (message) => {
    onSend(message);
    const events = eventsByOrigin.get(JSON.parse(message.stamp ?? '{}').origin) ?? [];
    promises.noteDeadLetter(events);
    for (const { n } of events) buried.add(n);
    const isGuilty = events.length === 0 || events.some(({ n }) => scenario.poison.includes(n));
    if (
      !isGuilty &&
      world.count('blamedForNothing') &&
      !SILENCING.some((fault) => scenario.faults[fault] > 0)
    )
      world.bugs.push(new assert.AssertionError({ message: `event ${events[0].n} was blamed for nothing` }));
  };

  const play = async () => {
    stream.quirks = scenario.quirks;
    for (const ms of scenario.reshardsAfterMs) world.clock.after(ms, () => reshard(stream, random));
    world.isPoison = ({ n }) => scenario.poison.includes(n) && world.count('poison') && scenario.harm;
    world.onInvoke.push((invocation) => {
      const sinceMs = world.clock.now - START - scenario.hangsFromMs;
      if (invocation.event.Records?.[0]?.kinesis && sinceMs >= 0 && sinceMs < 90_000)
        invocation.diesAt = 'writeRows';
    });
    if (scenario.stalls) stallSomeShards(world, random, 120_000);
    await rage(world, scenario, promises, { send: put, redrives: false });
    stream.quirks = NO_QUIRKS;
    await recover(world, scenario, promises, async () => {
      const records = stream.shards.flatMap((shard) => shard.records).length;
      const deadline =
        world.clock.now + SORTING_OUT_MS + (scenario.settings.rounds ? records * MS_PER_RECORD : 0);
      while (!world.sources.stream.isIdle()) {
        assert(world.clock.now < deadline, 'with the faults long over, a shard has not moved on');
        await run(world, promises, 15_000);
      }
      for (const n of scenario.poison)
        assert(buried.has(n), `event ${n} kills ingest, and is no dead letter`);
      world.isPoison = () => false;
      await unpackLetters(world);
    });
    return { [scenario.window.kind]: 1, events: promises.events.size, onTimeButLate: promises.wronged };
  };
  return { world, shown, play };
}

/** Writes a scenario's messages as their producers would, and tells the promises what arrives, and when. */
function producer(world, promises, random) {
  const { stream, queues } = world.cloud;
  const eventsByOrigin = new Map();
  const newestOf = new Map();
  let writing = null;
  const { onPut } = stream;
  stream.onPut = (record, shard) => {
    onPut(record, shard);
    const { partitionKey, sequence, data, arrivedAt } = record;
    const events =
      writing ??
      String(data)
        .split('\n')
        .map((line) => JSON.parse(line));
    eventsByOrigin.set(writing ? `${shard.id}:${sequence}` : partitionKey.replace('mullion:', ''), events);
    newestOf.set(shard, Math.max(arrivedAt, newestOf.get(shard) ?? 0));
    promises.noteRecord(events, newestOf.get(shard));
  };
  const json = (value) => Buffer.from(JSON.stringify(value));
  const write = (events, data) => {
    writing = events;
    stream.put(random.id(), data);
    writing = null;
  };
  const put = ({ events, form }) => {
    world.count(form);
    if (form === 'queue') queues.input.send({ body: JSON.stringify(events) });
    else if (form === 'each') for (const event of events) write([event], json(event));
    else if (form === 'aggregate') write(events, aggregate(events.map(json)));
    else write(events, form === 'gzip' ? gzipSync(json(events)) : json(events));
  };
  return { put, eventsByOrigin };
}

/** What `mullion redrive` does with the letters that are not plain text. */
async function unpackLetters({ cloud }) {
  const { deadLetter, input } = cloud.queues;
  for (const letter of [...deadLetter.messages]) {
    const messages = await unpackLetter(readInput(recordOf(letter)), undefined);
    if (messages === undefined) continue;
    for (const message of messages) input.send(message);
    deadLetter.delete(letter);
  }
}
