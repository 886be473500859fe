import { GetObjectCommand } from '@aws-sdk/client-s3';
import type { SQSBatchResponse, SQSEvent, SQSRecord } from 'aws-lambda';
import { fire } from '../../functions/fire.ts';
import { ingest } from '../../functions/ingest.ts';
import { QUOTAS } from '../aws/calls.ts';
import { DEFAULT_SETTINGS, INGEST_BATCH, type QueueName, type Resources } from '../aws/environment.ts';
import { deleteRecords, receiveRecords } from '../aws/polling.ts';
import { scatter } from '../aws/queues.ts';
import { REAL_TIME } from '../aws/real-time.ts';
import type { Runtime } from '../aws/runtime.ts';
import { sdkCalls } from '../aws/sdk.ts';
import type { Output } from '../engine/output.ts';
import { SECOND } from '../model/duration.ts';
import type { Plan } from '../model/plan.ts';
import type { Pointer } from '../model/records.ts';
import { type Deployment, deploy, type Observer } from '../protocol/deployment.ts';
import type { Emulators } from './emulators.ts';
import { ShardPoller } from './stream.ts';

/** Lambda closes a batch at this size. */
const BATCH_BYTES = 6 * 1024 * 1024;

/** The emulator's counts are exact, and its one poller neither keeps a batch nor drops one. */
const LOCAL_SETTINGS = { depthLagMs: 0, keptMs: 0, redeliveryWaitMs: 0, maxEpochMs: Infinity };

export interface StackOptions extends Partial<Omit<Runtime, 'aws' | 'settings'>> {
  readonly observer?: Observer;
  readonly settings?: Partial<Runtime['settings']>;
  /** Stands around each invocation of ingest, so that a host can put it off or see what it took. */
  readonly aroundIngest?: (records: readonly SQSRecord[], invoke: () => Promise<number>) => Promise<number>;
}

/** The real handlers on emulated resources. It stands in for Lambda's event sources, one batch per call. */
export class LocalStack {
  /** Replacing it is a redeploy: the next invocation runs the new code, even if its poll began earlier. */
  deployment: Deployment;
  readonly resources: Resources;
  readonly #emulators: Emulators;
  readonly #ownClock: (() => number) | undefined;
  readonly #aroundIngest: StackOptions['aroundIngest'];
  readonly #poller: ShardPoller | undefined;
  /** The queues that the handlers have sent to since they were last found empty. */
  readonly #written = new Set<QueueName>();

  /** With `options.now`, messages take their send time from that clock too, as they are received. */
  constructor(emulators: Emulators, resources: Resources, plan: Plan, options: StackOptions = {}) {
    this.#emulators = emulators;
    this.#ownClock = options.now;
    this.#aroundIngest = options.aroundIngest;
    this.resources = resources;
    const { kinesis } = emulators.clients;
    const stream = resources.stream === undefined ? undefined : { arn: resources.stream, instant: true };
    this.#poller = stream && kinesis && new ShardPoller(kinesis);
    const aws = sdkCalls(emulators.clients, resources);
    this.deployment = deploy(
      plan,
      {
        ...REAL_TIME,
        metric: () => undefined,
        log: () => undefined,
        ...options,
        settings: { ...DEFAULT_SETTINGS, ...LOCAL_SETTINGS, stream, ...options.settings },
        aws: {
          ...aws,
          // kinesalite never answers for a time that no record follows. It has no empty pages to leap, either.
          openShard: (shard, { after }) => aws.openShard(shard, { after }),
          sendMessages: (queue, messages) =>
            aws.sendMessages(queue, messages).finally(() => this.#written.add(queue)),
        },
      },
      options.observer,
    );
  }

  /** Whether a handler has sent to a queue that has not been emptied since. */
  isPending(queue: QueueName): boolean {
    return this.#written.has(queue);
  }

  /** Gives ingest one batch of what is waiting, and tells how many messages that was. */
  async ingest(waitSeconds = 0, signal?: AbortSignal): Promise<number> {
    const records: SQSRecord[] = [];
    for (let bytes = 0, more = true; more && bytes < BATCH_BYTES && records.length < INGEST_BATCH.size; ) {
      const received = await this.#receive('input', records.length === 0 ? waitSeconds : 0, signal);
      records.push(...received);
      bytes += received.reduce((total, { body }) => total + body.length, 0);
      more = received.length === QUOTAS.messagesPerCall;
    }
    const now = this.#ownClock?.();
    if (now !== undefined) for (const { attributes } of records) attributes.SentTimestamp = String(now);
    const invoke = (): Promise<number> =>
      this.#invoke('input', ingest(this.deployment), records).catch(async (error: unknown) => {
        await this.#putBack(records);
        throw error;
      });
    return records.length > 0 && this.#aroundIngest ? this.#aroundIngest(records, invoke) : invoke();
  }

  /** Gives ingest one batch from each shard of the stream, if there is one, and tells how many records that was. */
  async ingestStream(): Promise<number> {
    const count = await this.#poller?.poll(this.deployment.runtime, (records) => {
      const now = this.#ownClock?.();
      if (now !== undefined)
        for (const { kinesis } of records) kinesis.approximateArrivalTimestamp = now / SECOND;
      const invoke = (): Promise<number> =>
        ingest(this.deployment)({ Records: records }).then(() => records.length);
      return this.#aroundIngest ? this.#aroundIngest([], invoke) : invoke();
    });
    return count ?? 0;
  }

  /** Gives fire up to ten waiting tasks, one to an invocation, and tells how many there were. */
  async fire(waitSeconds = 0, signal?: AbortSignal): Promise<number> {
    const records = await this.#receive('work', waitSeconds, signal);
    const results = await Promise.allSettled(
      records.map((record) => this.#invoke('work', fire(this.deployment), [record])),
    );
    for (const result of results) if (result.status === 'rejected') throw result.reason;
    return records.length;
  }

  /** Takes all that is on an output queue, as JSON text, with pointers to S3 followed. `each` sees them as they were. */
  async take(
    queue: Output['queue'],
    each?: (records: readonly SQSRecord[]) => Promise<void>,
  ): Promise<string[]> {
    const bodies: string[] = [];
    for (let more = true; more; ) {
      const records = await this.#receive(queue, 0);
      for (const { body } of records) bodies.push(await this.#resolve(body));
      await each?.(records);
      await deleteRecords(this.#emulators.clients.sqs, this.resources.queues[queue], records);
      // A FIFO queue shows more of a group only once the last lot is deleted.
      more = records.length > 0;
    }
    return bodies;
  }

  /** A failed batch may have left no note, so it must not stay hidden while a heartbeat passes it. */
  #putBack(records: readonly SQSRecord[]): Promise<void> {
    return scatter(this.deployment.runtime, 'input', records, () => 0);
  }

  async #receive(queue: QueueName, waitSeconds: number, signal?: AbortSignal): Promise<SQSRecord[]> {
    this.#written.delete(queue);
    const records = await receiveRecords(
      this.#emulators.clients.sqs,
      this.resources.queues[queue],
      waitSeconds,
      signal,
    );
    if (records.length === QUOTAS.messagesPerCall) this.#written.add(queue);
    return records;
  }

  async #invoke(
    queue: QueueName,
    handler: (event: SQSEvent) => Promise<SQSBatchResponse>,
    records: SQSRecord[],
  ): Promise<number> {
    if (records.length === 0) return 0;
    const { batchItemFailures } = await handler({ Records: records });
    const again = new Set(batchItemFailures.map(({ itemIdentifier }) => itemIdentifier));
    const done = records.filter(({ messageId }) => !again.has(messageId));
    await deleteRecords(this.#emulators.clients.sqs, this.resources.queues[queue], done);
    return records.length;
  }

  async #resolve(body: string): Promise<string> {
    const { s3 } = JSON.parse(body) as Partial<Pointer>;
    if (s3 === undefined) return body;
    const { Body } = await this.#emulators.clients.s3.send(
      new GetObjectCommand({ Bucket: s3.bucket, Key: s3.key }),
    );
    return (await Body?.transformToString()) as string;
  }
}
