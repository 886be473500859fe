import type { SQSRecord } from 'aws-lambda';
import { Fingerprint } from '../model/fingerprint.ts';
import { forEachConcurrently, inGroupsOf, untilDone } from './bulk.ts';
import { type Message, QUOTAS } from './calls.ts';
import type { QueueName } from './environment.ts';
import type { Runtime } from './runtime.ts';

/** Room for a stamp, with its attribute's name and type. */
const STAMP_BYTES = 256;

/** The longest body that we send. */
export const MAX_BODY_BYTES = QUOTAS.messageBytes - STAMP_BYTES;

/** Fills calls in order, up to SQS's count and size. `apart` may ask for a new call sooner. */
export function packCalls<Item extends { readonly body: string }>(
  items: readonly Item[],
  apart: (item: Item, call: readonly Item[]) => boolean = () => false,
): Item[][] {
  const calls: Item[][] = [];
  let bytes = 0;
  for (const item of items) {
    const size = Buffer.byteLength(item.body) + STAMP_BYTES;
    const call = calls.at(-1);
    bytes += size;
    if (call && call.length < QUOTAS.messagesPerCall && bytes <= QUOTAS.messageBytes && !apart(item, call)) {
      call.push(item);
    } else {
      calls.push([item]);
      bytes = size;
    }
  }
  return calls;
}

/** Sends one call's worth, and again whatever SQS fails. */
export function sendCall(runtime: Runtime, queue: QueueName, messages: readonly Message[]): Promise<void> {
  return untilDone(runtime, `sending to the ${queue} queue`, messages, (left) =>
    runtime.aws.sendMessages(queue, left),
  );
}

/** Sends messages in no particular order. */
export function sendMessages(
  runtime: Runtime,
  queue: QueueName,
  messages: readonly Message[],
): Promise<void> {
  return forEachConcurrently(packCalls(messages), (call) => sendCall(runtime, queue, call));
}

export function receiveCount(record: SQSRecord): number {
  return Number(record.attributes.ApproximateReceiveCount);
}

/**
 * Asks for records to come again after between half and all of `seconds`. The spread breaks a batch up,
 * so that a message that spoils its batch does not keep the same company. It is only a request: if it
 * fails, the queue's own timeout serves.
 */
export async function scatter(
  runtime: Runtime,
  queue: QueueName,
  records: readonly SQSRecord[],
  seconds: (record: SQSRecord) => number,
): Promise<void> {
  const redeliveries = records.map((record) => {
    const chance =
      (new Fingerprint().reset().text(record.messageId).integer(receiveCount(record)).high >>> 0) / 2 ** 32;
    return { receiptHandle: record.receiptHandle, seconds: Math.ceil((seconds(record) * (1 + chance)) / 2) };
  });
  await forEachConcurrently(inGroupsOf(QUOTAS.messagesPerCall, redeliveries), (group) =>
    runtime.aws.redeliverAfter(queue, group),
  ).catch(() => undefined);
}

export const MAX_BACKOFF_SECONDS = 180;

/** After a failure, brings records back sooner than the visibility timeout would, and later each time. */
export function backOff(runtime: Runtime, queue: QueueName, records: readonly SQSRecord[]): Promise<void> {
  return scatter(runtime, queue, records, (record) =>
    Math.min(2 ** receiveCount(record), MAX_BACKOFF_SECONDS),
  );
}
