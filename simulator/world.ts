import type { APIGatewayProxyStructuredResultV2, SQSRecord } from 'aws-lambda';
import { fire } from '../functions/fire.ts';
import { http } from '../functions/http.ts';
import { ingest } from '../functions/ingest.ts';
import { watermark } from '../functions/watermark.ts';
import { type AwsCalls, Unavailable } from '../lib/aws/calls.ts';
import { DEFAULT_SETTINGS, type Settings, TIMEOUT_SECONDS } from '../lib/aws/environment.ts';
import { FEEDS, type Feed } from '../lib/aws/event-sources.ts';
import { type Plan, planOf, type Stage } from '../lib/model/plan.ts';
import { type Deployment, deploy } from '../lib/protocol/deployment.ts';
import { readInput, stamped } from '../lib/protocol/stored/messages.ts';
import { Clock } from './clock.ts';
import { Cloud } from './cloud.ts';
import { EventSource } from './event-source.ts';
import {
  type CallName,
  type Faults,
  faultyCall,
  type Invocation,
  NO_FAULTS,
  type Outcome,
} from './faults.ts';
import type { Stream } from './kinesis.ts';
import { type QueuedMessage, recordOf } from './queue.ts';
import { Random } from './random.ts';
import { type MappingOptions, NO_MISHAPS, StreamMapping } from './stream-mapping.ts';

export const START: number = Date.UTC(2026, 2, 1, 23, 58);

export const HANDLERS: Record<
  Feed['handler'],
  (deployment: Deployment) => (event: never) => Promise<unknown>
> = { http, ingest, watermark, fire };

/** What reading one event costs a function. The rest of its work is taken to be waiting for AWS. */
const CPU_MS_PER_EVENT = 0.1;

type FedQueue = keyof typeof FEEDS;

export interface StreamOptions extends MappingOptions {
  readonly shards: number;
  /** It is given the stream before Lambda is. */
  readonly fill?: (stream: Stream) => void;
}

export interface WorldOptions {
  /** Caps event sources, by queue. */
  readonly maxConcurrency?: Partial<Record<FedQueue, number>> | undefined;
  readonly stream?: StreamOptions | undefined;
}

/** A whole deployment: the real handlers, with Lambda, the schedule and the services simulated from one seed. */
export class World {
  readonly clock: Clock = new Clock(START);
  readonly random: Random;
  readonly cloud: Cloud;
  plan: Plan;
  settings: Settings;
  faults: Faults = NO_FAULTS;
  /** How often each fault has struck, and each metric's total. */
  readonly counts: Record<string, number> = {};
  /** What handlers threw that no fault explains. */
  readonly bugs: unknown[] = [];
  /** A batch with such a message in it kills its process as soon as it is read, or if this gives 'hangs', hangs it. */
  isPoison: (event: unknown) => boolean | 'hangs' = () => false;
  /** Each is called with every invocation as it starts. */
  readonly onInvoke: ((invocation: Invocation) => void)[] = [];
  /** The invocation that started last. Set its `diesAt` or `refused` to the name of a call, to fail it there. */
  latest: Invocation | undefined;
  /** The plan and settings that an invocation of a function runs with. In a deploy they may differ. */
  codeOf: (name: Feed['handler']) => Pick<World, 'plan' | 'settings'> = () => this;
  /** The event source of each queue that has one. */
  readonly sources: Partial<Record<FedQueue, EventSource>> & { stream?: StreamMapping } = {};
  /** The account's concurrency. Lambda throttles an invocation that would pass it. */
  concurrency = 1000;
  #running = 0;

  constructor(
    seed: number,
    pipeline: unknown,
    settings: Partial<Settings> = {},
    { maxConcurrency = {}, stream }: WorldOptions = {},
  ) {
    this.random = new Random(seed);
    this.cloud = new Cloud(this.clock, this.random, stream?.shards);
    this.plan = planOf(pipeline);
    // Real time must decide nothing here, so fire waits for a key as long as it takes.
    this.settings = { ...DEFAULT_SETTINGS, patience: Infinity, ...settings };
    if (stream !== undefined) this.#attach(stream);
    this.#schedule();
    const { queues } = this.cloud;
    for (const [name, feed] of Object.entries(FEEDS) as [FedQueue, Feed][]) {
      const capped = { ...feed, maxConcurrency: maxConcurrency[name] };
      const deadLetters = feed.deadLetters && queues[feed.deadLetters.queue];
      this.sources[name] = new EventSource(this, queues[name], capped, deadLetters);
    }
  }

  #attach({ shards, fill, ...options }: StreamOptions): void {
    const stream = this.cloud.stream as Stream;
    this.settings = { ...this.settings, stream: { arn: 'simulated', startAt: options.startAt } };
    stream.count = (name) => this.count(name);
    fill?.(stream);
    this.sources.stream = new StreamMapping(stream, (event) => this.invoke('ingest', event), options);
    this.sources.stream.mishaps = () => {
      const { down, throttled, ...chances } = this.faults;
      return { ...NO_MISHAPS, ...chances, paused: [...down, ...throttled].includes('ingest') };
    };
  }

  count(name: string, by = 1): boolean {
    this.counts[name] = (this.counts[name] ?? 0) + by;
    return true;
  }

  /** Resolves to `{ result }`, or to undefined if the invocation failed in any way. */
  invoke(name: Feed['handler'], event: unknown): Promise<Outcome | undefined> {
    if (this.#running >= this.concurrency && this.count('overQuota')) return this.clock.sleep(1000);
    const invocation = this.#start(name, event);
    HANDLERS[name](this.#deployment(invocation))(event as never).then(
      (result) => invocation.kill({ result }),
      (error: unknown) => {
        if (!(error instanceof Unavailable)) this.bugs.push(error);
        invocation.kill();
      },
    );
    return invocation.ended;
  }

  #start(name: Feed['handler'], event: unknown): Invocation {
    const { clock } = this;
    const timeoutMs = TIMEOUT_SECONDS[name] * 1000;
    const timeout = clock.after(timeoutMs, () => invocation.kill());
    this.#running++;
    let end: (outcome: Outcome | undefined) => void;
    const invocation: Invocation = {
      name,
      event,
      dead: false,
      deadline: clock.now + timeoutMs,
      busyUntil: 0,
      ended: new Promise((resolve) => {
        end = resolve;
      }),
      kill: (outcome) => {
        if (invocation.dead) return;
        invocation.dead = true;
        this.#running--;
        clock.cancel(timeout);
        end(outcome);
      },
    };
    this.latest = invocation;
    for (const listener of this.onInvoke) listener(invocation);
    return invocation;
  }

  #deployment(invocation: Invocation): Deployment {
    const { clock, random } = this;
    const skew = random.between(-this.faults.skewMs, this.faults.skewMs);
    const aws: Partial<Record<CallName, (...args: unknown[]) => Promise<unknown>>> = {};
    for (const method of Object.keys(this.cloud.calls) as CallName[])
      aws[method] = (...args) => faultyCall(this, invocation, method, args);
    const read = (event: unknown): unknown => {
      invocation.busyUntil = Math.max(invocation.busyUntil, clock.now) + CPU_MS_PER_EVENT;
      invocation.firstReadAt ??= clock.now;
      const harm = this.isPoison(event);
      if (harm === 'hangs') invocation.busyUntil = invocation.deadline + 1;
      else if (harm) invocation.kill();
      return event;
    };
    const { plan, settings } = this.codeOf(invocation.name);
    const [first, ...later] = plan.stages;
    const stages: [Stage, ...Stage[]] = [
      { ...first, before: [{ kind: 'map', fn: read }, ...first.before] },
      ...later,
    ];
    return deploy(
      { ...plan, stages },
      {
        aws: aws as AwsCalls,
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
  async request(routeKey: string, body?: unknown, headers: Record<string, string> = {}): Promise<unknown> {
    for (;;) {
      const outcome = await this.invoke('http', { routeKey, headers, body: JSON.stringify(body) });
      const response = outcome?.result as Required<APIGatewayProxyStructuredResultV2> | undefined;
      if (response !== undefined && response.statusCode < 500) return JSON.parse(response.body);
      await this.clock.sleep(this.random.between(100, 3000));
    }
  }

  /** Empties the dead-letter queues: by SQS's own redrive where `isSafe` says so, else as `mullion redrive` does. */
  redrive(isSafe: (message: QueuedMessage) => boolean): void {
    const { input, work, deadLetter, failedTasks } = this.cloud.queues;
    for (const message of [...deadLetter.messages]) {
      input.send(isSafe(message) ? message : stamped(readInput(recordOf(message) as SQSRecord)));
      deadLetter.delete(message);
      this.count('redrive');
    }
    for (const message of [...failedTasks.messages]) {
      work.send(message);
      failedTasks.delete(message);
    }
  }

  /** How many times something that is due once happens. */
  #times(): number {
    return this.random.chance(this.faults.oddTick) && this.count('oddTick') ? this.random.pick(0, 2) : 1;
  }

  #schedule(): void {
    for (let runs = this.#times(); runs > 0; runs--) {
      this.clock.after(this.random.between(0, 59_999), () => {
        const { down, throttled } = this.faults;
        if (![...down, ...throttled].includes('watermark')) this.invoke('watermark', {});
      });
    }
    this.clock.after(60_000, () => this.#schedule());
  }
}
