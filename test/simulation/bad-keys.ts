// Keys on which the user's code kills the fire function, and steady traffic around them.
import assert from 'node:assert/strict';
import * as m from '../../lib/index.ts';
import { START, World } from '../../simulator/world.ts';

const MINUTE = 60_000;
/** What each event of a bad key adds, so that a merge can tell its accumulator from the others. */
const BAD_WEIGHT = 1_000_000;

const HARMS = {
  /** As when memory runs out, which takes a moment. */
  dies(invocation, { clock }) {
    invocation.busyUntil = invocation.deadline + 1;
    clock.after(2000, () => invocation.kill());
  },
  /** In a way that nothing in the process can interrupt. */
  hangs(invocation) {
    invocation.busyUntil = invocation.deadline + 1;
  },
  loops() {
    for (;;);
  },
};

/** Has fire come to harm in one stage, on the keys that `isBad` names for as long as it names them. */
export function poison(world, { stage: number = 0, where = 'after', how = 'dies', isBad }) {
  const { plan } = world;
  const stage = plan.stages[number];
  const { reducer, after } = stage;
  world.onInvoke.push((invocation) => {
    const strike = (key) => invocation.name === 'fire' && isBad(key) && HARMS[how](invocation, world);
    const step = { kind: 'filter', fn: (_, { key }) => strike(key) || true };
    const merge = (into, other) => {
      if (reducer.extract(other) >= BAD_WEIGHT) strike('any');
      return reducer.merge(into, other);
    };
    const harmful = where === 'merge' ? { reducer: { ...reducer, merge } } : { after: [step, ...after] };
    world.plan = { ...plan, stages: plan.stages.with(number, { ...stage, ...harmful }) };
  });
}

const perMinute = m
  .events({ time: 'at', timeUnit: 'ms', watermark: m.eventTime({ lag: 0, idle: '20s' }) })
  .keyBy(({ key }) => key)
  .window(m.fixed('1m'))
  .combine(m.sum(({ weight }) => weight));

/** In each, the last stage gives the weight of a minute's events. */
export const PIPELINES = {
  single: perMinute,
  sameKey: perMinute.window(m.fixed('1m')).combine(m.sum()).window(m.fixed('1m')).combine(m.max()),
  oneKey: perMinute.keyBy(() => 'all').combine(m.sum()),
};

/** Every key has two events a minute, and a consumer notes when each minute's pane comes. */
export class BadKeys {
  isFixed = false;
  /** By key and window end: the weight that was sent, and the pane with the time at which it came. */
  #sent = new Map();
  #panes = new Map();

  constructor(seed, { healthy, bad, pipeline = 'single', settings, cap, ...harm }) {
    this.world = new World(seed, PIPELINES[pipeline], settings, { maxConcurrency: { work: cap } });
    this.bad = Array.from({ length: bad }, (_, n) => `bad${n}`);
    this.healthy = Array.from({ length: healthy }, (_, n) => `key${n}`);
    this.isOneKey = pipeline === 'oneKey';
    poison(this.world, { ...harm, isBad: (key) => !this.isFixed && !key.startsWith('key') });
    const { cloud, clock, bugs } = this.world;
    cloud.queues.results.onOffer = ({ body }) => {
      const { key, window, value, pane } = JSON.parse(body);
      const name = `${key} ${Date.parse(window.end)}`;
      const first = this.#panes.get(name) ?? { at: clock.now, body, value, timing: pane.timing };
      if (first.body !== body) bugs.push(new assert.AssertionError({ message: `${name} has two panes` }));
      this.#panes.set(name, first);
    };
  }

  /** Lets time pass, with events unless it is `quiet`. */
  async run(minutes, { quiet = false } = {}) {
    const { clock, cloud, bugs } = this.world;
    for (let half = 0; half < 2 * minutes; half++) {
      const at = clock.now;
      const end = at - (at % MINUTE) + MINUTE;
      const events = [...this.healthy, ...this.bad].map((key) => ({
        key,
        at,
        weight: this.bad.includes(key) ? BAD_WEIGHT : 1,
      }));
      for (const { key, weight } of quiet ? [] : events) {
        const name = `${this.isOneKey ? 'all' : key} ${end}`;
        this.#sent.set(name, (this.#sent.get(name) ?? 0) + weight);
      }
      if (!quiet) cloud.queues.input.send({ body: JSON.stringify(events) });
      await clock.run(MINUTE / 2);
      if (bugs.length > 0) throw bugs[0];
    }
  }

  async status() {
    const answer = this.world.request('GET /status');
    await this.world.clock.run(2000);
    return answer;
  }

  /** The longest that a healthy key's pane has been awaited, among the windows that end from `minute` on. */
  worstDelay(minute = 0) {
    const { now } = this.world.clock;
    const delays = [...this.#sent.keys()].flatMap((name) => {
      const [key, end] = name.split(' ');
      const counts = !this.bad.includes(key) && end >= START + minute * MINUTE;
      return counts ? [(this.#panes.get(name)?.at ?? now) - end] : [];
    });
    return delays.reduce((a, b) => Math.max(a, b), 0);
  }

  /** Every window has had one pane, on time and with all of its events, and nothing is left behind. */
  checkAllCame() {
    for (const [name, weight] of this.#sent) {
      const { value, timing } = this.#panes.get(name) ?? {};
      assert.deepEqual([name, value, timing], [name, weight, 'on_time'], `${name} gave ${value} ${timing}`);
    }
    assert.equal(this.#panes.size, this.#sent.size);
    assert.equal(leftBehind(this.world), undefined);
  }
}

/** A row with no expiry, but for those that the whole pipeline shares. */
export function leftBehind({ cloud }) {
  const isOpen = ({ pk, expires }) => expires === undefined && /^\d+#(key|stuck|pending)#/.test(pk);
  return [...cloud.table.rows()].find(isOpen)?.pk;
}
