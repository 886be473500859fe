// All that holds data. A change of construct id here would replace it in every deployment.
import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import { AttributeType, BillingMode, Table } from 'aws-cdk-lib/aws-dynamodb';
import { BlockPublicAccess, Bucket, BucketEncryption } from 'aws-cdk-lib/aws-s3';
import {
  DeduplicationScope,
  FifoThroughputLimit,
  Queue,
  QueueEncryption,
  type QueueProps,
} from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { QUOTAS } from '../aws/calls.ts';
import { ATTRIBUTES, type QueueName } from '../aws/environment.ts';
import { FEEDS, TICK_RETENTION_SECONDS } from '../aws/event-sources.ts';
import { suitToConsumers } from './consumers.ts';
import { exempt } from './exemptions.ts';
import type { WindowedAggregationProps } from './props.ts';

export interface Storage {
  readonly table: Table;
  readonly bucket: Bucket;
  readonly queues: Readonly<Record<QueueName, Queue>>;
}

/** Where records too big for SQS go. */
export const RECORDS_PREFIX = 'records/';

/** The longest that SQS keeps a message. */
const RETENTION_DAYS = 14;

const FIFO: QueueProps = {
  fifo: true,
  deduplicationScope: DeduplicationScope.MESSAGE_GROUP,
  fifoThroughputLimit: FifoThroughputLimit.PER_MESSAGE_GROUP_ID,
};

export function createStorage(scope: Construct, props: WindowedAggregationProps): Storage {
  const { removalPolicy = RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE, pointInTimeRecovery = false } = props;
  const table = new Table(scope, 'Table', {
    partitionKey: { name: ATTRIBUTES.partitionKey, type: AttributeType.STRING },
    sortKey: { name: ATTRIBUTES.sortKey, type: AttributeType.STRING },
    timeToLiveAttribute: ATTRIBUTES.expiry,
    billingMode: BillingMode.PAY_PER_REQUEST,
    pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: pointInTimeRecovery },
    removalPolicy,
  });
  if (!pointInTimeRecovery) {
    exempt(table, 'DDB3', 'The table is working state that must match the queues. Backups are an option.');
  }

  const bucket = new Bucket(scope, 'Bucket', {
    encryption: BucketEncryption.S3_MANAGED,
    enforceSSL: true,
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    // A record outlives any message that points at it.
    lifecycleRules: [{ prefix: RECORDS_PREFIX, expiration: Duration.days(RETENTION_DAYS + 1) }],
    removalPolicy,
  });
  exempt(
    bucket,
    'S1',
    'It holds only the bodies of oversized queue messages, for as long as those can live.',
  );

  return { table, bucket, queues: createQueues(new Construct(scope, 'Queues'), props) };
}

function createQueues(
  scope: Construct,
  { fifo = true, visibilityTimeout }: WindowedAggregationProps,
): Storage['queues'] {
  const queue = (id: string, props: QueueProps = {}): Queue =>
    new Queue(scope, id, {
      encryption: QueueEncryption.SQS_MANAGED,
      enforceSSL: true,
      retentionPeriod: Duration.days(RETENTION_DAYS),
      maxMessageSizeBytes: QUOTAS.messageBytes,
      ...props,
    });
  const deadLetter = queue('DeadLetter');
  const failedTasks = queue('FailedTasks');
  const queues = {
    deadLetter,
    failedTasks,
    input: queue('Input', {
      visibilityTimeout: Duration.seconds(FEEDS.input.visibilitySeconds),
      deadLetterQueue: { queue: deadLetter, maxReceiveCount: FEEDS.input.deadLetters.after },
    }),
    tick: queue('Tick', {
      visibilityTimeout: Duration.seconds(FEEDS.tick.visibilitySeconds),
      retentionPeriod: Duration.seconds(TICK_RETENTION_SECONDS),
    }),
    work: queue('Work', {
      visibilityTimeout: Duration.seconds(FEEDS.work.visibilitySeconds),
      deadLetterQueue: { queue: failedTasks, maxReceiveCount: FEEDS.work.deadLetters.after },
    }),
    results: queue('Results', { ...(fifo && FIFO), visibilityTimeout }),
    late: queue('Late', { ...FIFO, visibilityTimeout }),
    rejected: queue('Rejected', { ...FIFO, visibilityTimeout }),
  };
  exempt(queues.tick, 'SQS3', 'A tick carries no data, and the next one does the work of one that failed.');
  for (const output of [queues.results, queues.late, queues.rejected]) {
    if (visibilityTimeout === undefined) suitToConsumers(output);
    exempt(
      output,
      'SQS3',
      'A record stays until its consumer deletes it. Setting one aside would break the order.',
    );
  }
  return queues;
}
