import type { QueueName, Settings } from '../lib/aws/environment.ts';
import { count, events, eventTime, fixed, type Pane } from '../lib/index.ts';
import type { Invocation } from './faults.ts';
import { type Faults, NO_FAULTS } from './faults.ts';
import type { Stream } from './kinesis.ts';
import { World, type WorldOptions } from './world.ts';

/** Messages that are due within this long of each other are sent together. */
const STEP_MS = 5;

type Send = (world: World, body: string) => void;

const toQueue: Send = (world, body) => world.cloud.queues.input.send({ body });

/** Deals records to the open shards by chance, as partition keys that vary would. */
function toStream({ cloud, random }: World, body: string): void {
  const stream = cloud.stream as Stream;
  stream.append(random.pick(...stream.open()), 'any', Buffer.from(body));
}

export interface TrafficOptions extends Pick<WorldOptions, 'maxConcurrency'> {
  /** In messages a second, each with one event. */
  readonly rate?: number;
  /** A window that is no multiple of the tick meets it in every phase. */
  readonly windowMs?: number;
  readonly lagMs?: number;
  readonly allowedLateness?: number;
  readonly settings?: Partial<Settings>;
  /** Those of ordinary running. */
  readonly faults?: Partial<Faults>;
  /** How fast the producers' clocks are. */
  readonly aheadMs?: number;
  /** With this, the events go through a stream. */
  readonly shards?: number;
  readonly send?: Send;
}

export interface WindowTally {
  readonly end: number;
  /** Its events, and how many of them its last pane had. */
  sent: number;
  counted: number;
  /** When an event first let it close, and when its first pane came. */
  couldClose?: number;
  closed?: number;
}

/** Steady producers of on-time events, a stack that counts them, and a consumer that times its panes. */
export class Traffic {
  readonly world: World;
  readonly windowMs: number;
  readonly lagMs: number;
  rate: number;
  aheadMs: number;
  send: Send;
  faults: Faults;
  /** By each window's end. */
  readonly windows = new Map<number, WindowTally>();
  /** The panes that came after their window's on-time one. */
  latePanes = 0;
  #closable = 0;

  constructor(seed: number, options: TrafficOptions) {
    const { windowMs = 7000, lagMs = 0, allowedLateness = 0, settings, maxConcurrency, faults } = options;
    this.windowMs = windowMs;
    this.lagMs = lagMs;
    this.rate = options.rate ?? 0;
    this.aheadMs = options.aheadMs ?? 0;
    this.send = options.send ?? (options.shards ? toStream : toQueue);
    const pipeline = events({ time: 'at', watermark: eventTime({ lag: lagMs }) })
      .window(fixed(windowMs), { allowedLateness })
      .combine(count());
    const stream = options.shards ? { shards: options.shards, forgets: true } : undefined;
    this.world = new World(seed, pipeline, settings, { maxConcurrency, stream });
    this.faults = { ...NO_FAULTS, ...faults };
    this.world.faults = this.faults;
    this.world.cloud.queues.results.onSend = ({ body }) =>
      this.#seePane(JSON.parse(body) as Pane<unknown, number>);
  }

  get now(): number {
    return this.world.clock.now;
  }

  /** Sends for a while, at random moments, with `faults` on top of the ordinary ones. */
  async run(ms: number, faults: Partial<Faults> = {}): Promise<void> {
    const { clock, random } = this.world;
    const end = this.now + ms;
    const gap = (): number => (-1000 * Math.log(1 - random.next())) / this.rate;
    let next = this.now + gap();
    const produce = (): void => {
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

  sendOne(): void {
    const at = this.now + this.aheadMs;
    const end = at - (at % this.windowMs) + this.windowMs;
    if (!this.windows.has(end)) this.windows.set(end, { end, sent: 0, counted: 0 });
    (this.windows.get(end) as WindowTally).sent++;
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

  #seePane({ window, value, pane }: Pane<unknown, number>): void {
    const seen = this.windows.get(Date.parse(window.end as string)) as WindowTally;
    seen.counted = value;
    seen.closed ??= this.now;
    if (pane.timing === 'late') this.latePanes++;
  }

  /** Makes the next batch that has events fail: Lambda has `dropped` it, it is `killed`, or the table has `refused` it. */
  failOneBatch(how: 'dropped' | 'killed' | 'refused'): void {
    const { world } = this;
    const invoke = world.invoke.bind(world);
    world.invoke = (name, event) => {
      const { Records = [] } = event as { Records?: { body?: string }[] };
      if (name !== 'ingest' || Records.every(({ body }) => body === '[]')) return invoke(name, event);
      world.invoke = invoke;
      if (how === 'dropped') return Promise.resolve(undefined);
      const ended = invoke(name, event);
      Object.assign(
        world.latest as Invocation,
        how === 'killed' ? { diesAt: 'writeRows' } : { refused: 'writeRows' },
      );
      return ended;
    };
  }

  /** In seconds, shortest first, for the windows that could close between two times. One still open counts to now. */
  delays(from: number, to: number): number[] {
    return [...this.windows.values()]
      .flatMap(({ couldClose = Infinity, closed = this.now }) =>
        couldClose >= from && couldClose < to ? (closed - couldClose) / 1000 : [],
      )
      .sort((a, b) => a - b);
  }

  /** The windows that could close before a time, and whose last pane is missing or short. */
  wrong(before: number): WindowTally[] {
    return [...this.windows.values()].filter(
      ({ couldClose = Infinity, counted, sent }) => couldClose < before && counted !== sent,
    );
  }

  taken(queue: QueueName): unknown[] {
    const { cloud } = this.world;
    return [...cloud.queues[queue].messages].map(({ body }) => cloud.open(body));
  }

  /** Takes a second of traffic. */
  async status(): Promise<unknown> {
    const answer = this.world.request('GET /status');
    await this.run(1000);
    return answer;
  }
}

export const percentile = (sorted: readonly number[], share: number): number | undefined =>
  sorted[Math.ceil(share * sorted.length) - 1];
