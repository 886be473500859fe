import { count, events, eventTime, fixed } from '../lib/index.ts';
import { NO_FAULTS } from './faults.ts';
import { World } from './world.ts';

/** Messages that are due within this long of each other are sent together. */
const STEP_MS = 5;

const toQueue = (world, body) => world.cloud.queues.input.send({ body });

/** Deals records to the open shards by chance, as partition keys that vary would. */
function toStream({ cloud: { stream }, random }, body) {
  stream.append(random.pick(...stream.open()), 'any', Buffer.from(body));
}

/** Steady producers of on-time events, a stack that counts them, and a consumer that times its panes. */
export class Traffic {
  /** By each window's end: the events `sent` and `counted`, when it `couldClose`, and when it `closed`. */
  windows = new Map();
  /** The panes that came after their window's on-time one. */
  latePanes = 0;
  #closable = 0;

  /**
   * `rate` is in messages a second, each with one event. A window that is no multiple of the tick meets it in every
   * phase. `faults` are those of ordinary running, and `aheadMs` is how fast the producers' clocks are.
   * With `shards`, the events go through a stream.
   */
  constructor(seed, options) {
    const { windowMs = 7000, lagMs = 0, allowedLateness = 0, settings, maxConcurrency, faults } = options;
    Object.assign(this, {
      windowMs,
      lagMs,
      aheadMs: 0,
      send: options.shards ? toStream : toQueue,
      ...options,
    });
    const pipeline = events({ time: 'at', watermark: eventTime({ lag: lagMs }) })
      .window(fixed(windowMs), { allowedLateness })
      .combine(count());
    const stream = options.shards && { shards: options.shards, forgets: true };
    this.world = new World(seed, pipeline, settings, { maxConcurrency, stream });
    this.faults = { ...NO_FAULTS, ...faults };
    this.world.faults = this.faults;
    this.world.cloud.queues.results.onSend = ({ body }) => this.#seePane(JSON.parse(body));
  }

  get now() {
    return this.world.clock.now;
  }

  /** Sends for a while, at random moments, with `faults` on top of the ordinary ones. */
  async run(ms, faults = {}) {
    const { clock, random } = this.world;
    const end = this.now + ms;
    const gap = () => (-1000 * Math.log(1 - random.next())) / this.rate;
    let next = this.now + gap();
    const produce = () => {
      for (; next <= this.now; next += gap()) this.sendOne();
      if (next < end)
        clock.after(Math.min(end - this.now, Math.max(STEP_MS, Math.ceil(next - this.now))), produce);
    };
    this.world.faults = { ...this.faults, ...faults };
    produce();
    await clock.run(ms);
    this.world.faults = this.faults;
    if (this.world.bugs.length > 0) throw this.world.bugs[0];
  }

  sendOne() {
    const at = this.now + this.aheadMs;
    const end = at - (at % this.windowMs) + this.windowMs;
    if (!this.windows.has(end)) this.windows.set(end, { end, sent: 0, counted: 0 });
    this.windows.get(end).sent++;
    if (at - this.lagMs >= this.#closable) {
      this.#closable = Infinity;
      for (const window of this.windows.values()) {
        // An event from the future has no say until its time has come.
        if (window.end <= at - this.lagMs) window.couldClose ??= at;
        else this.#closable = Math.min(this.#closable, window.end);
      }
    }
    this.send(this.world, `{"at":${at}}`);
  }

  #seePane({ window, value, pane }) {
    const seen = this.windows.get(Date.parse(window.end));
    seen.counted = value;
    seen.closed ??= this.now;
    if (pane.timing === 'late') this.latePanes++;
  }

  /** Makes the next batch that has events fail: Lambda has `dropped` it, it is `killed`, or the table has `refused` it. */
  failOneBatch(how) {
    const { world } = this;
    const invoke = world.invoke.bind(world);
    world.invoke = (name, event) => {
      if (name !== 'ingest' || event.Records.every(({ body }) => body === '[]')) return invoke(name, event);
      world.invoke = invoke;
      if (how === 'dropped') return Promise.resolve(undefined);
      const ended = invoke(name, event);
      Object.assign(world.latest, how === 'killed' ? { diesAt: 'writeRows' } : { refused: 'writeRows' });
      return ended;
    };
  }

  /** In seconds, shortest first, for the windows that could close between two times. One still open counts to now. */
  delays(from, to) {
    return [...this.windows.values()]
      .filter(({ couldClose }) => couldClose >= from && couldClose < to)
      .map(({ couldClose, closed = this.now }) => (closed - couldClose) / 1000)
      .sort((a, b) => a - b);
  }

  /** The windows that could close before a time, and whose last pane is missing or short. */
  wrong(before) {
    return [...this.windows.values()].filter(
      (each) => each.couldClose < before && each.counted !== each.sent,
    );
  }

  taken(queue) {
    const { cloud } = this.world;
    return [...cloud.queues[queue].messages].map(({ body }) => cloud.open(body));
  }

  /** Takes a second of traffic. */
  async status() {
    const answer = this.world.request('GET /status');
    await this.run(1000);
    return answer;
  }
}

export const percentile = (sorted, share) => sorted[Math.ceil(share * sorted.length) - 1];
