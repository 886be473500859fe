import type { QueueName } from './environment.ts';
import type { StreamCalls } from './stream.ts';

export interface RowKey {
  readonly pk: string;
  readonly sk: string;
}

/** Every row has this one form. What `data` holds is told where each kind is declared, in `lib/protocol/stored`. */
export interface Row extends RowKey {
  readonly data: Uint8Array;
  /** What conditional writes compare. Rows that are written blind have none. */
  readonly tag?: string | undefined;
  /** When DynamoDB may reclaim the row, in Unix seconds of the wall clock. */
  readonly expires?: number | undefined;
}

/** A put, or for a bare key a delete. */
export type RowWrite = Row | RowKey;

export interface Range {
  readonly pk: string;
  /** Both bounds are inclusive, and `from` is not past `to`. */
  readonly from: string;
  readonly to: string;
  readonly limit?: number | undefined;
}

export interface Message {
  readonly body: string;
  /** Sent as the message attribute named by STAMP_ATTRIBUTE. */
  readonly stamp?: string;
  readonly delaySeconds?: number;
  /** Used if the queue is FIFO. */
  readonly fifo?: { readonly group: string; readonly id: string };
}

export interface Redelivery {
  readonly receiptHandle: string;
  readonly seconds: number;
}

/**
 * All that Mullion asks of AWS. Each method is exactly one call, with its partial failures and short
 * pages left showing, so that the code above it is the same on AWS and in the simulation.
 */
export interface AwsCalls extends StreamCalls {
  /** BatchGetItem. A key in neither list is absent. */
  getRows(keys: readonly RowKey[], consistent: boolean): Promise<{ rows: Row[]; unprocessed: RowKey[] }>;
  /** A consistent Query, from past the sort key `after`. Only a missing `last` means the end. */
  queryRows(range: Range, after: string | undefined): Promise<{ rows: Row[]; last: string | undefined }>;
  /** PutItem, if the stored tag is `expected` (null: if there is no row) or is already the new one. */
  swapRow(row: Row & { readonly tag: string }, expected: string | null): Promise<boolean>;
  /** BatchWriteItem. Resolves to the writes that were left unprocessed. */
  writeRows(writes: readonly RowWrite[]): Promise<RowWrite[]>;
  /** SendMessageBatch. Resolves to the messages that failed and are worth sending again. */
  sendMessages(queue: QueueName, messages: readonly Message[]): Promise<Message[]>;
  /** GetQueueAttributes: about how many messages are waiting or in flight. */
  countMessages(queue: QueueName): Promise<number>;
  /** ChangeMessageVisibilityBatch. Entries that fail keep the queue's own timeout. */
  redeliverAfter(queue: QueueName, redeliveries: readonly Redelivery[]): Promise<void>;
  /** PutObject. */
  putObject(key: string, body: string): Promise<{ bucket: string; key: string }>;
}

/** AWS would not take a sound request. Waiting may fix it, and no message is to blame. */
export class Unavailable extends Error {
  override readonly name = 'Unavailable';
}

/** The layout of rows and of our own messages. Data with a higher number is refused, not misread. */
export const FORMAT_VERSION = 2;

export function isReadableFormat(version: number): boolean {
  return version >= 1 && version <= FORMAT_VERSION;
}

export const STAMP_ATTRIBUTE = 'mullion';

/** The stamp in the form that the SDK sends. */
export function stampAttributes({
  stamp,
}: Message): Record<string, { DataType: string; StringValue: string }> | undefined {
  return stamp === undefined ? undefined : { [STAMP_ATTRIBUTE]: { DataType: 'String', StringValue: stamp } };
}

/** SQS counts an attribute's name, type and value with the body. */
export function fitsInMessage({ body, stamp }: Message): boolean {
  return Buffer.byteLength(`${body}${STAMP_ATTRIBUTE}String${stamp}`) <= QUOTAS.messageBytes;
}

/** AWS's quotas for one call. */
export const QUOTAS = {
  rowsPerGet: 100,
  rowsPerWrite: 25,
  rowBytes: 400 * 1024,
  messagesPerCall: 10,
  /** For one message, and for all the messages of one call together. */
  messageBytes: 1024 * 1024,
} as const;
