// How each queue feeds its function. The construct deploys these figures, and the simulation runs on them.
import { INGEST_BATCH, type QueueName, TIMEOUT_SECONDS } from './environment.ts';

export interface Feed {
  readonly handler: keyof typeof TIMEOUT_SECONDS;
  readonly batchSize: number;
  readonly windowSeconds: number;
  /** How long a message stays hidden after Lambda has taken it. */
  readonly visibilitySeconds: number;
  /** Where SQS itself moves a message, and after how many deliveries. */
  readonly deadLetters?: { readonly queue: QueueName; readonly after: number };
}

export const FEEDS = {
  input: {
    handler: 'ingest',
    batchSize: INGEST_BATCH.size,
    windowSeconds: INGEST_BATCH.windowSeconds,
    // The least that Lambda allows. A repeat is harmless, and windows wait this long for a batch that it drops.
    visibilitySeconds: TIMEOUT_SECONDS.ingest,
    // The most that SQS allows, so that an outage sets nothing aside. Ingest itself moves a hopeless message.
    deadLetters: { queue: 'deadLetter', after: 1000 },
  },
  tick: {
    handler: 'watermark',
    batchSize: 1,
    windowSeconds: 0,
    visibilitySeconds: 6 * TIMEOUT_SECONDS.watermark,
  },
  work: {
    handler: 'fire',
    batchSize: 1,
    windowSeconds: 0,
    // A task may run twice at once, so this need only outlast the function. It is how soon a death is noticed.
    visibilitySeconds: TIMEOUT_SECONDS.fire + 5,
    deadLetters: { queue: 'failedTasks', after: 1000 },
  },
} as const satisfies Partial<Record<QueueName, Feed>>;

/** A tick is delayed by up to two minutes. One that fails expires before it could come again. */
export const TICK_RETENTION_SECONDS = 180;

/** With any batch window, Lambda may keep a quiet queue's messages this long before it invokes the function. */
export const QUIET_SECONDS = 20;

/** One redelivery, and a little for the wait before the first. */
export const REDELIVERY_WAIT_SECONDS = FEEDS.input.visibilitySeconds + 5;
