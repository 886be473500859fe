import type { Duration, RemovalPolicy } from 'aws-cdk-lib';
import type { CorsPreflightOptions } from 'aws-cdk-lib/aws-apigatewayv2';
import type { IAlarmAction } from 'aws-cdk-lib/aws-cloudwatch';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { SqsEventSourceProps } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { RetentionDays } from 'aws-cdk-lib/aws-logs';

export type FunctionName = 'http' | 'ingest' | 'watermark' | 'fire';

/** Callers of the API show a JSON Web Token, which must hold the scope of the route. */
export interface JwtAuth {
  /** The HTTPS URL in the tokens' `iss` claim. */
  readonly issuer: string;
  /** A token's `aud` or `client_id` must be one of these. */
  readonly audience: readonly string[];
  /**
   * The scope for `POST /events`.
   * @default 'mullion/send'
   */
  readonly sendScope?: string;
  /**
   * The scope for `POST /watermark`.
   * @default 'mullion/watermark'
   */
  readonly watermarkScope?: string;
  /**
   * The scope for `GET /windows` and `GET /status`.
   * @default 'mullion/read'
   */
  readonly readScope?: string;
}

/** Those of any SQS event source. `reportBatchItemFailures` is on by default. */
export interface ConsumerOptions extends SqsEventSourceProps {
  /**
   * Which queue the function reads.
   * @default 'results'
   */
  readonly records?: 'results' | 'late' | 'rejected';
}

export interface WindowedAggregationProps {
  /** The file whose default export is the pipeline: absolute, or relative to the working directory. */
  readonly entry: string;
  /**
   * A Kinesis stream of your own to read events from, beside the input queue. `POST /events` then writes to it.
   * @default - events come by the input queue and by HTTP
   */
  readonly stream?: IStream;
  /**
   * Where in `stream` to begin: at its oldest record, at the time of the first deploy, or at a time of your own.
   * It cannot change once it is deployed.
   * @default 'oldest'
   */
  readonly startFrom?: 'oldest' | 'newest' | Date;
  /**
   * How often the watermark moves and triggers are checked: whole seconds, from 1 to 60.
   * @default Duration.seconds(10)
   */
  readonly tick?: Duration;
  /**
   * Hashes keys into this many groups that share their rows, which saves writes when there are many cold
   * keys. It cannot change while windows are open.
   * @default - each key has rows of its own
   */
  readonly keyGroups?: number;
  /**
   * How long a message that keeps failing, while others succeed, may hold the watermark.
   * @default Duration.minutes(15)
   */
  readonly maxHold?: Duration;
  /**
   * How far behind the truth SQS's view of its queue may be. After a backlog the watermark waits up to this much
   * longer, and so does a requested one. Zero says that SQS's counts are exact, which is true of emulators only.
   * @default Duration.minutes(1)
   */
  readonly depthLag?: Duration;
  /**
   * How long a window stays open for a batch that Lambda may have taken and dropped. The default covers one drop,
   * and each 30 seconds more covers another. Zero gives panes sooner where no lateness is allowed, and sends such
   * a batch's events to the late queue.
   * @default Duration.seconds(35)
   */
  readonly redeliveryWait?: Duration;
  /**
   * Whether there is an HTTP API. Without it, events come by the queue, and the command line invokes the http
   * function itself.
   * @default true
   */
  readonly api?: boolean;
  /**
   * Who may call the API. `'open'` lets anyone on the internet send events, end the stream and read windows.
   * `'openEvents'` lets anyone send events, and keeps IAM for the rest.
   * @default 'iam'
   */
  readonly auth?: 'iam' | 'open' | 'openEvents' | JwtAuth;
  /**
   * Lets pages from `allowOrigins` call the API. The methods and headers default to those that it uses.
   * @default - a browser cannot call it from another origin
   */
  readonly cors?: CorsPreflightOptions;
  /**
   * Whether the results queue is FIFO. A standard one keeps no order and repeats more. A change replaces the queue.
   * @default true
   */
  readonly fifo?: boolean;
  /**
   * How long a consumer has to finish with a pane, or a late or rejected record, before it is handed out again.
   * @default - 30 seconds, or six times the timeout of the slowest function that this app attaches to the queue
   */
  readonly visibilityTimeout?: Duration;
  /**
   * What becomes of the table and the bucket when they leave the stack.
   * @default RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE, which keeps them unless their first deploy fails
   */
  readonly removalPolicy?: RemovalPolicy;
  /**
   * Keeps continuous backups of the table, billed by its size.
   * @default false
   */
  readonly pointInTimeRecovery?: boolean;
  /**
   * Variables for the pipeline's code, in all four functions and when it is checked at synthesis.
   * @default - none
   */
  readonly environment?: Readonly<Record<string, string>>;
  /**
   * Memory in MB, for all four functions or for those named.
   * @default - 1769 for watermark and 1024 for the others
   */
  readonly memorySize?: number | Readonly<Partial<Record<FunctionName, number>>>;
  /**
   * The most invocations at once of ingest, and of fire: from 2 to 1000.
   * @default - 30% of the account's concurrency for ingest and 25% for fire, so that neither starves the ticks
   */
  readonly maxConcurrency?: number;
  /**
   * Ships source maps, so that stack traces name source lines. Cold starts take longer.
   * @default false
   */
  readonly sourceMap?: boolean;
  /**
   * How long the functions' logs are kept.
   * @default RetentionDays.ONE_MONTH
   */
  readonly logRetention?: RetentionDays;
  /**
   * How long unhandled input may hold the watermark before the alarm counts it as stalled.
   * @default Duration.minutes(5)
   */
  readonly stalledAfter?: Duration;
  /**
   * How long a pane may wait on the results queue before the alarm counts it as unread.
   * @default Duration.hours(1)
   */
  readonly unreadAfter?: Duration;
  /**
   * Is taken when any of the alarms goes off, as in `new SnsAction(topic)`.
   * @default - the alarms only change state
   */
  readonly alarmAction?: IAlarmAction;
  /**
   * Adds a CloudWatch dashboard.
   * @default false
   */
  readonly dashboard?: boolean;
}
