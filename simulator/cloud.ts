import { FEEDS, TICK_RETENTION_SECONDS } from '../lib/aws/event-sources.ts';
import { Stream } from './kinesis.ts';
import { Queue } from './queue.ts';
import { Table } from './table.ts';

/** The resources of one deployment, with AwsCalls' methods answered at once and without fail. */
export class Cloud {
  table = new Table();
  objects = new Map();

  /** With a number of shards, it has a stream too. */
  constructor(clock, random, shards) {
    this.stream = shards && new Stream(clock, random, shards);
    const queue = (options) => new Queue(clock, random, options);
    const feeding = (name, options) =>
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
      ...this.stream?.calls,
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
  open(body) {
    const record = JSON.parse(body);
    return record.s3 ? JSON.parse(this.objects.get(record.s3.key)) : record;
  }
}
