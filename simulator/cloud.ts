import type { AwsCalls } from '../lib/aws/calls.ts';
import type { QueueName } from '../lib/aws/environment.ts';
import { FEEDS, TICK_RETENTION_SECONDS } from '../lib/aws/event-sources.ts';
import type { Clock, Immediate } from './clock.ts';
import { Stream } from './kinesis.ts';
import { Queue, type QueueOptions } from './queue.ts';
import type { Random } from './random.ts';
import { Table } from './table.ts';

/** The resources of one deployment, with AwsCalls' methods answered at once and without fail. */
export class Cloud {
  table: Table = new Table();
  readonly objects = new Map<string, string>();
  readonly stream: Stream | undefined;
  readonly queues: Readonly<Record<QueueName, Queue>>;
  /** Without a stream it lacks the stream's calls, which no handler then makes. */
  readonly calls: Immediate<AwsCalls>;

  /** With a number of shards, it has a stream too. */
  constructor(clock: Clock, random: Random, shards?: number) {
    this.stream = shards ? new Stream(clock, random, shards) : undefined;
    const queue = (options?: QueueOptions): Queue => new Queue(clock, random, options);
    const feeding = (name: keyof typeof FEEDS, options?: QueueOptions): Queue =>
      queue({ visibilityMs: 1000 * FEEDS[name].visibilitySeconds, ...options });
    this.queues = {
      input: feeding('input'),
      tick: feeding('tick', { retentionMs: 1000 * TICK_RETENTION_SECONDS }),
      work: feeding('work'),
      deadLetter: queue(),
      failedTasks: queue(),
      results: queue({ fifo: true }),
      late: queue({ fifo: true }),
      rejected: queue({ fifo: true }),
    };
    this.calls = {
      ...(this.stream?.calls as Stream['calls']),
      getRows: (keys) => this.table.getRows(keys),
      queryRows: (range, after) => this.table.queryRows(range, after),
      swapRow: (row, expected) => this.table.swapRow(row, expected),
      writeRows: (writes) => this.table.writeRows(writes),
      sendMessages: (name, messages) => this.queues[name].sendBatch(messages),
      countMessages: (name) => this.queues[name].count(),
      redeliverAfter: (name, redeliveries) => this.queues[name].redeliverAfter(redeliveries),
      putObject: (key, body) => {
        this.objects.set(key, body);
        return { bucket: 'simulated', key };
      },
    };
  }

  /** The record that a message on an output queue carries or points to. */
  open(body: string): unknown {
    const record = JSON.parse(body) as { s3?: { key: string } };
    return record.s3 ? JSON.parse(this.objects.get(record.s3.key) as string) : record;
  }
}
