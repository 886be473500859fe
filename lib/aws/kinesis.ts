import {
  DescribeStreamSummaryCommand,
  GetRecordsCommand,
  GetShardIteratorCommand,
  type GetShardIteratorInput,
  type KinesisClient,
  ListShardsCommand,
  PutRecordsCommand,
} from '@aws-sdk/client-kinesis';
import { HOUR } from '../model/duration.ts';
import { classify } from './failures.ts';
import type { ShardStart, StreamCalls } from './stream.ts';

/** An iterator lasts five minutes, and no longer than its shard. */
const ITERATOR_GONE = /^(ExpiredIterator|InvalidArgument|ResourceNotFound)Exception$/;

/** The calls to one stream, made through the real SDK. */
export function kinesisCalls(kinesis: KinesisClient, StreamARN: string): StreamCalls {
  // AWS needs the ARN for a stream in another account, and kinesalite knows only names.
  const stream = { StreamARN, StreamName: StreamARN.slice(StreamARN.indexOf('/') + 1) };
  return {
    async listShards(NextToken) {
      // A token must come alone: AWS refuses it beside a name or an ARN.
      const list = new ListShardsCommand(NextToken === undefined ? stream : { NextToken });
      const reply = await kinesis.send(list).catch(classify);
      const shards = (reply.Shards ?? []).map(({ ShardId, SequenceNumberRange, HashKeyRange: range }) => ({
        id: ShardId as string,
        open: !SequenceNumberRange?.EndingSequenceNumber,
        keys: [BigInt(range?.StartingHashKey as string), BigInt(range?.EndingHashKey as string)] as const,
      }));
      return { shards, next: reply.NextToken };
    },

    async openShard(ShardId, start) {
      const open = new GetShardIteratorCommand({ ...stream, ShardId, ...iteratorAt(start) });
      return (await kinesis.send(open).catch(classify)).ShardIterator as string;
    },

    async peekShard(ShardIterator) {
      try {
        const page = await kinesis.send(new GetRecordsCommand({ StreamARN, ShardIterator, Limit: 1 }));
        return {
          arrivedAt: page.Records?.[0]?.ApproximateArrivalTimestamp?.getTime(),
          caughtUp: page.MillisBehindLatest === 0,
          next: page.NextShardIterator,
        };
      } catch (error) {
        return ITERATOR_GONE.test((error as Error).name) ? undefined : classify(error);
      }
    },

    async putRecords(records) {
      const Records = records.map(({ partitionKey, body }) => ({
        PartitionKey: partitionKey,
        Data: Buffer.from(body),
      }));
      const reply = await kinesis.send(new PutRecordsCommand({ ...stream, Records })).catch(classify);
      return records.filter((_, index) => reply.Records?.[index]?.SequenceNumber === undefined);
    },

    async streamRetention() {
      const reply = await kinesis.send(new DescribeStreamSummaryCommand(stream)).catch(classify);
      return (reply.StreamDescriptionSummary?.RetentionPeriodHours as number) * HOUR;
    },
  };
}

function iteratorAt({ after, from }: ShardStart): Omit<GetShardIteratorInput, 'ShardId'> {
  if (from !== undefined) return { ShardIteratorType: 'AT_TIMESTAMP', Timestamp: new Date(from) };
  if (after === undefined) return { ShardIteratorType: 'TRIM_HORIZON' };
  return { ShardIteratorType: 'AFTER_SEQUENCE_NUMBER', StartingSequenceNumber: after };
}
