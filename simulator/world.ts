import { fire } from '../functions/fire.ts';
import { http } from '../functions/http.ts';
import { ingest } from '../functions/ingest.ts';
import { watermark } from '../functions/watermark.ts';
import { Unavailable } from '../lib/aws/calls.ts';
import { DEFAULT_SETTINGS, TIMEOUT_SECONDS } from '../lib/aws/environment.ts';
import { FEEDS } from '../lib/aws/event-sources.ts';
import { planOf } from '../lib/model/plan.ts';
import { deploy } from '../lib/protocol/deployment.ts';
import { readInput, stamped } from '../lib/protocol/stored/messages.ts';
import { Clock } from './clock.ts';
import { Cloud } from './cloud.ts';
import { EventSource } from './event-source.ts';
import { faultyCall, NO_FAULTS } from './faults.ts';
import { recordOf } from './queue.ts';
import { Random } from './random.ts';
import { NO_MISHAPS, StreamMapping } from './stream-mapping.ts';

export const START = Date.UTC(2026, 2, 1, 23, 58);

export const HANDLERS = { http, ingest, watermark, fire };

/** What reading one event costs a function. The rest of its work is taken to be waiting for AWS. */
const CPU_MS_PER_EVENT = 0.1;

/** A whole deployment: the real handlers, with Lambda, the schedule and the services simulated from one seed. */
export class World {
  clock = new Clock(START);
  faults = NO_FAULTS;
  /** How often each fault has struck, and each metric's total. */
  counts = {};
  /** What handlers threw that no fault explains. */
  bugs = [];
  /** A batch with such a message in it kills its process as soon as it is read, or if this gives 'hangs', hangs it. */
  isPoison = () => false;
  /** Each is called with every invocation as it starts: `{ name, event, deadline, dead, ended, kill() }`. */
  onInvoke = [];
  /** The invocation that started last. Set its `diesAt` or `refused` to the name of a call, to fail it there. */
  latest;
  /** The plan and settings that an invocation of a function runs with. In a deploy they may differ. */
  codeOf = () => this;
  /** The event source of each queue that has one. */
  sources = {};
  /** The account's concurrency. Lambda throttles an invocation that would pass it. */
  concurrency = 1000;
  #running = 0;

  /**
   * `maxConcurrency` caps event sources, by queue. `stream` is `{ shards, startAt, fill, ...options }`, where `fill`
   * is given the stream before Lambda is, and the options are those of StreamMapping.
   */
  constructor(seed, pipeline, settings = {}, { maxConcurrency = {}, stream } = {}) {
    this.random = new Random(seed);
    this.cloud = new Cloud(this.clock, this.random, stream?.shards);
    this.plan = planOf(pipeline);
    // Real time must decide nothing here, so fire waits for a key as long as it takes.
    this.settings = { ...DEFAULT_SETTINGS, patience: Infinity, ...settings };
    if (stream !== undefined) this.#attach(stream);
    this.#schedule();
    const { queues } = this.cloud;
    for (const [name, feed] of Object.entries(FEEDS)) {
      const capped = { ...feed, maxConcurrency: maxConcurrency[name] };
      this.sources[name] = new EventSource(this, queues[name], capped, queues[feed.deadLetters?.queue]);
    }
  }

  #attach({ shards, fill, ...options }) {
    const { stream } = this.cloud;
    this.settings.stream = { arn: 'simulated', startAt: options.startAt };
    stream.count = (name) => this.count(name);
    fill?.(stream);
    this.sources.stream = new StreamMapping(stream, (event) => this.invoke('ingest', event), options);
    this.sources.stream.mishaps = () => {
      const { down, throttled, ...chances } = this.faults;
      return { ...NO_MISHAPS, ...chances, paused: [...down, ...throttled].includes('ingest') };
    };
  }

  count(name, by = 1) {
    this.counts[name] = (this.counts[name] ?? 0) + by;
    return true;
  }

  /** Resolves to `{ result }`, or to undefined if the invocation failed in any way. */
  invoke(name, event) {
    if (this.#running >= this.concurrency && this.count('overQuota')) return this.clock.sleep(1000);
    const invocation = this.#start(name, event);
    HANDLERS[name](this.#deployment(invocation))(event).then(
      (result) => invocation.kill({ result }),
      (error) => {
        if (!(error instanceof Unavailable)) this.bugs.push(error);
        invocation.kill();
      },
    );
    return invocation.ended;
  }

  #start(name, event) {
    const { clock } = this;
    const timeoutMs = TIMEOUT_SECONDS[name] * 1000;
    const invocation = { name, event, dead: false, deadline: clock.now + timeoutMs, busyUntil: 0 };
    const timeout = clock.after(timeoutMs, () => invocation.kill());
    this.#running++;
    invocation.ended = new Promise((resolve) => {
      invocation.kill = (outcome) => {
        if (invocation.dead) return;
        invocation.dead = true;
        this.#running--;
        clock.cancel(timeout);
        resolve(outcome);
      };
    });
    this.latest = invocation;
    for (const listener of this.onInvoke) listener(invocation);
    return invocation;
  }

  #deployment(invocation) {
    const { clock, random } = this;
    const skew = random.between(-this.faults.skewMs, this.faults.skewMs);
    const aws = {};
    for (const method in this.cloud.calls)
      aws[method] = (...args) => faultyCall(this, invocation, method, args);
    const read = (event) => {
      invocation.busyUntil = Math.max(invocation.busyUntil, clock.now) + CPU_MS_PER_EVENT;
      invocation.firstReadAt ??= clock.now;
      const harm = this.isPoison(event);
      if (harm === 'hangs') invocation.busyUntil = invocation.deadline + 1;
      else if (harm) invocation.kill();
      return event;
    };
    const { plan, settings } = this.codeOf(invocation.name);
    const [first, ...later] = plan.stages;
    const stages = [{ ...first, before: [{ kind: 'map', fn: read }, ...first.before] }, ...later];
    return deploy(
      { ...plan, stages },
      {
        aws,
        settings,
        now: () => clock.now + skew,
        sleep: (ms) => clock.sleep(ms),
        newId: () => random.id(),
        metric: (metric, value) => this.count(metric, value),
        log: () => undefined,
      },
    );
  }

  /** Calls the API as a careful client would: again and again until it succeeds. */
  async request(routeKey, body, headers = {}) {
    for (;;) {
      const outcome = await this.invoke('http', { routeKey, headers, body: JSON.stringify(body) });
      if (outcome?.result.statusCode < 500) return JSON.parse(outcome.result.body);
      await this.clock.sleep(this.random.between(100, 3000));
    }
  }

  /** Empties the dead-letter queues: by SQS's own redrive where `isSafe` says so, else as `mullion redrive` does. */
  redrive(isSafe) {
    const { input, work, deadLetter, failedTasks } = this.cloud.queues;
    for (const message of [...deadLetter.messages]) {
      input.send(isSafe(message) ? message : stamped(readInput(recordOf(message))));
      deadLetter.delete(message);
      this.count('redrive');
    }
    for (const message of [...failedTasks.messages]) {
      work.send(message);
      failedTasks.delete(message);
    }
  }

  /** How many times something that is due once happens. */
  #times() {
    return this.random.chance(this.faults.oddTick) && this.count('oddTick') ? this.random.pick(0, 2) : 1;
  }

  #schedule() {
    for (let runs = this.#times(); runs > 0; runs--) {
      this.clock.after(this.random.between(0, 59_999), () => {
        const { down, throttled } = this.faults;
        if (![...down, ...throttled].includes('watermark')) this.invoke('watermark', {});
      });
    }
    this.clock.after(60_000, () => this.#schedule());
  }
}
