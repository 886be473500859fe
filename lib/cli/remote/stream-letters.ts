// The dead letters that come from a stream, and are not simply a message for the input queue.
import { gzipSync } from 'node:zlib';
import { fitsInMessage, type Message } from '../../aws/calls.ts';
import { MAX_BODY_BYTES } from '../../aws/queues.ts';
import type { Connection } from '../../client/connection.ts';
import type { Delivery } from '../../engine/digest.ts';
import { RequestError, readRequest } from '../../input/http/request.ts';
import { stamped } from '../../protocol/stored/messages.ts';
import { type PackedLetter, partsOf, suitsSqs } from '../../protocol/stream/records.ts';

const PACKED = /^\{"v":\d+,"kinesisRecord":/;

/** Whether it is Lambda's own report of records that it could not hand over. That holds only their place. */
export function isLambdaReport({ body }: Delivery): boolean {
  return body.startsWith('{"requestContext":') && body.includes('"KinesisBatchInfo":');
}

/** The messages in a record that was not plain text, or was too big for SQS. Undefined for any other letter. */
export async function unpackLetter(
  letter: Delivery,
  connection: Connection,
): Promise<Message[] | 'too big' | undefined> {
  if (!PACKED.test(letter.body)) return undefined;
  const { kinesisRecord: record } = JSON.parse(letter.body) as PackedLetter;
  const data: string =
    typeof record === 'string'
      ? record
      : JSON.parse(await connection.resolve(JSON.stringify({ id: letter.origin, s3: record })));
  try {
    return partsOf({ ...letter, inSegment: false, data }).flatMap(messagesOf);
  } catch (error) {
    if (error instanceof RequestError) return 'too big';
    throw error;
  }
}

/** Ingest opens base64 of gzip, so that carries what SQS would refuse. What is still too big is cut up. */
function messagesOf(part: Delivery): Message[] {
  if (suitsSqs(part.body) && fitsInMessage(stamped(part))) return [stamped(part)];
  const gzipped = gzipSync(part.body);
  const packed = stamped({ ...part, body: gzipped.toString('base64') });
  if (fitsInMessage(packed)) return [packed];
  return readRequest(gzipped, MAX_BODY_BYTES).messages.map((body, nth) =>
    stamped({ ...part, origin: `${part.origin}.${nth}`, body }),
  );
}
