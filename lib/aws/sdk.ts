import {
  type AttributeValue,
  BatchGetItemCommand,
  BatchWriteItemCommand,
  type DynamoDBClient,
  PutItemCommand,
  QueryCommand,
} from '@aws-sdk/client-dynamodb';
import type { KinesisClient } from '@aws-sdk/client-kinesis';
import { PutObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import {
  ChangeMessageVisibilityBatchCommand,
  GetQueueAttributesCommand,
  SendMessageBatchCommand,
  type SendMessageBatchRequestEntry,
  type SQSClient,
} from '@aws-sdk/client-sqs';
import {
  type AwsCalls,
  FORMAT_VERSION,
  isReadableFormat,
  type Message,
  type Row,
  type RowKey,
  stampAttributes,
  Unavailable,
} from './calls.ts';
import { ATTRIBUTES, type Resources } from './environment.ts';
import { classify, OUR_FAULT } from './failures.ts';
import { kinesisCalls } from './kinesis.ts';

export interface Clients {
  readonly dynamo: DynamoDBClient;
  readonly sqs: SQSClient;
  readonly s3: S3Client;
  /** Only a deployment with a stream has one, and only that makes the calls. */
  readonly kinesis?: KinesisClient | undefined;
}

type Item = Record<string, AttributeValue>;

/** The calls, made through the real SDK. */
export function sdkCalls(clients: Clients, resources: Resources): AwsCalls {
  return {
    ...tableCalls(clients.dynamo, resources.table),
    ...queueCalls(clients.sqs, resources.queues),
    ...kinesisCalls(clients.kinesis as KinesisClient, resources.stream ?? ''),
    async putObject(key, body) {
      const { bucket } = resources;
      const object = { Bucket: bucket, Key: key, Body: body, ContentType: 'application/json' };
      await clients.s3.send(new PutObjectCommand(object)).catch(classify);
      return { bucket, key };
    },
  };
}

function tableCalls(
  dynamo: DynamoDBClient,
  TableName: string,
): Pick<AwsCalls, 'getRows' | 'queryRows' | 'swapRow' | 'writeRows'> {
  return {
    async getRows(keys, consistent) {
      const RequestItems = { [TableName]: { Keys: keys.map(keyItem), ConsistentRead: consistent } };
      const reply = await dynamo.send(new BatchGetItemCommand({ RequestItems })).catch(classify);
      return {
        rows: (reply.Responses?.[TableName] ?? []).map(rowOf),
        unprocessed: (reply.UnprocessedKeys?.[TableName]?.Keys ?? []).map(keyOf),
      };
    },

    async queryRows({ pk, from, to, limit }, after) {
      const query = new QueryCommand({
        TableName,
        ConsistentRead: true,
        KeyConditionExpression: 'pk = :pk AND sk BETWEEN :from AND :to',
        ExpressionAttributeValues: { ':pk': { S: pk }, ':from': { S: from }, ':to': { S: to } },
        ExclusiveStartKey: after === undefined ? undefined : keyItem({ pk, sk: after }),
        Limit: limit,
      });
      const reply = await dynamo.send(query).catch(classify);
      return { rows: (reply.Items ?? []).map(rowOf), last: reply.LastEvaluatedKey?.sk?.S };
    },

    async swapRow(row, expected) {
      const nobodyCameFirst = expected === null ? 'attribute_not_exists(pk)' : '#tag = :expected';
      // If a reply is lost the SDK sends the write again, and it must not fail against itself.
      const ownEarlierAttempt = '#tag = :tag';
      const put = new PutItemCommand({
        TableName,
        Item: rowItem(row),
        ConditionExpression: `${nobodyCameFirst} OR ${ownEarlierAttempt}`,
        ExpressionAttributeNames: { '#tag': 'tag' },
        ExpressionAttributeValues: {
          ':tag': { S: row.tag },
          ...(expected !== null && { ':expected': { S: expected } }),
        },
      });
      try {
        await dynamo.send(put);
        return true;
      } catch (error) {
        return (error as Error).name === 'ConditionalCheckFailedException' ? false : classify(error);
      }
    },

    async writeRows(writes) {
      const requests = writes.map((write) =>
        'data' in write
          ? { PutRequest: { Item: rowItem(write) } }
          : { DeleteRequest: { Key: keyItem(write) } },
      );
      const command = new BatchWriteItemCommand({ RequestItems: { [TableName]: requests } });
      const reply = await dynamo.send(command).catch(classify);
      return (reply.UnprocessedItems?.[TableName] ?? []).map(({ PutRequest, DeleteRequest }) =>
        PutRequest?.Item ? rowOf(PutRequest.Item) : keyOf(DeleteRequest?.Key as Item),
      );
    },
  };
}

function queueCalls(
  sqs: SQSClient,
  urls: Resources['queues'],
): Pick<AwsCalls, 'sendMessages' | 'countMessages' | 'redeliverAfter'> {
  return {
    async sendMessages(queue, messages) {
      const QueueUrl = urls[queue];
      const Entries = messages.map((message, index) => entryOf(message, index, QueueUrl.endsWith('.fifo')));
      const { Failed = [] } = await sqs
        .send(new SendMessageBatchCommand({ QueueUrl, Entries }))
        .catch(classify);
      const refused = Failed.find((failure) => OUR_FAULT.test(failure.Code ?? ''));
      if (refused)
        throw new Error(`SQS refused a message for the ${queue} queue: ${refused.Code}: ${refused.Message}`);
      return messages.filter((_, index) => Failed.some((failure) => failure.Id === String(index)));
    },

    async countMessages(queue) {
      // Delayed messages are left out: a producer that delays its own events has made them late itself.
      const names = ['ApproximateNumberOfMessages', 'ApproximateNumberOfMessagesNotVisible'] as const;
      const command = new GetQueueAttributesCommand({ QueueUrl: urls[queue], AttributeNames: [...names] });
      const { Attributes } = await sqs.send(command).catch(classify);
      return names.reduce((total, name) => total + Number(Attributes?.[name] ?? 0), 0);
    },

    async redeliverAfter(queue, redeliveries) {
      const Entries = redeliveries.map(({ receiptHandle, seconds }, index) => ({
        Id: String(index),
        ReceiptHandle: receiptHandle,
        VisibilityTimeout: seconds,
      }));
      await sqs
        .send(new ChangeMessageVisibilityBatchCommand({ QueueUrl: urls[queue], Entries }))
        .catch(classify);
    },
  };
}

function entryOf(message: Message, index: number, isFifo: boolean): SendMessageBatchRequestEntry {
  const { body, delaySeconds, fifo } = message;
  return {
    Id: String(index),
    MessageBody: body,
    DelaySeconds: delaySeconds,
    MessageAttributes: stampAttributes(message),
    ...(isFifo && { MessageGroupId: fifo?.group, MessageDeduplicationId: fifo?.id }),
  };
}

function keyItem({ pk, sk }: RowKey): Item {
  return { [ATTRIBUTES.partitionKey]: { S: pk }, [ATTRIBUTES.sortKey]: { S: sk } };
}

function keyOf(item: Item): RowKey {
  return { pk: item[ATTRIBUTES.partitionKey]?.S as string, sk: item[ATTRIBUTES.sortKey]?.S as string };
}

function rowItem(row: Row): Item {
  const item = keyItem(row);
  item.v = { N: String(FORMAT_VERSION) };
  item.data = { B: row.data };
  if (row.tag !== undefined) item.tag = { S: row.tag };
  if (row.expires !== undefined) item[ATTRIBUTES.expiry] = { N: String(row.expires) };
  return item;
}

function rowOf(item: Item): Row {
  if (!isReadableFormat(Number(item.v?.N))) {
    throw new Unavailable(
      `The table holds a row of format ${item.v?.N}, and this version of Mullion reads up to format ${FORMAT_VERSION}. ` +
        'Deploy the version that wrote it, or a later one.',
    );
  }
  const expires = item[ATTRIBUTES.expiry]?.N;
  return {
    ...keyOf(item),
    data: item.data?.B as Uint8Array,
    tag: item.tag?.S,
    expires: expires === undefined ? undefined : Number(expires),
  };
}
