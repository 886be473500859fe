// What Lambda's event source does on AWS, for the places that have to do it themselves.
import {
  DeleteMessageBatchCommand,
  type Message,
  ReceiveMessageCommand,
  type SQSClient,
} from '@aws-sdk/client-sqs';
import type { SQSRecord } from 'aws-lambda';
import { forEachConcurrently, inGroupsOf } from './bulk.ts';
import { QUOTAS } from './calls.ts';

/** Up to ten messages, in the form in which Lambda hands them over. */
export async function receiveRecords(
  sqs: SQSClient,
  url: string,
  waitSeconds = 0,
  abortSignal?: AbortSignal,
): Promise<SQSRecord[]> {
  const receive = new ReceiveMessageCommand({
    QueueUrl: url,
    MaxNumberOfMessages: QUOTAS.messagesPerCall,
    WaitTimeSeconds: waitSeconds,
    MessageSystemAttributeNames: ['All'],
    MessageAttributeNames: ['All'],
  });
  const { Messages = [] } = await sqs.send(receive, { abortSignal });
  return Messages.map(recordOf);
}

export async function deleteRecords(
  sqs: SQSClient,
  url: string,
  records: readonly SQSRecord[],
): Promise<void> {
  await forEachConcurrently(inGroupsOf(QUOTAS.messagesPerCall, records), async (group) => {
    const Entries = group.map(({ receiptHandle }, index) => ({
      Id: String(index),
      ReceiptHandle: receiptHandle,
    }));
    // One that fails is delivered again, which every reader here allows for.
    await sqs.send(new DeleteMessageBatchCommand({ QueueUrl: url, Entries }));
  });
}

function recordOf(message: Message): SQSRecord {
  const attributes = Object.entries(message.MessageAttributes ?? {}).map(
    ([name, { StringValue, DataType }]) => [name, { stringValue: StringValue, dataType: DataType }],
  );
  return {
    messageId: message.MessageId,
    receiptHandle: message.ReceiptHandle,
    body: message.Body,
    attributes: message.Attributes,
    messageAttributes: Object.fromEntries(attributes),
  } as SQSRecord;
}
