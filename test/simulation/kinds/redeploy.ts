// A pipeline that is changed under traffic and faults: ordinary changes, refused ones, drains, restarts and rollbacks.
import assert from 'node:assert/strict';
import { DEFAULT_SETTINGS } from '../../../lib/aws/environment.ts';
import { NO_FAULTS } from '../../../simulator/faults.ts';
import { Random } from '../../../simulator/random.ts';
import { World } from '../../../simulator/world.ts';
import { watchOutputs } from '../outputs.ts';
import { codeOf, drawChange, drawVersion, LAG_MS, Stack } from '../versions.ts';

const PATIENCE_MS = 60 * 60_000;

/** Those that lose no message, so that no event that is sent on time may be late. */
function drawFaults(random) {
  const some = (chance) => (random.chance(0.4) ? chance : 0);
  return {
    ...NO_FAULTS,
    death: some(0.003),
    slowCall: some(0.02),
    lostReply: some(0.01),
    landsLate: some(0.005),
    throttle: some(0.02),
    partial: some(0.2),
    undeleted: some(0.2),
    duplicate: some(0.2),
    oddTick: some(0.2),
  };
}

/** Watches the output queues. It shares no code with the engine. */
class Consumer {
  events = new Map();
  /** Events sent before this may be late, because the stream was ended. */
  endedUntil = -Infinity;
  #held = new Map();
  #late = new Set();
  #latest = new Map();

  constructor(world) {
    this.world = world;
    const { input } = world.cloud.queues;
    watchOutputs(world, {
      results: (pane) => this.#seePane(pane),
      late: ({ event }) => this.#seeLate(this.events.get(event.n)),
      rejected: ({ reason }) => assert.fail(`rejected: ${reason}`),
    });
    const seeSent = (text) => {
      for (const line of text.split('\n').filter(Boolean))
        for (const { n } of [JSON.parse(line)].flat()) this.events.get(n).sentAt ??= world.clock.now;
    };
    const { stream } = world.cloud;
    const [{ onSend }, { onPut } = {}] = [input, stream];
    input.onSend = (message) => {
      onSend(message);
      seeSent(message.body);
    };
    if (stream === undefined) return;
    stream.onPut = (record, shard) => {
      onPut(record, shard);
      seeSent(String(record.data));
    };
  }

  /** The stream is about to end, and any window may then begin again. */
  expectRestart() {
    this.endedUntil = Infinity;
    for (const pane of this.#latest.values()) pane.anyway = true;
  }

  /** The first event that is nowhere yet. It fails on one that is in two places. */
  missing() {
    const found = [...this.#late, ...[...this.#held.values()].flatMap(({ value }) => value.all)];
    const twice = found.find((n, place) => found.indexOf(n) !== place);
    assert.equal(twice, undefined, `event ${twice} is accounted for twice`);
    return [...this.events.keys()].find((n) => !found.includes(n));
  }

  #seePane({ id, key, window, pane, value, replaces, incomplete = [] }) {
    const { world } = this;
    const name = JSON.stringify([key, window]);
    const previous = this.#latest.get(name);
    const isSameSide = previous?.id.split('.')[0] === id.split('.')[0];
    if (isSameSide) assert(!previous.last, `a pane follows the last of ${name}`);
    else assert(!previous || previous.drained || previous.anyway, `${name} began again with no drain`);
    assert.equal(pane.index, isSameSide ? previous.index + 1 : 0, `the panes of ${name} are out of order`);
    const hasEnded = world.clock.now < this.endedUntil;
    // What is empty or discarding is added to the next pane in any case.
    const isAdditive = value.all.length === 0 || world.codeOf('fire').version.accumulation === 'discarding';
    this.#latest.set(name, { ...pane, id, anyway: hasEnded || isAdditive });
    if (pane.timing !== 'early' && Date.parse(window.end) > world.clock.now && !hasEnded)
      assert(pane.drained, `${name} was closed before its end, and does not say so`);
    if (pane.drained) world.count('drainedPanes');

    for (const [field, seen] of Object.entries(value)) {
      assert.equal(new Set(seen).size, seen.length, `${field} has an event twice`);
      assert(seen.every((n) => value.all.includes(n)));
      if (seen.length < value.all.length) assert(incomplete.includes(field), `${field} is short, in silence`);
    }
    assert(!incomplete.includes('all'), 'a field that was always there is called incomplete');
    if (incomplete.length > 0) world.count('incompletePanes');
    for (const old of replaces) {
      assert.equal(old.split('.')[0], id.split('.')[0], `${id} replaces a pane from before a drain`);
      assert(this.#held.delete(old), `${id} cannot replace ${old}`);
    }
    this.#held.set(id, { value });
  }

  #seeLate({ n, at, sentAt }) {
    assert(at < sentAt - LAG_MS || sentAt < this.endedUntil, `event ${n} was sent on time, and is late`);
    assert(!this.#late.has(n), `event ${n} is late twice`);
    this.#late.add(n);
  }
}

async function produce(world, random, { events }, { padding, everyMs }, isOver) {
  const { clock, cloud } = world;
  const repeats = [];
  while (!isOver()) {
    const via = random.pick('http', 'ids', 'bare');
    const batch = Array.from({ length: random.between(1, 3) }, () => {
      const n = events.size;
      const at = clock.now - (random.chance(0.7) ? random.between(0, 5000) : random.between(0, 250_000));
      const event = {
        n,
        at,
        key: random.pick('a', 'b', 'c'),
        id: via === 'ids' ? `e${n}` : undefined,
        padding,
      };
      events.set(n, { ...event });
      return event;
    });
    const send = () =>
      via === 'http'
        ? world.request('POST /events', batch, { 'idempotency-key': `request ${batch[0].n}` })
        : cloud.stream && batch[0].n % 4 > 0
          ? cloud.stream.put(random.id(), Buffer.from(JSON.stringify(batch)))
          : cloud.queues.input.send({ body: JSON.stringify(batch) });
    repeats.push(send());
    if (via !== 'bare' && random.chance(0.4))
      repeats.push(clock.sleep(random.between(0, 400_000)).then(send));
    await clock.sleep(random.between(0, 2 * everyMs));
  }
  await Promise.all(repeats);
}

/** What its operator does to the stack. */
async function operate(world, random, consumer, stack, log) {
  const { clock } = world;
  const awaitStatus = async (isReached) => {
    while (!isReached(await world.request('GET /status'))) await clock.sleep(10_000);
  };
  const deploy = async (kind) => {
    const [version, parts] = drawChange(random, stack.code.version, kind);
    const failsAt = random.pick(undefined, undefined, 'functions', 'end');
    log.push({ at: clock.now, version, failsAt });
    for (const part of parts) world.count(`changed ${part}`);
    const refusal = await stack.deploy(codeOf(version, stack.code.settings), failsAt);
    if (refusal === undefined && failsAt !== undefined) world.count('rollbacks');
    return refusal;
  };
  const STEPS = {
    async ordinary() {
      assert.equal(await deploy('ordinary'), undefined, 'an ordinary change was refused');
    },
    async breaking() {
      if ((await deploy('breaking')) !== undefined) world.count('refusals');
    },
    async drain() {
      await world.request('POST /drain', {});
      await awaitStatus(({ drain }) => drain === 'drained');
      await clock.sleep(random.pick(0, 0, 200_000));
      if (random.chance(0.8)) assert.equal(await deploy('breaking'), undefined, 'refused after a drain');
      // A deploy that is rolled back before its end leaves the drain as it found it.
      if (log.at(-1).failsAt === 'functions' || log.at(-1).step) await world.request('POST /resume', {});
    },
    async restart() {
      consumer.expectRestart();
      await world.request('POST /watermark', { end: true });
      await awaitStatus(({ ended }) => ended);
      await world.request('POST /restart', {});
      await awaitStatus(({ ended, drain }) => !ended && drain === null);
      consumer.endedUntil = clock.now;
    },
  };
  for (let steps = random.between(1, 3); steps > 0; steps--) {
    await clock.sleep(random.between(20_000, 120_000));
    const step = random.pick('ordinary', 'ordinary', 'ordinary', 'breaking', 'drain', 'drain', 'restart');
    log.push({ at: clock.now, step });
    world.count(`${step} steps`);
    await STEPS[step]();
  }
  await clock.sleep(random.between(20_000, 90_000));
}

export function redeploy(seed) {
  const random = new Random(-seed);
  const settings = {
    ...DEFAULT_SETTINGS,
    patience: Infinity,
    tickMs: 20_000,
    depthLagMs: random.pick(0, 0, 60_000),
  };
  const stream = random.chance(0.2) ? { shards: 2 } : undefined;
  const version = drawVersion(random);
  const world = new World(seed, codeOf(version, settings), settings, { stream });
  const code = codeOf(version, world.settings);
  // Now and then enough bytes for state to spill into chunks, or so few events that no window is open.
  const traffic = {
    padding: random.chance(0.1) ? 'x'.repeat(6000) : undefined,
    everyMs: random.pick(8000, 8000, 90_000),
  };
  const consumer = new Consumer(world);
  const faults = drawFaults(random);
  const log = [];

  const until = async (awaited) => {
    const deadline = world.clock.now + PATIENCE_MS;
    for (let what = awaited(); what !== undefined; what = awaited()) {
      assert(world.clock.now < deadline, `still waiting for ${what}`);
      await world.clock.run(15_000);
      if (world.bugs.length > 0) throw world.bugs[0];
    }
  };
  const watched = (promise) => {
    const state = { isOver: false };
    promise.then(
      () => Object.assign(state, { isOver: true }),
      (error) => world.bugs.push(error),
    );
    return state;
  };
  const play = async () => {
    world.faults = faults;
    const operator = watched(operate(world, random, consumer, new Stack(world, code), log));
    const producer = watched(produce(world, new Random(seed + 1), consumer, traffic, () => operator.isOver));
    await until(() => (operator.isOver ? undefined : `the step ${JSON.stringify(log.at(-1))}`));
    world.faults = NO_FAULTS;
    const { queues, table } = world.cloud;
    const hasInput = () =>
      world.sources.stream?.isIdle() === false ||
      [...queues.input.messages].some(({ body }) => body !== '[]');
    await until(() => (producer.isOver && !hasInput() ? undefined : 'the input queue'));
    consumer.endedUntil = Infinity;
    world.request('POST /watermark', { end: true });
    const isOpen = ({ pk, expires }) => expires === undefined && /^\d#(key|pending)#/.test(pk);
    await until(
      () => [...table.rows()].find(isOpen)?.pk ?? [...queues.work.messages][0]?.body ?? consumer.missing(),
    );
    return { events: consumer.events.size };
  };
  return {
    world,
    shown: { first: code.version, settings, stream, traffic: traffic.everyMs, faults, log },
    play,
  };
}
