// A Kinesis stream on kinesalite, and what Lambda's event source mapping does with one.
import {
  CreateStreamCommand,
  DeleteStreamCommand,
  DescribeStreamSummaryCommand,
  GetRecordsCommand,
  type KinesisClient,
} from '@aws-sdk/client-kinesis';
import type { KinesisStreamRecord } from 'aws-lambda';
import { STREAM_BATCH } from '../aws/environment.ts';
import { REAL_TIME } from '../aws/real-time.ts';
import type { Runtime } from '../aws/runtime.ts';
import { listShards } from '../aws/stream.ts';
import { SECOND } from '../model/duration.ts';

/** More than one, so that what runs locally meets records that come out of order. */
const SHARDS = 2;

const nameOf = (arn: string): string => arn.slice(arn.indexOf('/') + 1);

/** Gives the stream's ARN. */
export async function createStream(kinesis: KinesisClient, StreamName: string): Promise<string> {
  await kinesis.send(new CreateStreamCommand({ StreamName, ShardCount: SHARDS }));
  for (;;) {
    const { StreamDescriptionSummary: made } = await kinesis.send(
      new DescribeStreamSummaryCommand({ StreamName }),
    );
    if (made?.StreamStatus === 'ACTIVE') return made.StreamARN as string;
    await REAL_TIME.sleep(1);
  }
}

export async function deleteStream(kinesis: KinesisClient, arn: string): Promise<void> {
  await kinesis.send(new DeleteStreamCommand({ StreamName: nameOf(arn) }));
}

/** Keeps a checkpoint in each shard. */
export class ShardPoller {
  readonly #kinesis: KinesisClient;
  readonly #checkpoints = new Map<string, string>();

  constructor(kinesis: KinesisClient) {
    this.#kinesis = kinesis;
  }

  /** Offers each shard's next batch, if it has one, and tells how many records that was. Failures are thrown last. */
  async poll(
    runtime: Runtime,
    invoke: (records: KinesisStreamRecord[]) => Promise<unknown>,
  ): Promise<number> {
    const failures: unknown[] = [];
    let count = 0;
    for (const { id } of await listShards(runtime)) {
      const records = await this.#read(runtime, id);
      const last = records.at(-1);
      if (last === undefined) continue;
      await invoke(records).then(
        () => this.#checkpoints.set(id, last.kinesis.sequenceNumber),
        (error: unknown) => failures.push(error),
      );
      count += records.length;
    }
    if (failures.length > 0) throw failures[0];
    return count;
  }

  async #read({ aws }: Runtime, shard: string): Promise<KinesisStreamRecord[]> {
    const ShardIterator = await aws.openShard(shard, { after: this.#checkpoints.get(shard) });
    const { Records = [] } = await this.#kinesis.send(
      new GetRecordsCommand({ ShardIterator, Limit: STREAM_BATCH.size }),
    );
    return Records.map(
      ({ SequenceNumber, PartitionKey, Data, ApproximateArrivalTimestamp }) =>
        ({
          eventSource: 'aws:kinesis',
          eventID: `${shard}:${SequenceNumber}`,
          kinesis: {
            partitionKey: PartitionKey,
            sequenceNumber: SequenceNumber,
            data: Buffer.from(Data ?? []).toString('base64'),
            approximateArrivalTimestamp: Number(ApproximateArrivalTimestamp) / SECOND,
          },
        }) as KinesisStreamRecord,
    );
  }
}
