import {
  ChangeMessageVisibilityBatchCommand,
  GetQueueAttributesCommand,
  type SQSClient,
} from '@aws-sdk/client-sqs';
import type { SQSRecord } from 'aws-lambda';
import { deleteRecords, receiveRecords } from '../aws/polling.ts';
import { SECOND } from '../model/duration.ts';

const FOLLOWING_WAIT_SECONDS = 20;

/**
 * A poll can come back empty with messages waiting, the more so the shorter it is. So a queue is taken for empty
 * when two polls in a row and its count agree, or when all of these have found nothing.
 */
const DOUBTING_WAITS_SECONDS = [1, 1, 2, 4, 4, 8] as const;

/** While messages are in hand, they are kept hidden for this long at a time. */
const LEASE_SECONDS = 30;

/** Handles up to ten messages, and adds to `done` each that may be deleted. */
export type Take = (records: readonly SQSRecord[], done: Set<SQSRecord>) => Promise<void>;

/**
 * Feeds a queue to `take`, and deletes what it has done and nothing else. The rest comes again: at once if
 * the loop is ending, and otherwise when its visibility timeout is up.
 */
export async function consume(
  sqs: SQSClient,
  url: string,
  take: Take,
  {
    signal,
    untilEmpty,
  }: { readonly signal?: AbortSignal | undefined; readonly untilEmpty?: boolean | undefined },
): Promise<void> {
  let emptyPolls = 0;
  while (!signal?.aborted) {
    const waitSeconds = untilEmpty ? DOUBTING_WAITS_SECONDS[emptyPolls] : FOLLOWING_WAIT_SECONDS;
    if (waitSeconds === undefined) return;
    const records = await receiveRecords(sqs, url, waitSeconds, signal).catch((error: unknown) => {
      if (signal?.aborted) return [];
      throw error;
    });
    emptyPolls = records.length === 0 ? emptyPolls + 1 : 0;
    if (untilEmpty && emptyPolls >= 2 && (await countsNoneWaiting(sqs, url))) return;

    const done = new Set<SQSRecord>();
    let renewal: Promise<void> | undefined;
    const renew = (): void => {
      renewal = hide(sqs, url, records, LEASE_SECONDS);
    };
    const lease = setInterval(renew, (LEASE_SECONDS / 3) * SECOND);
    let isEnding = true;
    try {
      await take(records, done);
      isEnding = signal?.aborted === true;
    } finally {
      clearInterval(lease);
      await renewal;
      await deleteRecords(sqs, url, [...done]);
      const rest = records.filter((record) => !done.has(record));
      if (isEnding) await hide(sqs, url, rest, 0);
    }
  }
}

/** False too if the count cannot be had, as by a role that may only receive and delete. */
async function countsNoneWaiting(sqs: SQSClient, url: string): Promise<boolean> {
  const count = new GetQueueAttributesCommand({
    QueueUrl: url,
    AttributeNames: ['ApproximateNumberOfMessages'],
  });
  const reply = await sqs.send(count).catch(() => undefined);
  return reply?.Attributes?.ApproximateNumberOfMessages === '0';
}

/** Only a request: if it fails, the messages come again by the queue's own timeout. */
export async function hide(
  sqs: SQSClient,
  url: string,
  records: readonly SQSRecord[],
  seconds: number,
): Promise<void> {
  if (records.length === 0) return;
  const Entries = records.map(({ receiptHandle }, index) => ({
    Id: String(index),
    ReceiptHandle: receiptHandle,
    VisibilityTimeout: seconds,
  }));
  await sqs.send(new ChangeMessageVisibilityBatchCommand({ QueueUrl: url, Entries })).catch(() => undefined);
}
