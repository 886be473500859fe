// Any pipeline, a few events and every fault at once. Then the faults stop, and all that is owed must come.
import assert from 'node:assert/strict';
import { NO_FAULTS } from '../../../simulator/faults.ts';
import { Random } from '../../../simulator/random.ts';
import { START, World } from '../../../simulator/world.ts';
import { Promises } from '../promises.ts';
import { drawScenario, STORM_MS } from '../scenario.ts';

/** Long enough to give up on a heartbeat that SQS has moved to the dead-letter queue. */
const RECOVERY_MS = 20 * 60_000;

export function storm(seed) {
  const scenario = drawScenario(new Random(-seed), new Random(seed * 7919));
  const world = new World(seed, scenario.pipeline, scenario.settings);
  const promises = new Promises(world, scenario);
  const { messages, pipeline, ...shown } = scenario;
  const play = async () => {
    await rage(world, scenario, promises);
    await recover(world, scenario, promises);
    return { [scenario.window.kind]: 1, events: promises.events.size, onTimeButLate: promises.wronged };
  };
  return { world, shown, play };
}

export async function run(world, promises, ms) {
  await world.clock.run(ms);
  if (world.bugs.length > 0) throw world.bugs[0];
  promises.checkExactlyOnce();
}

/** SQS's own redrive is safe for a message that carries its identity. */
const keepsIdentity = ({ stamp, body }) => stamp !== undefined || body.includes('"id":"e');

/** `send` takes each message that does not go by HTTP. */
export async function rage(world, { faults, outage, messages, requests }, promises, options = {}) {
  const { clock, cloud } = world;
  const toQueue = ({ events }) => cloud.queues.input.send({ body: JSON.stringify(events) });
  const { send = toQueue, redrives = true } = options;
  world.faults = faults;
  if (outage) {
    clock.after(outage.fromMs, () =>
      Object.assign(world, { faults: { ...faults, down: outage.down } }).count('outage'),
    );
    clock.after(outage.fromMs + outage.ms, () => Object.assign(world, { faults }));
  }
  for (const [index, message] of messages.entries()) {
    const { via, events, times } = message;
    for (const [copy, afterMs] of times.entries()) {
      clock.after(afterMs, () => {
        if (copy > 0) world.count('producerRepeat');
        if (via === 'http') world.request('POST /events', events, { 'idempotency-key': `request ${index}` });
        else send(message);
      });
    }
  }
  for (const { afterMs, time } of requests) {
    clock.after(afterMs, () => {
      promises.noteRequest(time);
      world.request('POST /watermark', { time });
    });
  }
  if (redrives) clock.after(STORM_MS, () => world.redrive(keepsIdentity));
  await run(world, promises, Math.max(STORM_MS + 90_000, outage ? outage.fromMs + outage.ms : 0) + 1);
}

export async function recover(world, { window, policy, allowedLateness }, promises, beforeRedrive?) {
  const { queues, table } = world.cloud;
  const until = async (awaited) => {
    const deadline = world.clock.now + RECOVERY_MS;
    for (let what = awaited(); what !== undefined; what = awaited()) {
      assert(world.clock.now < deadline, `with the faults long over, still waiting for ${what}`);
      await run(world, promises, 15_000);
    }
  };
  const hasEvents = ({ body }) => body !== '[]';
  const inFlight = () =>
    [...queues.input.messages].some(hasEvents) || queues.work.messages.size > 0 ? 'the queues' : undefined;

  world.faults = NO_FAULTS;
  // Producers that were retrying get through, and whatever was hanging lands.
  await run(world, promises, 30_000);
  await beforeRedrive?.();
  world.redrive(keepsIdentity);
  const closesUnaided = policy.kind !== 'manual' && window.kind !== 'global' && window.kind !== 'calendar';
  const hasWatermark = [...promises.events.values()].some(({ bad }) => !bad);
  const goal = closesUnaided && hasWatermark ? START + STORM_MS + 80_000 + allowedLateness : -Infinity;
  await until(
    () => inFlight() ?? (promises.watermark() < goal ? 'silence to move the watermark' : promises.owed()),
  );

  promises.noteRequest(Infinity);
  world.request('POST /watermark', { end: true });
  const unexpiring = () =>
    [...table.rows()].find(({ pk, expires }) => expires === undefined && /^0#(key|note|settled)#/.test(pk));
  await until(() =>
    promises.watermark() < 9e15 ? 'the end' : (inFlight() ?? promises.owed() ?? unexpiring()?.pk),
  );
  promises.checkSessions();
  promises.checkEmptyWindows();
}
