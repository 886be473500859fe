/** Where a deployment keeps its things. */
export interface Resources {
  readonly table: string;
  readonly bucket: string;
  /** Queue URLs. */
  readonly queues: Readonly<Record<QueueName, string>>;
  /** The ARN of the Kinesis stream, if there is one. */
  readonly stream?: string | undefined;
}

/** `results`, `late` and `rejected` are FIFO. `deadLetter` takes what `input` gives up, and `failedTasks` what `work` does. */
export type QueueName =
  'input' | 'tick' | 'work' | 'results' | 'late' | 'rejected' | 'deadLetter' | 'failedTasks';

/** What the construct lets users choose. */
export interface Settings {
  readonly tickMs: number;
  readonly keyGroups?: number | undefined;
  /** How long a message that keeps failing, while others succeed, may hold the watermark. */
  readonly maxHoldMs: number;
  /** The most that the watermark waits after a backlog. With zero, SQS's counts are taken to be exact. */
  readonly depthLagMs: number;
  readonly stream?: StreamSettings | undefined;
  /** How long a window waits for a batch that Lambda may have dropped, if not for one redelivery. */
  readonly redeliveryWaitMs?: number;
  /** How long messages may be kept on their way to ingest. Only hosts that stand in for Lambda set it. */
  readonly keptMs?: number;
  /** How long ingest carries on with no tick. Only hosts whose clock can leap set it. */
  readonly maxEpochMs?: number;
  /** Only the simulation sets this, so that its small batches are cut short too. */
  readonly rounds?: Rounds | undefined;
  /** Scales the time that fire lets a key compute for. Only tests set it. */
  readonly patience?: number | undefined;
}

/** How a deployment reads its Kinesis stream. */
export interface StreamSettings {
  readonly arn: string;
  /** The arrival time from which it is read. Without one, that is from the oldest record. */
  readonly startAt?: number | undefined;
  /** Set by a host whose stream shares its clock, shows each record at once and has no quota to spare. */
  readonly instant?: boolean;
}

/** How ingest paces a batch's writes: the rows of a round, and how long after its start it begins no more. */
export interface Rounds {
  readonly rows: number;
  readonly startWithinMs: number;
}

/** What every function is given, as JSON in one environment variable. */
export interface Environment {
  /** The value of the `service` dimension on metrics, and of `service` in logs. */
  readonly service: string;
  readonly resources: Resources;
  readonly settings: Settings;
}

export const ENVIRONMENT_VARIABLE = 'MULLION_ENVIRONMENT';

export const DEFAULT_SETTINGS: Settings = { tickMs: 10_000, maxHoldMs: 900_000, depthLagMs: 60_000 };

/** The table's key attributes, both strings, and its TTL attribute. */
export const ATTRIBUTES = { partitionKey: 'pk', sortKey: 'sk', expiry: 'expires' } as const;

export const TIMEOUT_SECONDS = { http: 25, ingest: 30, watermark: 60, fire: 60 } as const;

/** One invocation does a whole tick's work, so the watermark function gets the size that has a whole vCPU. */
export const MEMORY_MB = { http: 1024, ingest: 1024, watermark: 1769, fire: 1024 } as const;

/** Ingest's event source. A longer window makes fewer, fuller partials, and delays panes by as much. */
export const INGEST_BATCH = { size: 10_000, windowSeconds: 5 } as const;

/** The same for a stream, where each shard has a batch of its own. */
export const STREAM_BATCH = { size: 10_000, windowSeconds: 4 } as const;

export type AlarmName =
  | 'watermarkStalled'
  | 'deadLetters'
  | 'fireFailing'
  | 'fireStalled'
  | 'fireThrottled'
  | 'stuckKeys'
  | 'failedTasks'
  | 'eventsNotCounted'
  | 'panesRejected'
  | 'resultsUnread';

export const METRIC_NAMESPACE = 'Mullion';

export type MetricName =
  | 'EventsAccepted'
  | 'EventsRepeated'
  | 'EventsWithoutId'
  | 'EventsRounded'
  | 'EventsLate'
  | 'EventsRejected'
  /** The percentage of a batch's events that were late or rejected. */
  | 'EventsNotCounted'
  | 'Panes'
  /** The age of the stream's oldest unread record, in percent of its retention. Absent under an hour. */
  | 'StreamRetentionUsed'
  /** Panes that went to the rejected queue. They count in EventsRejected too. */
  | 'PanesRejected'
  /** For each stage of a chain: the panes that it made, and the seconds by which its watermark trails the clock. */
  | 'StagePanes'
  | 'StageWatermarkLag'
  /** How many keys the fire function fails on. */
  | 'StuckKeys'
  /** Seconds by which the watermark trails the clock. Absent before there is one, and after the end. */
  | 'WatermarkLag'
  /** Seconds for which the oldest input that may be unhandled has held the watermark. */
  | 'WatermarkHeld';
