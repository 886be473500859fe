import { QUOTAS } from '../../lib/aws/calls.ts';
import { capsWithin } from '../../lib/aws/concurrency.ts';
import { MEMORY_MB } from '../../lib/aws/environment.ts';
import { LATENCY_MS, LOG_BYTES, OVERHEAD_CPU_MS, POLLING, slowdown } from '../../lib/cost/assumptions.ts';
import { BLOCK_BYTES } from '../../lib/cost/prices.ts';
import { shardsOf } from '../../lib/cost/workload.ts';
import { MINUTE } from '../../lib/model/duration.ts';
import { deploy } from '../../lib/protocol/deployment.ts';
import { LAMBDA } from '../../simulator/event-source.ts';
import { messageBytes } from '../../simulator/queue.ts';
import { HANDLERS, World } from '../../simulator/world.ts';
import { BilledTable, blocks, Meter } from './meter.ts';

const TABLE_CALLS = ['getRows', 'queryRows', 'swapRow', 'writeRows'];
/** The metrics that are sent even when they are zero. */
const READINGS = /Watermark|NotCounted|Retention/;

const bytesOf = (messages) => messages.reduce((total, message) => total + messageBytes(message), 0);

export function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/**
 * The simulation's world, in which nothing fails and everything is metered. Calls take the stated latencies and
 * the clock moves by those alone, so the counts are the same in every run. CPU time is added to the bill afterwards.
 */
export class Account extends World {
  meter = new Meter();
  table = new BilledTable(this);
  /** Is given each message that is accepted by a queue that feeds no function. */
  onOutput = () => undefined;

  constructor(pipeline, workload) {
    const { keyGroups, tickMs, batchSize, pollers } = workload;
    const shards = shardsOf(workload);
    super(1, pipeline, { keyGroups, tickMs }, { stream: shards > 0 ? { shards, forgets: true } : undefined });
    // The schedule then runs at one moment of each minute, so that runs which are compared have the same ticks.
    this.isPunctual = workload.isPunctual;
    this.cloud.table = this.table;
    this.sources.work.feed.maxConcurrency = capsWithin(this.concurrency).fire;
    this.sources.input.feed.batchSize = batchSize ?? this.sources.input.feed.batchSize;
    this.usePollers(pollers);
    for (const name in this.cloud.queues) name in this.sources ? this.#meterQueue(name) : this.#consume(name);
    if (shards > 0) this.#meterStream();
  }

  /** Fewer than Lambda's least take a `maxConcurrency`. */
  usePollers(pollers) {
    this.sources.input.feed.maxConcurrency =
      pollers < LAMBDA.leastPollers ? pollers : capsWithin(this.concurrency).ingest;
  }

  #meterQueue(name) {
    const source = this.sources[name];
    const charge = (requests) => this.meter.add(`queue ${name}`, requests);
    source.onReceive = (messages) => charge(blocks(bytesOf(messages), BLOCK_BYTES.queue));
    source.onDelete = (messages) => charge(Math.ceil(messages.length / QUOTAS.messagesPerCall));
    // The simulation leaves out empty polls. They are charged however busy the queue is, which errs high.
    const pollInVain = () => {
      charge(source.feed.maxConcurrency === undefined ? POLLING.fewestPollers : LAMBDA.leastPollers);
      this.clock.after(POLLING.emptyMs, pollInVain);
    };
    pollInVain();
  }

  #consume(name) {
    const queue = this.cloud.queues[name];
    queue.onSend = (message) => {
      queue.take(1);
      queue.delete(message);
      this.onOutput(name, message.body);
    };
  }

  #meterStream() {
    const { stream } = this.cloud;
    const { onPut } = stream;
    stream.onPut = (record, shard) => {
      this.meter.add('puts', blocks(record.data.length, BLOCK_BYTES.put));
      onPut(record, shard);
    };
  }

  /** One SendMessageBatch. */
  send(queue, messages) {
    const isFeed = queue in this.sources;
    this.meter.add(`${isFeed ? 'queue' : 'fifo'} ${queue}`, blocks(bytesOf(messages), BLOCK_BYTES.queue));
    this.meter.add(`messages ${queue}`, messages.length);
    this.cloud.calls.sendMessages(queue, messages);
  }

  /** A record with a partition key that varies. */
  put(body) {
    const { stream } = this.cloud;
    stream.append(this.random.pick(...stream.shards), 'any', Buffer.from(body));
  }

  async request(routeKey, body) {
    this.meter.add('api', blocks(Buffer.byteLength(body), BLOCK_BYTES.api));
    const response = (await this.invoke('http', { routeKey, headers: {}, body }))?.result;
    if (response?.statusCode !== 202) this.bugs.push(new Error(`${routeKey}: ${response?.body}`));
  }

  async invoke(name, event) {
    const isScheduled = name === 'watermark' && event.Records === undefined;
    if (isScheduled && this.isPunctual)
      await this.clock.sleep(MINUTE - (this.clock.now % MINUTE) + MINUTE / 2);
    const startedAt = this.clock.now;
    const invocation = { cpuMs: OVERHEAD_CPU_MS.perInvocation, waits: new Map(), metrics: [], tasks: 0 };
    const handler = HANDLERS[name](deploy(this.plan, this.#runtimeFor(invocation)));
    // Lambda's runtime parses the payload on the function's time.
    const payload = JSON.stringify(event);
    await this.#resume(invocation, 0);
    const result = await handler(JSON.parse(payload)).catch((error) => void this.bugs.push(error));
    await this.clock.sleep(0);
    if (result?.batchItemFailures?.length > 0) this.bugs.push(new Error(`${name} handed messages back.`));

    const { meter } = this;
    const memoryMb = MEMORY_MB[name];
    // Waiting and computing are added, though they may overlap.
    const ms = Math.ceil(this.clock.now - startedAt + invocation.cpuMs * slowdown(memoryMb));
    const lines = new Set(invocation.metrics.map(([, stage]) => stage)).size;
    if (isScheduled) meter.add('scheduled');
    meter.add(`invocations ${name}`);
    meter.add(`gbSeconds ${name}`, (ms / 1000) * (memoryMb / 1024));
    meter.add('logs', LOG_BYTES.perInvocation + lines * LOG_BYTES.perMetricsLine);
    meter.raise(`longest ${name}`, ms);
    meter.raise('tasksInOneTick', invocation.tasks);
    for (const metric of invocation.metrics) meter.raise(`metric ${metric}`, 1);
    return { result };
  }

  /**
   * Answers after a wait, together with the invocation's other calls that end at that moment. One invocation
   * runs at a time, so the CPU that is used until all has settled is this one's.
   */
  #resume(invocation, waitMs, answer = () => undefined) {
    const at = this.clock.now + waitMs;
    if (!invocation.waits.has(at)) {
      invocation.waits.set(at, []);
      this.clock.after(waitMs, () => {
        const answers = invocation.waits.get(at);
        invocation.waits.delete(at);
        for (const give of answers) give();
        const from = cpuMs();
        process.nextTick(() => {
          invocation.cpuMs += cpuMs() - from;
        });
      });
    }
    return new Promise((resolve, reject) =>
      invocation.waits.get(at).push(() => {
        try {
          resolve(answer());
        } catch (error) {
          reject(error);
        }
      }),
    );
  }

  /** Makes a call, and gives its result and the bytes that the SDK had to handle. */
  #answer(invocation, method, args) {
    const { table } = this;
    if (TABLE_CALLS.includes(method)) {
      const before = table.movedBytes;
      return [table[method](...args), table.movedBytes - before];
    }
    if (method === 'sendMessages') {
      const [queue, messages] = args;
      this.send(queue, messages);
      if (queue === 'work') invocation.tasks += messages.length;
      return [[], bytesOf(messages)];
    }
    if (method === 'countMessages') this.meter.add(`queue ${args[0]}`);
    return [this.cloud.calls[method](...args), method === 'putRecords' ? bytesOf(args[0]) : 0];
  }

  #runtimeFor(invocation) {
    const aws = {};
    for (const method in this.cloud.calls) {
      aws[method] = (...args) =>
        this.#resume(invocation, LATENCY_MS[method], () => {
          const [result, bytes] = this.#answer(invocation, method, args);
          invocation.cpuMs += OVERHEAD_CPU_MS.perCall + (OVERHEAD_CPU_MS.perKb * bytes) / 1024;
          return result;
        });
    }
    return {
      aws,
      settings: this.settings,
      now: () => this.clock.now,
      sleep: (ms) => this.#resume(invocation, ms),
      newId: () => this.random.id(),
      metric: (name, value, stage) =>
        (value > 0 || READINGS.test(name)) && invocation.metrics.push([name, stage]),
      log: (_level, message) => this.bugs.push(new Error(`A handler logged: ${message}`)),
    };
  }
}
