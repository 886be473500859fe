// AWS's list prices for us-east-1, in dollars, at the first tier and with no free tier.
import type { AlarmName } from '../aws/environment.ts';

export const MONTH_SECONDS = 730 * 3600;

const KB = 1024;
const GB = KB ** 3;
const HOURS = MONTH_SECONDS / 3600;
/** A provisioned one. */
const SHARD_MONTHLY = 0.015 * HOURS;

/** What is billed, for each second of a steady stream. The last three are standing amounts. */
export interface Usage {
  readonly writeUnits: number;
  readonly readUnits: number;
  readonly queueRequests: number;
  readonly fifoRequests: number;
  readonly invocations: number;
  readonly gbSeconds: number;
  readonly apiRequests: number;
  readonly scheduledRuns: number;
  readonly logBytes: number;
  readonly putUnits: number;
  readonly tableBytes: number;
  readonly shards: number;
  readonly metrics: number;
}

/** Dollars a month. */
export interface Bill {
  readonly lines: Readonly<Record<Line, number>>;
  /** The sum of the lines. */
  readonly total: number;
  /** Alarms and custom metrics, which are not in the total. */
  readonly monitoring: number;
}

export const LINE_NAMES = {
  tableWrites: 'DynamoDB writes',
  tableReads: 'DynamoDB reads',
  tableStorage: 'DynamoDB storage',
  queues: 'SQS, input and internal',
  results: 'SQS, results (FIFO)',
  lambdaRequests: 'Lambda requests',
  lambdaTime: 'Lambda time',
  api: 'HTTP API',
  stream: 'Kinesis',
  scheduler: 'Scheduler',
  logs: 'Logs',
} as const;

export type Line = keyof typeof LINE_NAMES;

/** The compiler holds this to the alarms that the construct deploys. */
const ALARM_PRICES: Record<AlarmName, number> = {
  watermarkStalled: 0.1,
  deadLetters: 0.1,
  fireFailing: 0.1,
  stuckKeys: 0.1,
  failedTasks: 0.1,
  fireStalled: 0.1,
  fireThrottled: 0.1,
  eventsNotCounted: 0.1,
  panesRejected: 0.1,
  resultsUnread: 0.1,
};

export function sumOf(amounts: readonly number[]): number {
  return amounts.reduce((total, amount) => total + amount, 0);
}

export function billFor(usage: Usage): Bill {
  const millions = (perSecond: number): number => (perSecond * MONTH_SECONDS) / 1e6;
  const lines = {
    tableWrites: 0.625 * millions(usage.writeUnits),
    tableReads: 0.125 * millions(usage.readUnits),
    tableStorage: (0.25 * usage.tableBytes) / GB,
    queues: 0.4 * millions(usage.queueRequests),
    results: 0.5 * millions(usage.fifoRequests),
    lambdaRequests: 0.2 * millions(usage.invocations),
    lambdaTime: 13.3334 * millions(usage.gbSeconds),
    api: 1 * millions(usage.apiRequests),
    stream: SHARD_MONTHLY * usage.shards + 0.014 * millions(usage.putUnits),
    scheduler: 1 * millions(usage.scheduledRuns),
    // Taken in, and then kept for a month.
    logs: ((0.5 + 0.03) * usage.logBytes * MONTH_SECONDS) / GB,
  };
  const streamAlarm = usage.shards > 0 ? 0.1 : 0;
  const monitoring = sumOf(Object.values(ALARM_PRICES)) + streamAlarm + 0.3 * usage.metrics;
  return { lines, total: sumOf(Object.values(lines)), monitoring };
}

/** AWS bills each started block of so many bytes. */
export const BLOCK_BYTES = { write: KB, read: 4 * KB, queue: 64 * KB, api: 512 * KB, put: 25 * KB } as const;

/** What DynamoDB stores for a row beyond its attributes. */
export const ROW_OVERHEAD_BYTES = 100;

/** An assumption, kind to Flink: one KPU (a vCPU and 4 GB) keeps up with this many events a second. */
export const EVENTS_PER_KPU = 20_000;

/** Managed Service for Apache Flink by itself, in dollars a month. */
export function flinkAlone(rate: number): number {
  const kpus = Math.max(1, Math.ceil(rate / EVENTS_PER_KPU));
  // One more KPU orchestrates, and each working one carries 50 GB.
  return 0.11 * HOURS * (kpus + 1) + 0.1 * 50 * kpus;
}

/**
 * The same behind provisioned Kinesis shards. Records are taken to be well packed, and neither their put units
 * nor anywhere to send the results is charged.
 */
export function flinkMonthly(rate: number, eventBytes: number): number {
  return flinkAlone(rate) + SHARD_MONTHLY * Math.max(1, Math.ceil((rate * eventBytes) / KB ** 2));
}
