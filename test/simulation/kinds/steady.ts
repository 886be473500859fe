// Steady traffic with one incident. No event may be late, and panes must be prompt before it and after.
import assert from 'node:assert/strict';
import { MISCOUNTS } from '../../../simulator/faults.ts';
import { Random } from '../../../simulator/random.ts';
import { Traffic } from '../../../simulator/traffic.ts';

const [SECOND, MINUTE] = [1000, 60_000];

/** A new stack's first tick can take a minute, and its first watermark another. */
const WARM_UP_MS = 70 * SECOND;

const failing = (how) => (traffic) => traffic.failOneBatch(how);
const lasting = (faults) => (traffic, ms) => traffic.run(ms, faults);

const INCIDENTS = {
  dropped: failing('dropped'),
  killed: failing('killed'),
  refused: failing('refused'),
  paused: lasting({ down: ['ingest'] }),
  throttled: lasting({ throttled: ['ingest'] }),
  // It is over before the first batch that it drops has come again.
  brieflyThrottled: (traffic) => traffic.run(18 * SECOND, { throttled: ['ingest'] }),
  tableDown: lasting({ down: ['getRows', 'queryRows', 'swapRow', 'writeRows'] }),
  writesDown: lasting({ down: ['writeRows'] }),
  noTicks: lasting({ down: ['watermark'] }),
  // All that is sent for a while stays in the queue, and later messages pass it.
  async starved(traffic, ms) {
    const { input } = traffic.world.cloud.queues;
    const { onSend } = input;
    input.onSend = (message) => input.hide([message], ms);
    await traffic.run(15 * SECOND);
    input.onSend = onSend;
    await traffic.run(ms);
  },
  // As on a fair queue: half of the events wait, any of them may come next, and heartbeats pass them all.
  async rationed(traffic, ms) {
    const { clock, cloud, random } = traffic.world;
    const { input } = cloud.queues;
    const [{ onSend }, waiting, endsAt] = [input, [], traffic.now + ms];
    input.onSend = (message) => {
      if (message.body === '[]') return;
      input.hide([message], endsAt - clock.now);
      waiting.push(message);
      if (random.chance(0.5)) input.hide(waiting.splice(random.between(0, waiting.length - 1), 1), 0);
    };
    await traffic.run(ms);
    input.onSend = onSend;
  },
  // One message of a backlog comes out long after the rest.
  async straggler(traffic) {
    const { input } = traffic.world.cloud.queues;
    await traffic.run(100 * SECOND, { down: ['ingest'] });
    input.hide([input.visible().find(({ body }) => body !== '[]')], 75 * SECOND);
    await traffic.run(75 * SECOND);
  },
  // A backlog that is worked off slowly, in whatever order SQS likes.
  async backlog(traffic, ms) {
    await traffic.run(ms, { down: ['ingest'] });
    traffic.world.sources.input.feed.maxConcurrency = 2;
    await traffic.run(ms, { roundTripMs: Math.ceil(10_000 / traffic.rate) });
    traffic.world.sources.input.feed.maxConcurrency = undefined;
  },
};

function draw(random) {
  const rate = random.chance(0.02) ? 300 : random.pick(1, 1, 2, 3, 10);
  const miscount = random.pick(undefined, ...Object.values(MISCOUNTS));
  const [allowedLateness, redeliveryWaitMs] = random.pick([0], [0], [MINUTE], [0, 0]);
  const quiet = random.pick(undefined, undefined, 'polls', 'small');
  const incidentMs = random.between(20, rate > 10 ? 40 : 150) * SECOND;
  // Without the wait, nothing covers a message that is passed, nor a failure as short as a quiet queue's own pauses.
  const unseen = quiet
    ? ['brieflyThrottled', ...(incidentMs < 35 * SECOND ? ['throttled', 'tableDown'] : [])]
    : [];
  const uncovered = redeliveryWaitMs === 0 ? ['dropped', 'starved', 'straggler', 'rationed', ...unseen] : [];
  const incidents = Object.keys(INCIDENTS).filter((name) => !uncovered.includes(name));
  return {
    rate,
    allowedLateness,
    settings: { redeliveryWaitMs },
    faults: {
      miscount,
      staleDepthMs: random.pick(0, 2 * SECOND, MINUTE),
      order: random.pick('oldest', 'any', 'newest'),
      quiet,
    },
    windowMs: 13 * SECOND,
    incident: random.pick(...incidents),
    incidentMs,
  };
}

/** The longest that a pane may take. It is the 95th percentile that is promised, and this allows 5 s over that. */
function limitSeconds({ allowedLateness, settings, faults }) {
  return (allowedLateness === 0 && settings.redeliveryWaitMs !== 0 ? 65 : 30) + (faults.quiet ? 20 : 0);
}

export function steady(seed) {
  const shown = draw(new Random(-seed));
  const traffic = new Traffic(seed, shown);
  const requirePrompt = (from, to, limit, when) => {
    const longest = traffic.delays(from, to).at(-1) ?? 0;
    assert(longest <= limit, `${when}, a pane took ${longest} s`);
  };
  async function play() {
    const limit = limitSeconds(shown);
    await traffic.run(WARM_UP_MS);
    const calmFrom = traffic.now;
    await traffic.run(limit * SECOND + traffic.world.random.between(10, 25) * SECOND);
    assert.equal((await traffic.status()).heldBy, 'policy', 'a healthy stack blames something');
    requirePrompt(calmFrom, traffic.now, limit, 'with nothing wrong');

    const struckAt = traffic.now;
    await INCIDENTS[shown.incident](traffic, shown.incidentMs);
    // One failed batch costs about a redelivery. A longer incident may leave a backlog, and then costs `depthLag`.
    const isBrief = traffic.now === struckAt;
    const extra = isBrief ? 50 : 130;
    const endedAt = traffic.now;
    await traffic.run((limit + extra + 15) * SECOND);
    assert.deepEqual(traffic.taken('late'), [], 'an on-time event is late');
    requirePrompt(endedAt, traffic.now, limit + extra, 'after the incident');
    assert.deepEqual(traffic.wrong(endedAt + 10 * SECOND), [], 'a window has the wrong count');
    return { [shown.incident]: 1, latePanes: traffic.latePanes };
  }
  return { world: traffic.world, shown, play };
}
