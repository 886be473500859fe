import { join } from 'node:path';
import { Duration, RemovalPolicy, Stack, Tokenization } from 'aws-cdk-lib';
import { PolicyDocument, PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Architecture, Code, Function as LambdaFunction, Runtime } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource, type SqsEventSourceProps } from 'aws-cdk-lib/aws-lambda-event-sources';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import { CfnSchedule } from 'aws-cdk-lib/aws-scheduler';
import { Construct } from 'constructs';
import type { Caps } from '../aws/concurrency.ts';
import {
  DEFAULT_SETTINGS,
  ENVIRONMENT_VARIABLE,
  INGEST_BATCH,
  MEMORY_MB,
  type QueueName,
  type Resources,
  type Settings,
  TIMEOUT_SECONDS,
} from '../aws/environment.ts';
import { exempt, exemptFromLint } from './exemptions.ts';
import type { FunctionName, WindowedAggregationProps } from './props.ts';
import { RECORDS_PREFIX, type Storage } from './storage.ts';
import { attachStream, type StreamInput } from './stream.ts';

export type Functions = Readonly<Record<FunctionName, LambdaFunction>>;

export interface Parts {
  readonly props: WindowedAggregationProps;
  readonly storage: Storage;
  readonly input: StreamInput | undefined;
  readonly service: string;
  readonly codeFolder: string;
}

/** What a function may do, besides logging and consuming the queue that feeds it. */
interface Rights {
  readonly table: readonly ('BatchGetItem' | 'Query' | 'PutItem' | 'BatchWriteItem')[];
  readonly sendsTo: readonly QueueName[];
  readonly counts?: readonly QueueName[];
  /** The queue whose messages it asks to have again after a failure. */
  readonly retries?: QueueName;
  readonly putsRecords?: true;
}

const RIGHTS: Readonly<Record<FunctionName, Rights>> = {
  http: { table: ['BatchGetItem', 'Query', 'PutItem'], sendsTo: ['input'] },
  ingest: {
    table: ['BatchGetItem', 'PutItem', 'BatchWriteItem'],
    sendsTo: ['rejected', 'deadLetter'],
    retries: 'input',
    putsRecords: true,
  },
  watermark: {
    table: ['BatchGetItem', 'Query', 'PutItem', 'BatchWriteItem'],
    sendsTo: ['input', 'tick', 'work'],
    counts: ['input', 'work', 'failedTasks'],
  },
  fire: {
    table: ['BatchGetItem', 'Query', 'PutItem', 'BatchWriteItem'],
    sendsTo: ['results', 'late', 'rejected', 'work'],
    retries: 'work',
    putsRecords: true,
  },
};

export function createFunctions(scope: Construct, parts: Parts): Functions {
  const create = (id: string, name: FunctionName): LambdaFunction =>
    createFunction(new Construct(scope, id), name, parts);
  return {
    http: create('Http', 'http'),
    ingest: create('Ingest', 'ingest'),
    watermark: create('Watermark', 'watermark'),
    fire: create('Fire', 'fire'),
  };
}

/** Attaches the queues, the stream and the schedule that invoke the functions. */
export function connectFunctions(scope: Construct, parts: Parts, functions: Functions, caps: Caps): void {
  const { maxConcurrency } = parts.props;
  const source = (queue: QueueName, props: SqsEventSourceProps): SqsEventSource =>
    new SqsEventSource(parts.storage.queues[queue], { reportBatchItemFailures: true, ...props });
  const maxBatchingWindow = Duration.seconds(INGEST_BATCH.windowSeconds);
  functions.ingest.addEventSource(
    source('input', {
      batchSize: INGEST_BATCH.size,
      maxBatchingWindow,
      maxConcurrency: maxConcurrency ?? caps.ingest,
    }),
  );
  functions.watermark.addEventSource(source('tick', { batchSize: 1 }));
  functions.fire.addEventSource(
    source('work', { batchSize: 1, maxConcurrency: maxConcurrency ?? caps.fire }),
  );
  if (parts.input) attachStream(parts.input, functions, parts.storage.queues.deadLetter);
  runEveryMinute(scope, functions.watermark);
}

function createFunction(scope: Construct, name: FunctionName, parts: Parts): LambdaFunction {
  const { memorySize, logRetention = RetentionDays.ONE_MONTH, environment = {}, sourceMap } = parts.props;
  const logGroup = new LogGroup(scope, 'Logs', {
    retention: logRetention,
    removalPolicy: RemovalPolicy.DESTROY,
  });
  // The default role may write to every log group in the account.
  const role = new Role(scope, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
  logGroup.grantWrite(role);
  allow(role, RIGHTS[name], parts.storage);

  const lambda = new LambdaFunction(scope, 'Function', {
    description: `Mullion's ${name} function for ${parts.service}`,
    runtime: Runtime.NODEJS_24_X,
    architecture: Architecture.ARM_64,
    code: Code.fromAsset(join(parts.codeFolder, name)),
    handler: 'index.handler',
    timeout: Duration.seconds(TIMEOUT_SECONDS[name]),
    memorySize: (typeof memorySize === 'object' ? memorySize[name] : memorySize) ?? MEMORY_MB[name],
    environment: {
      ...environment,
      ...(sourceMap && { NODE_OPTIONS: `--enable-source-maps ${environment.NODE_OPTIONS ?? ''}`.trim() }),
      [ENVIRONMENT_VARIABLE]: environmentJson(parts),
    },
    role,
    logGroup,
  });
  // The CDK makes every function depend on its role outright, which cfn-lint calls redundant.
  exemptFromLint(lambda, 'W3005');
  exempt(lambda, 'L1', 'The runtime is pinned to the one that this version of Mullion is written for.');
  return lambda;
}

function allow(role: Role, rights: Rights, { table, bucket, queues }: Storage): void {
  const add = (actions: string[], resources: string[]): unknown =>
    role.addToPrincipalPolicy(new PolicyStatement({ actions, resources }));
  const arnOf = (queue: QueueName): string => queues[queue].queueArn;
  add(
    rights.table.map((call) => `dynamodb:${call}`),
    [table.tableArn],
  );
  // AWS authorizes a bulk call by the single call's name, and ignores these two. Emulators that enforce IAM need them.
  add(['sqs:SendMessage', 'sqs:SendMessageBatch'], rights.sendsTo.map(arnOf));
  if (rights.retries) add(['sqs:ChangeMessageVisibilityBatch'], [arnOf(rights.retries)]);
  exemptFromLint(role.node.findChild('DefaultPolicy'), 'W3037');
  if (rights.counts) add(['sqs:GetQueueAttributes'], rights.counts.map(arnOf));
  if (rights.putsRecords) {
    add(['s3:PutObject'], [bucket.arnForObjects(`${RECORDS_PREFIX}*`)]);
    exempt(
      role,
      'IAM5',
      'Oversized records are named by their content, so the right to put them covers a prefix.',
    );
  }
}

/** An `Environment`. It is put together as text, since a token for seconds can be multiplied no other way. */
export function environmentJson({ props, storage, input, service }: Parts): string {
  const urls = Object.entries(storage.queues).map(([name, queue]) => [name, queue.queueUrl]);
  const resources: Resources = {
    table: storage.table.tableName,
    bucket: storage.bucket.bucketName,
    queues: Object.fromEntries(urls),
    stream: input?.stream.streamArn,
  };
  const millis = (duration: Duration | undefined, fallback: number): string =>
    duration?.isUnresolved()
      ? `${Tokenization.stringifyNumber(duration.toSeconds())}e3`
      : String(duration?.toMilliseconds() ?? fallback);
  const settings: { [Name in keyof Settings]: string } = {
    tickMs: millis(props.tick, DEFAULT_SETTINGS.tickMs),
    maxHoldMs: millis(props.maxHold, DEFAULT_SETTINGS.maxHoldMs),
    depthLagMs: millis(props.depthLag, DEFAULT_SETTINGS.depthLagMs),
    ...(props.redeliveryWait && { redeliveryWaitMs: millis(props.redeliveryWait, 0) }),
    ...(props.keyGroups !== undefined && { keyGroups: Tokenization.stringifyNumber(props.keyGroups) }),
    ...(input && { stream: streamJson(input) }),
  };
  const fields = Object.entries(settings).map(([name, value]) => `"${name}":${value}`);
  return `{"service":"${service}","resources":${JSON.stringify(resources)},"settings":{${fields.join()}}}`;
}

function streamJson({ stream, startSeconds }: StreamInput): string {
  const start =
    startSeconds === undefined ? '' : `,"startAt":${Tokenization.stringifyNumber(startSeconds)}e3`;
  return `{"arn":"${stream.streamArn}"${start}}`;
}

/** Neither Scheduler nor Lambda retries a run, since the next one is about to do the same work. */
function runEveryMinute(scope: Construct, lambda: LambdaFunction): void {
  const stale = Duration.minutes(1);
  lambda.configureAsyncInvoke({ retryAttempts: 0, maxEventAge: stale });
  const invoke = new PolicyStatement({ actions: ['lambda:InvokeFunction'], resources: [lambda.functionArn] });
  const role = new Role(scope, 'ScheduleRole', {
    assumedBy: new ServicePrincipal('scheduler.amazonaws.com', {
      conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
    }),
    inlinePolicies: { Invoke: new PolicyDocument({ statements: [invoke] }) },
  });
  new CfnSchedule(scope, 'Schedule', {
    scheduleExpression: 'rate(1 minute)',
    flexibleTimeWindow: { mode: 'OFF' },
    target: {
      arn: lambda.functionArn,
      roleArn: role.roleArn,
      input: '{}',
      retryPolicy: { maximumRetryAttempts: 0, maximumEventAgeInSeconds: stale.toSeconds() },
    },
  });
}
