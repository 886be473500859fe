import { CreateTableCommand, DeleteTableCommand, DescribeTableCommand } from '@aws-sdk/client-dynamodb';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { CreateQueueCommand, DeleteQueueCommand } from '@aws-sdk/client-sqs';
import { ATTRIBUTES, type QueueName, type Resources } from '../aws/environment.ts';
import { REAL_TIME } from '../aws/real-time.ts';
import type { Emulators } from './emulators.ts';
import { createStream, deleteStream } from './stream.ts';

const IS_FIFO: Readonly<Record<QueueName, boolean>> = {
  input: false,
  tick: false,
  work: false,
  deadLetter: false,
  failedTasks: false,
  results: true,
  late: true,
  rejected: true,
};

/** Long enough for the biggest batch on a slow machine. */
const VISIBILITY_SECONDS = 300;

/** Makes on the emulators what the construct makes on AWS. `name` must suit a table, a queue and a bucket. */
export async function createResources({ clients }: Emulators, name: string): Promise<Resources> {
  const { partitionKey, sortKey } = ATTRIBUTES;
  await clients.dynamo.send(
    new CreateTableCommand({
      TableName: name,
      BillingMode: 'PAY_PER_REQUEST',
      AttributeDefinitions: [partitionKey, sortKey].map((AttributeName) => ({
        AttributeName,
        AttributeType: 'S',
      })),
      KeySchema: [
        { AttributeName: partitionKey, KeyType: 'HASH' },
        { AttributeName: sortKey, KeyType: 'RANGE' },
      ],
    }),
  );
  await clients.s3.send(new CreateBucketCommand({ Bucket: name }));
  const queues: Partial<Record<QueueName, string>> = {};
  for (const [queue, fifo] of Object.entries(IS_FIFO)) {
    const create = new CreateQueueCommand({
      QueueName: `${name}-${queue}${fifo ? '.fifo' : ''}`,
      Attributes: { VisibilityTimeout: String(VISIBILITY_SECONDS), ...(fifo && { FifoQueue: 'true' }) },
    });
    queues[queue as QueueName] = (await clients.sqs.send(create)).QueueUrl as string;
  }
  const describe = new DescribeTableCommand({ TableName: name });
  while ((await clients.dynamo.send(describe)).Table?.TableStatus !== 'ACTIVE') await REAL_TIME.sleep(1);
  const stream = clients.kinesis && (await createStream(clients.kinesis, name));
  return { table: name, bucket: name, queues: queues as Resources['queues'], stream };
}

/** Frees the table, the queues and the stream. */
export async function deleteResources(
  { clients }: Emulators,
  { table, queues, stream }: Resources,
): Promise<void> {
  if (clients.kinesis && stream) await deleteStream(clients.kinesis, stream);
  await clients.dynamo.send(new DeleteTableCommand({ TableName: table }));
  for (const QueueUrl of Object.values(queues)) await clients.sqs.send(new DeleteQueueCommand({ QueueUrl }));
}
