import type { S3Client } from '@aws-sdk/client-s3';
import type { SQSClient } from '@aws-sdk/client-sqs';
import type { Pointer } from '../model/records.ts';
import { isLoopback, regionOf } from './url.ts';

export interface Clients {
  /** Default: one for the queue's region, with the SDK's usual credentials. */
  readonly sqs?: SQSClient | undefined;
  /** Fetches the records that were too big for SQS. The default is made the same way, when first needed. */
  readonly s3?: S3Client | undefined;
}

/** The SDK has no timeout of its own. This one outlasts a long poll. */
const REQUEST_HANDLER = { connectionTimeout: 5000, requestTimeout: 40_000, throwOnRequestTimeout: true };

interface ClientConfig {
  readonly region: string | undefined;
  readonly requestHandler: typeof REQUEST_HANDLER;
  readonly endpoint?: string;
  readonly credentials?: { accessKeyId: string; secretAccessKey: string };
}

/** A message cannot be made into a record. */
class RecordError extends Error {
  override readonly name = 'RecordError';
}

function parseRecord(body: string): Partial<Pointer> {
  try {
    const record = JSON.parse(body) as Partial<Pointer>;
    if (typeof record.id === 'string') return record;
  } catch {
    // Refused below. The parser's complaint would quote the message.
  }
  throw new RecordError(
    "A message is not one of Mullion's records. Read the results, late or rejected queue.",
  );
}

/** The way to one queue, and to the bucket beside it. Each SDK is loaded only if it is used. */
export class Connection {
  readonly #config: ClientConfig;
  readonly #given: Clients;
  #sqs: Promise<SQSClient> | undefined;
  #s3: Promise<S3Client> | undefined;

  constructor(queue: URL | undefined, given: Clients = {}) {
    this.#given = given;
    this.#config = { region: queue && regionOf(queue), requestHandler: REQUEST_HANDLER };
    if (queue === undefined || !isLoopback(queue)) return;
    // An emulator serves SQS and S3 at one endpoint, and needs no account.
    const endpoint = new URL(queue.origin);
    if (endpoint.hostname.endsWith('.localhost')) endpoint.hostname = '127.0.0.1';
    const standIn = { accessKeyId: 'local', secretAccessKey: 'local' };
    this.#config = {
      ...this.#config,
      region: this.#config.region ?? (process.env.AWS_REGION || 'us-east-1'),
      endpoint: endpoint.origin,
      credentials: process.env.AWS_ACCESS_KEY_ID ? undefined : standIn,
    };
  }

  async sqs(): Promise<SQSClient> {
    if (this.#given.sqs !== undefined) return this.#given.sqs;
    this.#sqs ??= import('@aws-sdk/client-sqs').then((sdk) => new sdk.SQSClient(this.#config));
    return this.#sqs;
  }

  /** The JSON of the whole record that a message holds or points at. */
  async resolve(body: string): Promise<string> {
    const record = parseRecord(body);
    if (record.s3 === undefined || 'value' in record) return body;
    const { bucket, key } = record.s3;
    const sdk = await import('@aws-sdk/client-s3');
    const forcePathStyle = this.#config.endpoint === undefined ? undefined : true;
    if (this.#given.s3 === undefined) {
      this.#s3 ??= Promise.resolve(new sdk.S3Client({ ...this.#config, forcePathStyle }));
    }
    const s3 = this.#given.s3 ?? ((await this.#s3) as S3Client);
    try {
      const { Body } = await s3.send(new sdk.GetObjectCommand({ Bucket: bucket, Key: key }));
      return (await Body?.transformToString()) as string;
    } catch (cause) {
      throw new RecordError(
        `The record ${record.id} is at s3://${bucket}/${key}, which could not be read (${String(cause)}). ` +
          'grantConsumeResults and grantConsumeLateAndRejected allow that.',
        { cause },
      );
    }
  }

  /** Closes the clients that it made. */
  async close(): Promise<void> {
    (await this.#sqs)?.destroy();
    (await this.#s3)?.destroy();
  }
}
