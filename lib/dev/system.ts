import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SQSRecord } from 'aws-lambda';
import type { Runtime } from '../aws/runtime.ts';
import type { ReadListener } from '../engine/digest.ts';
import type { Output } from '../engine/output.ts';
import type { Observation } from '../engine/watermark.ts';
import { type Emulators, startEmulators } from '../local/emulators.ts';
import { createResources } from '../local/resources.ts';
import { LocalStack } from '../local/stack.ts';
import { SECOND } from '../model/duration.ts';
import { messageOf } from '../model/errors.ts';
import { START_OF_TIME } from '../model/instant.ts';
import { type Plan, requireStreamable } from '../model/plan.ts';
import { requestResume } from '../protocol/change/drain.ts';
import { passGate } from '../protocol/change/gate.ts';
import { type Deployment, deploy, type Fired } from '../protocol/deployment.ts';
import { Paused } from '../protocol/ingest/batch.ts';
import { readControl, readEpoch, trueWatermark, watermarkOf } from '../protocol/stored/control.ts';
import { readInput } from '../protocol/stored/messages.ts';
import { observe, tick } from '../protocol/tick/tick.ts';
import { ConsumerQueues, OUTPUT_QUEUES } from './consumer-queues.ts';
import { Journal } from './journal.ts';

export const TICK_MS = SECOND;

/** How long a tick waits for ingest to take what was in the queue. */
const CATCH_UP_MS = TICK_MS / 2;
/** The event source's batch window, in small: fewer, fuller batches write far fewer rows. */
const GATHER_MS = TICK_MS / 3;
const POLL_SECONDS = 20;
const RETRY_MS = SECOND;

export interface SystemOptions {
  readonly keyGroups?: number | undefined;
  /** Whether it has a Kinesis stream too. */
  readonly stream?: boolean | undefined;
  readonly log: Runtime['log'];
  /** A clock to use in place of the real one. */
  readonly now?: () => number;
}

interface SystemEvents {
  /** Ingest has accepted an event, at the current `watermark`. */
  read: Parameters<ReadListener>;
  ingested: [];
  ticked: [];
  /** `tickedAt` is when the latest tick began. */
  fired: [atStage: Deployment, firings: readonly Fired[], tickedAt: number];
  delivered: [queue: Output['queue'], bodies: readonly string[]];
  /** New code has taken over from this deployment. */
  deployed: [before: Deployment];
  /** New code has to wait, since open windows have another shape. */
  refused: [waiting: Deployment];
}

/** A deployed stack in this process: the real handlers on the emulators, with the schedule and a consumer. */
export class DevSystem extends EventEmitter<SystemEvents> {
  readonly journals = { results: new Journal(), late: new Journal(), rejected: new Journal() };
  /** The last ones published, by stage. */
  watermarks: readonly number[] = [START_OF_TIME];

  readonly #emulators: Emulators;
  readonly #stack: LocalStack;
  readonly #consumers: ConsumerQueues;
  readonly #stop = new AbortController();
  #loops: Promise<void>[] = [];
  #turn: Promise<unknown> = Promise.resolve();
  #publishing: Promise<unknown> = Promise.resolve();
  #draining: Promise<unknown> = Promise.resolve();
  /** Aborted while a tick waits for ingest. */
  #hurry = new AbortController();
  #newestBeat = START_OF_TIME;
  #tickedAt = START_OF_TIME;
  #waiting: { readonly deployment: Deployment; refused: boolean } | undefined;

  static async create(plan: Plan, options: SystemOptions): Promise<DevSystem> {
    requireStreamable(plan);
    const emulators = await startEmulators({ stream: options.stream });
    const consumers = await ConsumerQueues.create(emulators, await createResources(emulators, 'mullion'));
    return new DevSystem(emulators, consumers, plan, options);
  }

  private constructor(
    emulators: Emulators,
    consumers: ConsumerQueues,
    plan: Plan,
    { keyGroups, stream: _, ...runtime }: SystemOptions,
  ) {
    super();
    this.#emulators = emulators;
    this.#consumers = consumers;
    this.#stack = new LocalStack(emulators, consumers.resources, plan, {
      ...runtime,
      settings: { tickMs: TICK_MS, keyGroups },
      observer: {
        read: (...event) => void this.emit('read', ...event),
        fired: (...firings) => this.#tellOf(...firings),
      },
      aroundIngest: (records, invoke) => this.#inTurn(() => this.#ingest(records, invoke)),
    });
  }

  get deployment(): Deployment {
    return this.#stack.deployment;
  }

  /** The last one published for the events. */
  get watermark(): number {
    return this.watermarks[0] as number;
  }

  /** Where an SQS producer sends. */
  get sqs(): { readonly endpoint: string; readonly inputQueueUrl: string } {
    return { endpoint: this.#emulators.endpoint, inputQueueUrl: this.#stack.resources.queues.input };
  }

  /** Where a consumer reads. */
  get outputQueueUrls(): ConsumerQueues['urls'] {
    return this.#consumers.urls;
  }

  /** Where a Kinesis producer writes, if there is a stream. */
  get kinesis(): { readonly endpoint: string; readonly streamArn: string } | undefined {
    const [endpoint, streamArn] = [this.#emulators.kinesisEndpoint, this.#stack.resources.stream];
    return endpoint && streamArn ? { endpoint, streamArn } : undefined;
  }

  /** Polls the queues and ticks by the clock, until `close`. */
  run(): void {
    const { signal } = this.#stop;
    this.#loops = [
      this.#repeat('ingest', async () => {
        await this.#stack.ingest(POLL_SECONDS, signal);
        this.#drainSoon();
        await sleep(GATHER_MS, undefined, { signal: this.#hurry.signal }).catch(() => undefined);
      }),
      this.#repeat('fire', () => this.#stack.fire(POLL_SECONDS, signal).then(() => this.#drainSoon())),
      this.#repeat('watermark', async () => {
        const startedAt = performance.now();
        await this.#tick();
        await this.#inTurn(() => this.#takeOver());
        this.#drainSoon();
        await sleep(Math.max(0, startedAt + TICK_MS - performance.now()), undefined, { signal });
      }),
    ];
    if (this.kinesis === undefined) return;
    this.#loops.push(
      this.#repeat('ingest', async () => {
        if ((await this.#stack.ingestStream()) > 0) this.#drainSoon();
        await sleep(GATHER_MS, undefined, { signal });
      }),
    );
  }

  /** In place of `run`: ingests all that waits, ticks once and collects what fires, the same way every time. */
  async step(): Promise<void> {
    while ((await this.#stack.ingest()) + (await this.#stack.ingestStream()) > 0);
    await this.#tick();
    while (this.#stack.isPending('work')) await this.#stack.fire();
    await this.#drain();
  }

  /** Runs new code over the same state: now if it can follow that state, and else once no window is open. */
  async redeploy(plan: Plan): Promise<void> {
    requireStreamable(plan);
    await this.#inTurn(() => {
      this.#waiting = {
        deployment: deploy(plan, this.deployment.runtime, this.deployment.observer),
        refused: false,
      };
      return this.#takeOver();
    });
  }

  /** Forgets code that was waiting to take over. */
  cancelRedeploy(): void {
    this.#waiting = undefined;
  }

  async close(): Promise<void> {
    this.#stop.abort();
    await Promise.all(this.#loops);
    await this.#draining;
    await this.#emulators.close();
    for (const journal of Object.values(this.journals)) journal.close();
  }

  /**
   * The protocol lets ingest, ticks and redeploys overlap. Here they take turns, since they share a thread
   * anyway: no tick then waits for a batch, and the page can tell which watermark each event met.
   */
  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => undefined);
    return result;
  }

  async #ingest(records: readonly SQSRecord[], invoke: () => Promise<number>): Promise<number> {
    const count = await invoke();
    for (const { mark } of records.map(readInput)) {
      this.#newestBeat = Math.max(this.#newestBeat, mark.beat ?? START_OF_TIME);
    }
    this.emit('ingested');
    return count;
  }

  async #tick(): Promise<void> {
    const observation = await this.#inTurn(() => observe(this.deployment));
    await this.#catchUp(observation);
    const published = this.#inTurn(async () => {
      this.#tickedAt = this.deployment.runtime.now();
      await tick(this.deployment, observation);
      const { epoch } = await readControl(this.deployment, 'epoch');
      this.watermarks = this.deployment.plan.stages.map((_, index) =>
        Math.min(watermarkOf(epoch.value, index), trueWatermark(epoch.value)),
      );
      this.emit('ticked');
    });
    this.#publishing = this.#turn;
    await published;
  }

  /** The frontier passes an observation once its heartbeat has come through. Without this, that is a tick later. */
  async #catchUp({ at, depth }: Observation): Promise<void> {
    const signal = AbortSignal.timeout(CATCH_UP_MS);
    const isBehind = (): boolean => depth !== 0 && this.#newestBeat < at;
    if (isBehind()) this.#hurry.abort();
    while (isBehind() && !signal.aborted) await once(this, 'ingested', { signal }).catch(() => undefined);
    if (this.#hurry.signal.aborted) this.#hurry = new AbortController();
  }

  async #takeOver(): Promise<void> {
    const [before, waiting] = [this.deployment, this.#waiting];
    if (waiting === undefined) return;
    if (!(await this.#admit(waiting.deployment))) {
      if (!waiting.refused) this.emit('refused', waiting.deployment);
      waiting.refused = true;
      return;
    }
    this.#waiting = undefined;
    this.#stack.deployment = waiting.deployment;
    await requestResume(waiting.deployment);
    this.emit('deployed', before);
  }

  /** The same check as a deploy makes. */
  async #admit(next: Deployment): Promise<boolean> {
    await readEpoch(this.deployment);
    return (await passGate(next, { step: 'before', drainCommand: 'mullion drain' })) === undefined;
  }

  /** A pane can outrun the tick that caused it, whose watermark the listeners need. */
  #tellOf(atStage: Deployment, firings: readonly Fired[]): void {
    const tickedAt = this.#tickedAt;
    this.#publishing
      .then(() => this.emit('fired', atStage, firings, tickedAt))
      .catch((error) => this.#report('fire', error));
  }

  #drainSoon(): void {
    this.#draining = this.#draining
      .then(() => this.#drain())
      .catch((error) => this.#report('consumer', error));
  }

  async #drain(): Promise<void> {
    for (const queue of OUTPUT_QUEUES) {
      if (this.#stop.signal.aborted || !this.#stack.isPending(queue)) continue;
      const bodies = await this.#stack.take(queue, (records) =>
        // The user may have deleted their queue, which must not keep the records from the page and the routes.
        this.#consumers.passOn(this.deployment.runtime, queue, records).catch((error) => {
          this.deployment.runtime.log('error', `The ${queue} queue has missed records: ${messageOf(error)}`);
        }),
      );
      this.journals[queue].append(bodies);
      this.emit('delivered', queue, bodies);
    }
  }

  async #repeat(name: string, work: () => Promise<unknown>): Promise<void> {
    const { signal } = this.#stop;
    while (!signal.aborted) {
      try {
        await work();
      } catch (error) {
        this.#report(name, error);
        await sleep(RETRY_MS, undefined, { signal }).catch(() => undefined);
      }
    }
  }

  #report(name: string, error: unknown): void {
    if (this.#stop.signal.aborted || error instanceof Paused) return;
    this.deployment.runtime.log(
      'error',
      `The ${name} function failed, and will try again: ${messageOf(error)}`,
    );
  }
}
