// A chain or a join, in calm or under every fault, and perhaps with a key that kills fire for a while. What a consumer
// holds in the end must be what a plain calculation gives for the events that were not late.
import assert from 'node:assert/strict';
import * as m from '../../../lib/index.ts';
import { unpack } from '../../../lib/protocol/stored/rows.ts';
import { NO_FAULTS } from '../../../simulator/faults.ts';
import { Random } from '../../../simulator/random.ts';
import { START, World } from '../../../simulator/world.ts';
import { comparable, drawChain } from '../../chains/random-chain.ts';
import { leftBehind, poison } from '../bad-keys.ts';
import { watchOutputs } from '../outputs.ts';
import { drawScenario, STORM_MS } from '../scenario.ts';

const RECOVERY_MS = 45 * 60_000;
const KEYS = ['a', 'b', 'c'];

export function chain(seed) {
  const random = new Random(-seed);
  const source = { id: 'id', watermark: m.manual() };
  const drawn = drawChain(random, { unit: 2000, depth: random.pick(1, 2, 2, 2, 3, 3, 4), source });
  const isCalm = random.chance(0.2);
  const shown = {
    stages: drawn.stages.map(({ names, kind, lateness, isEarly }) => ({ ...names, kind, lateness, isEarly })),
    settings: { tickMs: random.pick(10_000, 20_000), keyGroups: random.pick(undefined, 1, 2), depthLagMs: 0 },
    faults: isCalm ? NO_FAULTS : drawScenario(random).faults,
    /** Whether the watermark stays behind every event that is still on its way. */
    isPunctual: random.chance(0.4),
    /** For how long at a time fire stops, so that the watermark gets ahead of its tasks. */
    pauseMs: !isCalm && random.pick(0, 45_000, 70_000),
    badKey: !isCalm && random.chance(0.3) && { stage: random.between(0, drawn.stages.length - 1) },
  };
  const events = Array.from({ length: random.between(5, 30) }, (_, id) => {
    const afterMs = random.between(0, STORM_MS);
    const behind = random.between(0, random.pick(5000, 5000, 120_000));
    return { id, afterMs, at: START + afterMs - behind, key: random.pick(...KEYS), n: random.between(0, 9) };
  });
  const world = new World(seed, drawn.pipeline, shown.settings);
  const consumer = new Consumer(world, shown);
  const play = async () => {
    await rage(world, shown, events);
    await recover(world);
    const missed = (event, end) => consumer.missed.has(`${event.id} ${end}`);
    assert.deepEqual(
      comparable(consumer.held.values()),
      drawn.reference(events, missed),
      'the answers differ',
    );
    if (isCalm) consumer.checkPromptness();
    const { death, landsLate } = shown.faults;
    assert(shown.badKey || death + landsLate > 0 || !world.counts.StuckKeys, 'a sound key was blamed');
    return { [`depth ${drawn.stages.length}`]: 1, [shown.stages[0].aggregation]: 1 };
  };
  return { world, shown, play };
}

function controlOf({ cloud }, name) {
  const row = cloud.table.get({ pk: `0#control#${name}`, sk: '-' });
  return row && unpack(row.data).value;
}

const epochOf = (world) => controlOf(world, 'epoch');

async function rage(world, { stages: [first], faults, isPunctual, pauseMs, badKey }, events) {
  const { clock, cloud } = world;
  world.faults = faults;
  for (let from = 20_000; pauseMs && from + pauseMs < STORM_MS + 90_000; from += pauseMs + 3000) {
    clock.after(from, () => Object.assign(world, { faults: { ...faults, down: ['fire'] } }));
    clock.after(from + pauseMs, () => Object.assign(world, { faults }));
  }
  const fixedAt = clock.now + 2.5 * STORM_MS;
  if (badKey) poison(world, { ...badKey, isBad: (key) => clock.now < fixedAt && /^(a|v1)/.test(key) });
  for (const event of events)
    clock.after(event.afterMs, () => cloud.queues.input.send({ body: JSON.stringify(event) }));
  // An event does not rejoin a session that has expired, as it would in the calculation.
  const slackMs = isPunctual ? 0 : first.kind === 'sessions' ? first.lateness : Infinity;
  for (let afterMs = 15_000; afterMs < STORM_MS + 90_000; afterMs += 15_000) {
    clock.after(afterMs, () => {
      const queued = [...cloud.queues.input.messages, ...cloud.queues.deadLetter.messages];
      const awaited = [
        ...events.filter((event) => event.afterMs >= afterMs),
        ...queued.flatMap(({ body }) => JSON.parse(body)),
      ];
      const time = Math.min(clock.now - 5000, ...awaited.map(({ at }) => at + slackMs));
      world.request('POST /watermark', { time });
    });
  }
  await run(world, badKey ? fixedAt - clock.now : STORM_MS + 90_000);
}

async function run(world, ms) {
  await world.clock.run(ms);
  if (world.bugs.length > 0) throw world.bugs[0];
}

async function recover(world) {
  const { input, work } = world.cloud.queues;
  const until = async (awaited) => {
    const deadline = world.clock.now + RECOVERY_MS;
    for (let what = awaited(); what !== undefined; what = awaited()) {
      assert(world.clock.now < deadline, `with the faults long over, still waiting for ${what}`);
      await run(world, 15_000);
    }
  };
  world.faults = NO_FAULTS;
  await run(world, 30_000);
  world.redrive(() => true);
  await until(() => ([...input.messages].some(({ body }) => body !== '[]') ? 'the input' : undefined));
  world.request('POST /watermark', { end: true });
  await until(() => {
    const { watermark, later = [] } = epochOf(world) ?? {};
    if (![watermark, ...later].every((each) => each >= 9e15)) return 'the end';
    // Not by the rows: a write that lands after its tick has died can leave a copy of a timer that is long spent.
    const ledger = controlOf(world, 'ledger');
    const dues = [ledger, ...(ledger.later ?? [])].flatMap(({ nextTimer }) =>
      Object.values(nextTimer).flat(),
    );
    const hasTimers = dues.some((due) => due < Number.MAX_SAFE_INTEGER);
    return work.messages.size > 0 || hasTimers ? 'the tasks' : leftBehind(world);
  });
}

/** Applies panes as they are offered to the queue. It shares no code with the engine. */
class Consumer {
  held = new Map();
  /** The events that were reported late, each with a window's end. */
  missed = new Set();
  #onTime = [];
  /** Each epoch's time, and the first stage's watermark in it. */
  #epochs = [];

  constructor(world, shown) {
    Object.assign(this, { world, shown });
    watchOutputs(world, {
      results: (pane) => this.#seePane(pane),
      rejected: ({ reason }) => assert.fail(`something was rejected: ${reason}`),
      late: ({ event, windows }) => {
        assert(!shown.isPunctual, `event ${event.id} is late`);
        for (const { end } of windows) this.missed.add(`${event.id} ${Date.parse(end)}`);
      },
    });
    world.onInvoke.push(({ name, ended }) => {
      if (name === 'watermark') ended.then(() => this.#epochs.push(epochOf(world)));
    });
  }

  #seePane(pane) {
    const { timing } = pane.pane;
    // A trigger that ignores the watermark may keep events back until their window expires.
    const mayLinger = this.world.plan.stages.some(({ windowing }) => windowing.trigger.kind === 'repeatedly');
    assert(
      timing !== 'late' || !this.shown.isPunctual || mayLinger,
      `${pane.id} is late, though no event was`,
    );
    for (const old of pane.replaces) assert(this.held.delete(old), `${pane.id} cannot replace ${old}`);
    if (!pane.withdrawn) this.held.set(pane.id, pane);
    if (timing === 'on_time') this.#onTime.push([pane, this.world.clock.now]);
  }

  /** From the tick whose watermark passes a window's end, each stage after the first may take two more. */
  checkPromptness() {
    const { stages, settings } = this.shown;
    const allowedMs = 2 * settings.tickMs * (stages.length - 1) + 3000;
    for (const [{ id, window }, at] of this.#onTime) {
      const end = window.end === null ? 9e15 : Date.parse(window.end);
      const tookMs = at - this.#epochs.find((epoch) => epoch?.watermark >= end).at;
      assert(tookMs <= allowedMs, `${id} took ${tookMs} ms to pass ${stages.length} stages`);
    }
  }
}
