// How a stream's records are read, and how one that cannot be read is kept.
import type { KinesisStreamRecord } from 'aws-lambda';
import { FORMAT_VERSION, fitsInMessage, type Message } from '../../aws/calls.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { originIn } from '../../aws/stream.ts';
import type { Delivery } from '../../engine/digest.ts';
import { deaggregate } from '../../input/aggregate.ts';
import { textOfBytes } from '../../input/packed.ts';
import { SECOND } from '../../model/duration.ts';
import { Rejection } from '../../model/errors.ts';
import { START_OF_TIME } from '../../model/instant.ts';
import { isOrigin, stamped } from '../stored/messages.ts';
import type { Position } from '../stored/notes.ts';
import { isAfter } from '../stored/shards.ts';

export interface ShardRecord extends Position {
  readonly origin: string;
  /** False if its producer named its origin, and so may write it again. */
  readonly inSegment: boolean;
  /** In base64. */
  readonly data: string;
}

/** A record's own message, or one of those that the Kinesis Producer Library packed into it. */
export interface Part extends Delivery {
  /** Why it is not text, in which case the body is its base64. */
  readonly unreadable?: string;
}

/** The longest sequence number that is short enough for an origin. Those of Kinesis have 56 digits. */
const SEQUENCE_DIGITS = 90;

/** The records of an invocation are all from one shard. */
export function shardOf({ eventID }: KinesisStreamRecord): string {
  return eventID.slice(0, eventID.indexOf(':'));
}

/**
 * Those of an invocation's records that come after a position. Kinesis does not promise that arrival times rise,
 * and the frontier needs them to, so a record counts as sent no earlier than the one before it.
 */
export function recordsAfter(
  position: Position | undefined,
  records: readonly KinesisStreamRecord[],
): ShardRecord[] {
  let sentAt = position?.sentAt ?? START_OF_TIME;
  return records
    .filter(({ kinesis }) => isAfter(kinesis.sequenceNumber, position?.sequence))
    .map((record) => {
      const { sequenceNumber: sequence, approximateArrivalTimestamp, partitionKey, data } = record.kinesis;
      sentAt = Math.max(sentAt, Math.round(approximateArrivalTimestamp * SECOND));
      const named = namedBy(partitionKey);
      const origin = named ?? `${shardOf(record)}:${sequence.slice(-SEQUENCE_DIGITS)}`;
      return { sequence, sentAt, origin, inSegment: named === undefined, data };
    });
}

function namedBy(partitionKey: string | undefined): string | undefined {
  const origin = originIn(partitionKey ?? '');
  return isOrigin(origin) ? origin : undefined;
}

/** One that is written again may be packed with others than before, so its own name comes before its aggregate's. */
export function partsOf({ origin, sentAt, inSegment, data }: Omit<ShardRecord, 'sequence'>): Part[] {
  return deaggregate(Buffer.from(data, 'base64')).map(({ data: bytes, partitionKey }, index, all) => {
    const named = namedBy(partitionKey);
    const own = named ?? (all.length === 1 ? origin : `${origin}.${index}`);
    try {
      return { origin: own, sentAt, inSegment: inSegment && named === undefined, body: textOfBytes(bytes) };
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      const unreadable = `${error.message}. The event is the record's data in base64`;
      return { origin: own, sentAt, body: bytes.toString('base64'), unreadable };
    }
  });
}

/** A dead letter for a record that is not text, or is too big for SQS. */
export interface PackedLetter {
  readonly v: number;
  /** The record's data in base64, or the object in S3 that holds that as a JSON string. */
  readonly kinesisRecord: string | { readonly bucket: string; readonly key: string };
}

/** U+FFFD is refused too, since bytes that are not UTF-8 turn into it. */
export function suitsSqs(text: string): boolean {
  return text !== '' && !/[^\t\n\r -\ufffc\u{10000}-\u{10ffff}]/u.test(text);
}

/** A record as a message for the dead-letter queue. It opens nothing, since that may be what kills ingest. */
export async function letterFor(runtime: Runtime, { origin, sentAt, data }: ShardRecord): Promise<Message> {
  const letterWith = (body: string): Message => stamped({ origin, sentAt, body });
  const packed = (kinesisRecord: PackedLetter['kinesisRecord']): Message =>
    letterWith(JSON.stringify({ v: FORMAT_VERSION, kinesisRecord } satisfies PackedLetter));
  const text = Buffer.from(data, 'base64').toString();
  const letter = suitsSqs(text) ? letterWith(text) : packed(data);
  if (fitsInMessage(letter)) return letter;
  return packed(await runtime.aws.putObject(`records/${runtime.newId()}.json`, JSON.stringify(data)));
}
