import * as m from '../../lib/index.ts';
import { MISCOUNTS, NO_FAULTS } from '../../simulator/faults.ts';
import { START } from '../../simulator/world.ts';

/** How long producers send and faults strike. */
export const STORM_MS = 200_000;

const DAY = 86_400_000;
const floorTo = (time, period, offset = 0) => time - ((((time - offset) % period) + period) % period);

/** Each kind of window, with the plainest statement of which windows a time is in. */
function drawWindows(random) {
  const size = random.pick(10_000, 30_000, 60_000);
  const offset = random.pick(0, 0, 3000);
  const every = size / random.pick(2, 2.5, 5);
  const aligned = (period) => (time) => {
    const windows = [];
    for (let start = floorTo(time, period, offset); start + size > time; start -= period)
      windows.push([start, start + size]);
    return windows;
  };
  return random.pick(
    { kind: 'fixed', every: size, windows: m.fixed(size, { offset }), of: aligned(size) },
    { kind: 'sliding', every, windows: m.sliding(size, { every, offset }), of: aligned(every) },
    { kind: 'sessions', windows: m.sessions(size), gap: size, of: (time) => [[time, time + size]] },
    {
      kind: 'sessions',
      windows: m.sessions(size / 2),
      gap: size / 2,
      of: (time) => [[time, time + size / 2]],
    },
    { kind: 'global', windows: m.globalWindow(), of: () => [[null, null]] },
    {
      kind: 'calendar',
      every: DAY,
      windows: m.calendar('day'),
      of: (time) => [[floorTo(time, DAY), floorTo(time, DAY) + DAY]],
    },
  );
}

/** Days that begin at UTC's midnight for some keys, and an hour before it for the others. */
const DAYS_BY_KEY = {
  kind: 'calendar',
  every: DAY,
  windows: m.calendar('day', { timeZone: (key) => (typeof key === 'string' ? 'UTC' : 'Etc/GMT-1') }),
  of(time, key) {
    const start = floorTo(time, DAY, typeof key === 'string' ? 0 : -3_600_000);
    return [[start, start + DAY]];
  },
};

/** A trigger, with how many events it may leave unsent for ever before the window's end. */
function drawTrigger(random, kind) {
  const once = () => {
    const n = random.between(1, 4);
    const [count, delay] = [
      m.afterCount(n),
      m.afterDelay(random.pick(0, 5000, 25_000), { alignTo: random.pick(1, 10_000) }),
    ];
    return random.pick(
      [count, n - 1],
      [delay, 0],
      [m.afterFirst(count, delay), 0],
      [m.afterAll(count, delay), n - 1],
    );
  };
  const [early, leaves] = once();
  return random.pick(
    { trigger: m.repeatedly(early), leaves },
    { trigger: m.afterWatermark({ early, late: once()[0] }), leaves },
    ...(kind === 'global'
      ? []
      : [{ leaves: Infinity }, { trigger: m.afterWatermark({ late: once()[0] }), leaves: Infinity }]),
  );
}

/** Some of the faults are off in any one run, so that the rest are not drowned out. */
function drawFaults(random) {
  const variety = random.pick(0.25, 0.5, 0.75);
  const some = (...chances) => (random.chance(variety) ? random.pick(...chances) : 0);
  return {
    ...NO_FAULTS,
    death: some(0.002, 0.02),
    slowCall: some(0.01, 0.1),
    lostReply: some(0.01, 0.05),
    landsLate: some(0.005, 0.02),
    throttle: some(0.01, 0.08),
    partial: some(0.05, 0.4),
    lostInvocation: some(0.02, 0.2),
    undeleted: some(0.02, 0.2),
    duplicate: some(0.05, 0.3),
    overtaken: some(0.3, 0.9),
    order: random.pick('oldest', 'any', 'newest'),
    quiet: random.pick(undefined, 'polls', 'small'),
    oddTick: some(0.1, 0.5),
    skewMs: random.chance(0.2) ? random.pick(300, 5000) : 0,
    staleDepthMs: random.chance(0.2) ? 60_000 : 0,
    miscount: random.chance(0.4) ? random.pick(...Object.values(MISCOUNTS)) : undefined,
    maxReceives: random.chance(0.2) ? random.between(1, 3) : Infinity,
  };
}

function drawMessages(random, { timed, padding, count }) {
  const keys = ['a', 'b', 7, { id: 1 }].slice(0, random.between(1, 4));
  const messages = [];
  for (let n = 0; n < count; ) {
    const afterMs = random.between(0, STORM_MS);
    // A bare message has neither ids nor an Idempotency-Key, so its producer must not repeat it.
    const via = random.pick('http', 'http', 'ids', 'bare');
    const events = Array.from({ length: random.between(1, Math.ceil(count / 12)) }, () => {
      const behind = random.chance(0.6) ? random.between(0, 5000) : random.between(-20_000, 250_000);
      const bad = random.chance(0.04) ? random.pick('throws', ...(timed ? ['time'] : [])) : undefined;
      const at = bad === 'time' ? 'never' : START + afterMs - behind;
      return { n: n++, key: random.pick(...keys), at, bad, id: via === 'ids' ? `e${n}` : undefined, padding };
    });
    const repeats = via !== 'bare' && random.chance(0.25) ? [random.between(0, 90_000)] : [];
    messages.push({ via, events, times: [afterMs, ...repeats.map((ms) => afterMs + ms)] });
  }
  return messages;
}

/** A pipeline, its input and its faults. Given a second stream of chance, it may have `fill` and calendars by key. */
export function drawScenario(random, extras?) {
  const drawn = drawWindows(random);
  const window = drawn.kind === 'calendar' && extras?.chance(0.5) ? DAYS_BY_KEY : drawn;
  const fill = window.every && extras?.chance(0.4) ? window.every * extras.pick(1, 2.5, 4) : 0;
  const { trigger, leaves } = drawTrigger(random, window.kind);
  const allowedLateness = random.pick(0, 20_000, 90_000, 150_000);
  const accumulation = random.pick('accumulating', 'discarding');
  const lag = random.pick(0, 5000, 20_000);
  const policy = random.pick(
    m.eventTime({ lag, idle: 20_000 }),
    m.eventTime({ lag }),
    m.arrivalTime({ lag }),
    m.manual(),
  );
  const timed = window.kind === 'sliding' || random.chance(0.9);
  // Now and then enough events for runs of receipts, or enough bytes for state to spill into chunks.
  const [count, padding] = random.pick(
    [400, undefined],
    [30, 'x'.repeat(7000)],
    ...Array(14).fill([random.between(5, 50), undefined]),
  );

  const windowed = m
    .events({ time: timed ? 'at' : undefined, id: 'id', watermark: policy })
    .keyBy(({ key, bad }) => {
      if (bad === 'throws') throw new Error('as it was told to');
      return key;
    })
    .window(window.windows, { trigger, allowedLateness, accumulation, fill });
  const pipeline =
    padding || random.chance(0.5)
      ? windowed.groupByKey().map((events) => events.map(({ n }) => n))
      : windowed.combine(m.top(1000, ({ n }) => n));

  const faults = drawFaults(random);
  const down = random.pick(
    ['ingest'],
    ['fire'],
    ['watermark'],
    ['writeRows'],
    ['sendMessages'],
    ['swapRow', 'getRows'],
  );
  const outage = random.chance(0.3)
    ? { down, fromMs: random.between(0, STORM_MS), ms: random.pick(40_000, 150_000) }
    : undefined;
  const requests = Array.from({ length: policy.kind === 'manual' ? 6 : 0 }, () => {
    const afterMs = random.between(0, STORM_MS);
    return { afterMs, time: START + afterMs - lag };
  });
  const settings = {
    tickMs: random.pick(10_000, 20_000, 30_000),
    keyGroups: random.pick(undefined, undefined, 1, 2),
    depthLagMs: faults.staleDepthMs || faults.miscount ? 60_000 : random.pick(0, 60_000),
    redeliveryWaitMs: random.pick(undefined, undefined, undefined, 95_000),
  };
  const messages = drawMessages(random, { timed, padding, count });
  if (random.chance(0.5))
    settings.rounds = { rows: random.between(1, 3), startWithinMs: random.pick(0, 0, 60, 15_000) };
  return {
    pipeline,
    window,
    fill,
    leaves,
    allowedLateness,
    accumulation,
    policy,
    timed,
    settings,
    faults,
    outage,
    messages,
    requests,
  };
}
