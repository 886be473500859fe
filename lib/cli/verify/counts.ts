import { setTimeout as sleep } from 'node:timers/promises';
import { GetQueueAttributesCommand, SendMessageCommand, type SQSClient } from '@aws-sdk/client-sqs';
import { deleteRecords, receiveRecords } from '../../aws/polling.ts';
import type { Reading } from './judge.ts';

const STEP_MS = 500;
const MESSAGES_PER_STEP = 5;

/**
 * Fills a queue for a third of the time, and then empties it, reading its count after each step. Nothing else
 * uses that queue, so the truth is known. Messages are told apart by body, as SQS may deliver one twice.
 */
export async function readCounts(
  sqs: SQSClient,
  QueueUrl: string,
  forMs: number,
  signal: AbortSignal,
): Promise<Reading[]> {
  const AttributeNames = ['ApproximateNumberOfMessages', 'ApproximateNumberOfMessagesNotVisible'] as const;
  const held = new Set<string>();
  const readings: Reading[] = [];
  for (const startedAt = Date.now(); Date.now() < startedAt + forMs; await sleep(STEP_MS, null, { signal })) {
    if (Date.now() < startedAt + forMs / 3) {
      for (let nth = 0; nth < MESSAGES_PER_STEP; nth++) {
        const MessageBody = String(held.size);
        await sqs.send(new SendMessageCommand({ QueueUrl, MessageBody }));
        held.add(MessageBody);
      }
    } else {
      const records = await receiveRecords(sqs, QueueUrl);
      await deleteRecords(sqs, QueueUrl, records);
      for (const { body } of records) held.delete(body);
    }
    const reply = await sqs.send(
      new GetQueueAttributesCommand({ QueueUrl, AttributeNames: [...AttributeNames] }),
    );
    const count = AttributeNames.reduce((total, name) => total + Number(reply.Attributes?.[name]), 0);
    readings.push({ at: Date.now(), count, truth: held.size });
  }
  return readings;
}
