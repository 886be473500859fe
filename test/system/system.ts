import { DeleteItemCommand, ScanCommand } from '@aws-sdk/client-dynamodb';
import { SendMessageCommand } from '@aws-sdk/client-sqs';
import { afterAll, afterEach, vi } from 'vitest';
import { http } from '../../functions/http.ts';
import { ingest } from '../../functions/ingest.ts';
import { ATTRIBUTES } from '../../lib/aws/environment.ts';
import { deleteRecords, receiveRecords } from '../../lib/aws/polling.ts';
import { startEmulators } from '../../lib/local/emulators.ts';
import { createResources } from '../../lib/local/resources.ts';
import { LocalStack } from '../../lib/local/stack.ts';
import { planOf } from '../../lib/model/plan.ts';
import { observe, tick } from '../../lib/protocol/tick/tick.ts';

export const emulators = await startEmulators();
afterAll(() => emulators.close());
afterEach(() => vi.useRealTimers());

let made = 0;

/** Sets the clock of the handlers and the emulators alike, in seconds. */
export function setClock(seconds) {
  vi.setSystemTime(seconds * 1000);
}

/** `[start,end)=value`, in seconds. */
export function brief({ window: { start, end }, value }) {
  return `[${Date.parse(start) / 1000},${Date.parse(end) / 1000})=${JSON.stringify(value)}`;
}

/** The real handlers on the emulators, with each function run by hand. */
export class System {
  results = [];
  late = [];
  rejected = [];
  metrics = {};

  static async of(pipeline, settings = {}) {
    const system = Object.assign(new System(), { settings });
    system.resources = await createResources(emulators, `system-${made++}`);
    return system.deploy(pipeline);
  }

  /** Starts new handlers over the same table and queues. */
  deploy(pipeline, settings = this.settings) {
    const metric = (name, value) =>
      Object.assign(this.metrics, { [name]: (this.metrics[name] ?? 0) + value });
    const observer = { deferred: () => Object.assign(this, { deferred: true }) };
    this.stack = new LocalStack(emulators, this.resources, planOf(pipeline), { settings, metric, observer });
    return this;
  }

  async request(routeKey, body, headers = {}) {
    const response = await http(this.stack.deployment)({ routeKey, headers, body: JSON.stringify(body) });
    return JSON.parse(response.body);
  }

  /** Sends one message, as an SQS producer. */
  send(events) {
    const MessageBody = typeof events === 'string' ? events : JSON.stringify(events);
    return emulators.clients.sqs.send(
      new SendMessageCommand({ QueueUrl: this.resources.queues.input, MessageBody }),
    );
  }

  /** Takes messages off the input queue, which leaves them in flight. */
  receive() {
    return receiveRecords(emulators.clients.sqs, this.resources.queues.input);
  }

  async ingest(records, { deletes = true } = {}) {
    await ingest(this.stack.deployment)({ Records: records });
    if (deletes) await deleteRecords(emulators.clients.sqs, this.resources.queues.input, records);
  }

  async drain() {
    while ((await this.stack.ingest()) > 0);
  }

  /** Ingests what is waiting, ticks, fires what is due, and collects what comes out. */
  async tick({ ingests = true } = {}) {
    if (ingests) await this.drain();
    do {
      this.deferred = false;
      await tick(this.stack.deployment, await observe(this.stack.deployment));
      while ((await this.stack.fire()) > 0);
    } while (this.deferred);
    for (const queue of ['results', 'late', 'rejected']) {
      if (this.stack.isPending(queue))
        this[queue].push(...(await this.stack.take(queue)).map((body) => JSON.parse(body)));
    }
  }

  /** Ticks at each `step` seconds of the clock, up to and including `to`. */
  async tickUntil(to, step = 10) {
    for (let now = Date.now() / 1000 + step; now <= to; now += step) {
      setClock(now);
      await this.tick();
    }
  }

  /** Sets the clock, deletes the rows that have expired by then, as DynamoDB may, and ticks. */
  async passTo(seconds) {
    setClock(seconds);
    for (const { pk, sk, [ATTRIBUTES.expiry]: expiry } of await this.rows()) {
      if (!(Number(expiry?.N) <= seconds)) continue;
      await emulators.clients.dynamo.send(
        new DeleteItemCommand({ TableName: this.resources.table, Key: { pk, sk } }),
      );
    }
    await this.tick();
  }

  async watermark(seconds) {
    await this.request(
      'POST /watermark',
      seconds === Infinity ? { end: true } : { time: new Date(seconds * 1000) },
    );
    await this.tick();
  }

  async rows() {
    const rows = [];
    let ExclusiveStartKey = null;
    do {
      const scan = new ScanCommand({ TableName: this.resources.table, ExclusiveStartKey });
      const page = await emulators.clients.dynamo.send(scan);
      rows.push(...page.Items);
      ExclusiveStartKey = page.LastEvaluatedKey;
    } while (ExclusiveStartKey);
    return rows;
  }
}
