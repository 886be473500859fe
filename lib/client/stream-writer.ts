import { setTimeout as sleep } from 'node:timers/promises';
import type { KinesisClient } from '@aws-sdk/client-kinesis';
import { recordFrom, type StreamRecord } from '../aws/stream.ts';
import { durationMs, positiveMs } from '../model/duration.ts';
import { ConfigError, messageOf, show } from '../model/errors.ts';
import { ApiError, type ApiOptions, backoffMs, LONGEST_TIMER_MS } from './api.ts';

export interface StreamOptions extends Pick<ApiOptions, 'credentials' | 'timeout' | 'retryFor'> {
  /** The ARN of the construct's stream. Events then go straight to Kinesis, and not through the API. */
  readonly stream: string;
  /** Default: one for the stream's region, with `credentials` or the SDK's usual ones. */
  readonly kinesis?: KinesisClient | undefined;
}

const STREAM_ARN = /^arn:[\w-]+:kinesis:([\w-]+):\d+:stream\/([\w.-]+)$/;

/** A quarter of what a shard takes in a second, so that a big parcel is spread over the shards. */
const RECORD_BYTES = 256 * 1024;

const PASSING =
  /Throughput|Throttl|LimitExceeded|Timeout|ECONN|EPIPE|ETIMEDOUT|EAI_AGAIN|ENET|EHOST|ENOTFOUND/;

/** Writes events to a Kinesis stream, trying again after passing failures. The SDK is loaded when it is first used. */
export class StreamWriter {
  readonly #options: StreamOptions;
  readonly #region: string;
  readonly #name: string;
  readonly #timeoutMs: number;
  readonly #retryForMs: number;
  #kinesis: Promise<KinesisClient> | undefined;

  constructor(options: StreamOptions, where = 'createProducer: stream') {
    const [, region, name] = STREAM_ARN.exec(options.stream) ?? [];
    if (region === undefined || name === undefined) {
      throw new ConfigError(
        `${where} is ${show(options.stream)}. Give a stream's ARN, as in arn:aws:kinesis:us-east-1:111122223333:stream/clicks.`,
      );
    }
    [this.#options, this.#region, this.#name] = [options, region, name];
    this.#timeoutMs = Math.min(positiveMs('timeout', options.timeout ?? '30s'), LONGEST_TIMER_MS);
    this.#retryForMs = durationMs('retryFor', options.retryFor ?? '1m');
  }

  /**
   * The same key and texts always make the same records, which count once however often they are written. They go
   * one at a time, since a full stream could otherwise take a later one first, and make the earlier one late.
   */
  async write(key: string, texts: readonly string[]): Promise<void> {
    for (const [part, body] of bodiesOf(texts).entries()) await this.#put(recordFrom(`${key}.${part}`, body));
  }

  async #put({ partitionKey, body }: StreamRecord): Promise<void> {
    const { PutRecordCommand } = await import('@aws-sdk/client-kinesis');
    const input = {
      StreamARN: this.#options.stream,
      StreamName: this.#name,
      PartitionKey: partitionKey,
      Data: Buffer.from(body),
    };
    const deadline = performance.now() + this.#retryForMs;
    for (let attempts = 1; ; attempts++) {
      try {
        await (await this.#client()).send(new PutRecordCommand(input));
        return;
      } catch (error) {
        const pause = backoffMs(attempts);
        if (!isPassing(error) || performance.now() + pause > deadline) throw this.#failure(error as Error);
        await sleep(pause);
      }
    }
  }

  #failure(cause: Error): ApiError {
    let fix = 'Check the ARN, the credentials and the network.';
    if (/Throughput/.test(cause.name)) fix = 'The stream is full. Give it more shards, or send less.';
    if (/AccessDenied/.test(cause.name)) fix = "Check that the credentials' role has grantSendEvents.";
    const problem = (messageOf(cause) || cause.name).replace(/\.$/, '');
    return new ApiError(`Writing to the stream ${this.#name} failed: ${problem}. ${fix}`, { cause });
  }

  async #client(): Promise<KinesisClient> {
    const { kinesis, credentials } = this.#options;
    if (kinesis !== undefined) return kinesis;
    this.#kinesis ??= Promise.all([
      import('@aws-sdk/client-kinesis'),
      import('@smithy/node-http-handler'),
    ]).then(([sdk, { NodeHttpHandler }]) => {
      // The SDK's default for Kinesis is HTTP/2, with a new connection for each call.
      const requestHandler = new NodeHttpHandler({
        requestTimeout: this.#timeoutMs,
        throwOnRequestTimeout: true,
      });
      return new sdk.KinesisClient({ region: this.#region, credentials, maxAttempts: 1, requestHandler });
    });
    return this.#kinesis;
  }
}

function isPassing(error: unknown): boolean {
  const { name, code, $metadata } = error as Error & {
    code?: string;
    $metadata?: { httpStatusCode?: number };
  };
  return PASSING.test(`${name} ${code}`) || ($metadata?.httpStatusCode ?? 0) >= 500;
}

/** Arrays of events. One that is bigger than a record should be goes alone. */
function bodiesOf(texts: readonly string[]): string[] {
  const groups: string[][] = [];
  let bytes = Infinity;
  for (const text of texts) {
    const size = Buffer.byteLength(text) + 1;
    if (bytes + size > RECORD_BYTES) {
      groups.push([]);
      bytes = 0;
    }
    groups.at(-1)?.push(text);
    bytes += size;
  }
  return groups.map((group) => `[${group.join()}]`);
}
