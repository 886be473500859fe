import { CfnOutput, Names, Stack } from 'aws-cdk-lib';
import type { HttpApi } from 'aws-cdk-lib/aws-apigatewayv2';
import type { Dashboard, Metric, MetricOptions } from 'aws-cdk-lib/aws-cloudwatch';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import type { Caps } from '../aws/concurrency.ts';
import { ConfigError, requireOneOf } from '../model/errors.ts';
import { createApi, needsIam, type Right, routeArns } from './api.ts';
import { checkProps } from './check.ts';
import { bundleFunctions } from './code.ts';
import { connectFunctions, createFunctions, type Functions } from './functions.ts';
import { createGate } from './gate.ts';
import { type Alarms, createAlarms, createDashboard, metricOf, stageMetricOf } from './monitoring.ts';
import { ofThisAccount } from './principals.ts';
import type { ConsumerOptions, WindowedAggregationProps } from './props.ts';
import { createStorage, RECORDS_PREFIX } from './storage.ts';
import { grantPutRecords, streamInputOf } from './stream.ts';

/** One pipeline on Lambda, DynamoDB and SQS: events in by HTTP, a queue or a stream, and panes out on a queue. */
export class WindowedAggregation extends Construct {
  /** Takes events: an object, an array or JSON Lines in each message. */
  readonly inputQueue: IQueue;
  /** The stream that was given, if one was. */
  readonly stream: IStream | undefined;
  readonly resultsQueue: IQueue;
  /** Events that came after their window had expired. */
  readonly lateQueue: IQueue;
  /** Events that could not be used, each with the reason. */
  readonly rejectedQueue: IQueue;
  /** Input messages that could not be handled. */
  readonly deadLetterQueue: IQueue;
  /** Tasks that the fire function could not finish. */
  readonly failedTasksQueue: IQueue;
  /** The open windows. Its rows are for Mullion alone to read and write. */
  readonly table: ITable;
  /** Holds the records that are too big for SQS. */
  readonly bucket: IBucket;
  readonly functions: Functions;
  readonly alarms: Alarms;
  readonly dashboard: Dashboard | undefined;
  /** The `service` dimension of the metrics, and the `service` field of the logs. */
  readonly serviceName: string;

  private readonly caps: Caps;
  private readonly httpApi: HttpApi | undefined;
  private readonly auth: NonNullable<WindowedAggregationProps['auth']>;

  constructor(scope: Construct, id: string, props: WindowedAggregationProps) {
    super(scope, id);
    checkProps(this.node.path, props);
    const codeFolder = bundleFunctions(this, props);
    const service = Names.uniqueResourceName(this, {
      maxLength: 100,
      separator: '-',
      allowedSpecialCharacters: '-',
    });

    const storage = createStorage(this, props);
    const input = streamInputOf(this, props);
    const parts = { props, storage, input, service, codeFolder };
    this.functions = createFunctions(this, parts);
    this.caps = createGate(this, parts, this.functions);
    connectFunctions(this, parts, this.functions, this.caps);
    this.httpApi = props.api === false ? undefined : createApi(this, service, this.functions.http, props);
    const watched = { service, storage, functions: this.functions };
    this.alarms = createAlarms(this, watched, props);
    this.dashboard = props.dashboard ? createDashboard(this, watched, this.alarms) : undefined;

    this.inputQueue = storage.queues.input;
    this.stream = props.stream;
    this.resultsQueue = storage.queues.results;
    this.lateQueue = storage.queues.late;
    this.rejectedQueue = storage.queues.rejected;
    this.deadLetterQueue = storage.queues.deadLetter;
    this.failedTasksQueue = storage.queues.failedTasks;
    this.table = storage.table;
    this.bucket = storage.bucket;
    this.serviceName = service;
    this.auth = props.auth ?? 'iam';

    // The command line finds a deployment by these names.
    if (this.httpApi !== undefined) new CfnOutput(this, 'Url', { value: this.url });
    else new CfnOutput(this, 'HttpFunction', { value: this.functions.http.functionArn });
    new CfnOutput(this, 'InputQueue', { value: this.inputQueue.queueUrl });
    if (this.stream !== undefined) new CfnOutput(this, 'InputStream', { value: this.stream.streamArn });
    new CfnOutput(this, 'ResultsQueue', { value: this.resultsQueue.queueUrl });
    new CfnOutput(this, 'LateQueue', { value: this.lateQueue.queueUrl });
    new CfnOutput(this, 'RejectedQueue', { value: this.rejectedQueue.queueUrl });
    new CfnOutput(this, 'DeadLetterQueue', { value: this.deadLetterQueue.queueUrl });
    new CfnOutput(this, 'FailedTasksQueue', { value: this.failedTasksQueue.queueUrl });
  }

  /** The HTTP API. With `api: false`, this throws. */
  get api(): HttpApi {
    if (this.httpApi !== undefined) return this.httpApi;
    throw new ConfigError(`${this.node.path}: there is no HTTP API. Remove api: false, or use inputQueue.`);
  }

  /** The API's URL, with no slash at the end. */
  get url(): string {
    return this.api.apiEndpoint;
  }

  /**
   * Invokes a function with the panes, or with the late or rejected records, whatever its timeout.
   * `createReader().handler(…)` from `mullion/client` makes a handler for it.
   */
  addConsumer(consumer: IFunction, { records = 'results', ...options }: ConsumerOptions = {}): void {
    requireOneOf(`${this.node.path}: addConsumer: records`, records, ['results', 'late', 'rejected']);
    const queue = { results: this.resultsQueue, late: this.lateQueue, rejected: this.rejectedQueue }[records];
    // CloudFormation could not change a value that another stack had imported.
    const maxConcurrency = Stack.of(consumer) === Stack.of(this) ? this.caps.consumer : undefined;
    consumer.addEventSource(
      new SqsEventSource(queue, { reportBatchItemFailures: true, maxConcurrency, ...options }),
    );
    this.grantRecords(consumer);
  }

  /**
   * Allows sending to the input queue, to the stream if there is one and, with IAM auth, `POST /events`. A service principal is let in only
   * for this account's resources, unless it has a condition on their source already.
   */
  grantSendEvents(grantee: IGrantable): Grant {
    const byQueue = this.inputQueue.grant(ofThisAccount(this, grantee), 'sqs:SendMessage');
    // A service such as SNS is let in by the queue's policy. An HTTP API has no policy of its own.
    if (byQueue.principalStatements.length === 0) return byQueue;
    const direct = this.stream ? byQueue.combine(grantPutRecords(this.stream, grantee)) : byQueue;
    const hasRoute = this.httpApi !== undefined && needsIam(this.auth, 'send');
    return hasRoute ? direct.combine(this.grantRoutes(grantee, 'send')) : direct;
  }

  /** Allows `POST /watermark`, `/drain`, `/resume` and `/restart`, which can close every window. */
  grantMoveWatermark(grantee: IGrantable): Grant {
    return this.grantRoutes(grantee, 'watermark');
  }

  /** Allows `GET /windows` and `GET /status`. */
  grantRead(grantee: IGrantable): Grant {
    return this.grantRoutes(grantee, 'read');
  }

  /** Allows consuming the results queue, and reading big records from the bucket. */
  grantConsumeResults(grantee: IGrantable): Grant {
    return this.grantConsume(grantee, [this.resultsQueue]);
  }

  /** Allows consuming the late and rejected queues, and reading big records from the bucket. */
  grantConsumeLateAndRejected(grantee: IGrantable): Grant {
    return this.grantConsume(grantee, [this.lateQueue, this.rejectedQueue]);
  }

  /** Events that ingest took, repeats included. The default statistic is the sum. */
  metricEventsAccepted(options?: MetricOptions): Metric {
    return metricOf(this, this.serviceName, 'EventsAccepted', options);
  }

  /** Events that had been counted already. The default statistic is the sum. */
  metricEventsRepeated(options?: MetricOptions): Metric {
    return metricOf(this, this.serviceName, 'EventsRepeated', options);
  }

  /** Accepted events that lacked the pipeline's `id`, so that a repeat would count again. The default statistic is the sum. */
  metricEventsWithoutId(options?: MetricOptions): Metric {
    return metricOf(this, this.serviceName, 'EventsWithoutId', options);
  }

  /** Events that the pipeline could take only with a long integer rounded. The default statistic is the sum. */
  metricEventsRounded(options?: MetricOptions): Metric {
    return metricOf(this, this.serviceName, 'EventsRounded', options);
  }

  /** Records for the late queue. The default statistic is the sum. */
  metricEventsLate(options?: MetricOptions): Metric {
    return metricOf(this, this.serviceName, 'EventsLate', options);
  }

  /** Records for the rejected queue. The default statistic is the sum. */
  metricEventsRejected(options?: MetricOptions): Metric {
    return metricOf(this, this.serviceName, 'EventsRejected', options);
  }

  /** Panes fired. The default statistic is the sum. */
  metricPanes(options?: MetricOptions): Metric {
    return metricOf(this, this.serviceName, 'Panes', options);
  }

  /** Seconds by which the watermark trails the clock. The default statistic is the maximum. */
  metricWatermarkLag(options?: MetricOptions): Metric {
    return metricOf(this, this.serviceName, 'WatermarkLag', options);
  }

  /** Seconds for which input that may be unhandled has held the watermark. The default statistic is the maximum. */
  metricWatermarkHeld(options?: MetricOptions): Metric {
    return metricOf(this, this.serviceName, 'WatermarkHeld', options);
  }

  /** How many keys the fire function fails on. Absent while there is none. The default statistic is the maximum. */
  metricStuckKeys(options?: MetricOptions): Metric {
    return metricOf(this, this.serviceName, 'StuckKeys', options);
  }

  /** The panes that one stage of a chain made. Stages count from 1. The default statistic is the sum. */
  metricStagePanes(stage: number, options?: MetricOptions): Metric {
    return stageMetricOf(this, this.serviceName, 'StagePanes', stage, options);
  }

  /** Seconds by which one stage's watermark trails the clock. The default statistic is the maximum. */
  metricStageWatermarkLag(stage: number, options?: MetricOptions): Metric {
    return stageMetricOf(this, this.serviceName, 'StageWatermarkLag', stage, options);
  }

  private grantRoutes(grantee: IGrantable, right: Right): Grant {
    if (!needsIam(this.auth, right)) {
      throw new ConfigError(
        `${this.node.path}: the API does not use IAM, so this grant would do nothing. Remove it, or set auth: 'iam'.`,
      );
    }
    return Grant.addToPrincipal({
      grantee,
      actions: ['execute-api:Invoke'],
      resourceArns: routeArns(this.api, right),
    });
  }

  private grantConsume(grantee: IGrantable, queues: readonly IQueue[]): Grant {
    const consumer = ofThisAccount(this, grantee);
    return queues
      .map((queue) => queue.grantConsumeMessages(consumer))
      .reduce((all, grant) => all.combine(grant))
      .combine(this.grantRecords(consumer));
  }

  private grantRecords(grantee: IGrantable): Grant {
    return Grant.addToPrincipalOrResource({
      grantee,
      actions: ['s3:GetObject'],
      resourceArns: [this.bucket.arnForObjects(`${RECORDS_PREFIX}*`)],
      resource: this.bucket,
    });
  }
}
