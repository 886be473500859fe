// The user's own Kinesis stream, as a second source.
import { CustomResource, Duration, RemovalPolicy, Token } from 'aws-cdk-lib';
import { type Grant, type IGrantable, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import { Code, Function as LambdaFunction, Runtime, StartingPosition } from 'aws-cdk-lib/aws-lambda';
import { SqsDlq } from 'aws-cdk-lib/aws-lambda-event-sources';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { STREAM_BATCH } from '../aws/environment.ts';
import { exempt, exemptFromLint } from './exemptions.ts';
import type { Functions } from './functions.ts';
import type { WindowedAggregationProps } from './props.ts';

export interface StreamInput {
  readonly stream: IStream;
  /** The arrival time from which it is read, in Unix seconds. It may be a token. */
  readonly startSeconds: number | undefined;
}

const READING = ['ListShards', 'GetShardIterator', 'GetRecords', 'DescribeStreamSummary'];

/** Answers CloudFormation with the time at which it was first asked, which then stays the resource's id. */
const CLOCK_CODE = `exports.handler = async (event) => {
  const { RequestType, ResponseURL, StackId, RequestId, LogicalResourceId } = event;
  const PhysicalResourceId = RequestType === 'Delete' ? event.PhysicalResourceId : String(Math.floor(Date.now() / 1000));
  const body = JSON.stringify({ Status: 'SUCCESS', PhysicalResourceId, StackId, RequestId, LogicalResourceId });
  const reply = await fetch(ResponseURL, { method: 'PUT', body: Buffer.from(body) });
  if (!reply.ok) throw new Error('CloudFormation answered ' + reply.status);
};`;

export function streamInputOf(scope: Construct, props: WindowedAggregationProps): StreamInput | undefined {
  const { stream, startFrom = 'oldest' } = props;
  if (stream === undefined) return undefined;
  if (startFrom === 'oldest') return { stream, startSeconds: undefined };
  if (startFrom === 'newest')
    return { stream, startSeconds: deployTime(new Construct(scope, 'Start'), stream) };
  return { stream, startSeconds: Math.floor(startFrom.getTime() / 1000) };
}

/**
 * Lambda's own LATEST starts at some moment in the minutes after a deploy, and tells no one which. The watermark
 * must know, so the newest record is named by a time. A time from synthesis would change with every deploy.
 */
function deployTime(scope: Construct, stream: IStream): number {
  const logGroup = new LogGroup(scope, 'Logs', {
    retention: RetentionDays.ONE_MONTH,
    removalPolicy: RemovalPolicy.DESTROY,
  });
  const role = new Role(scope, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
  logGroup.grantWrite(role);
  const clock = new LambdaFunction(scope, 'Function', {
    description: 'Tells Mullion when its stream was first read',
    runtime: Runtime.NODEJS_24_X,
    code: Code.fromInline(CLOCK_CODE),
    handler: 'index.handler',
    timeout: Duration.seconds(30),
    role,
    logGroup,
  });
  exemptFromLint(clock, 'W3005');
  exempt(clock, 'L1', 'The runtime is pinned to the one that this version of Mullion is written for.');
  const time = new CustomResource(scope, 'Time', {
    serviceToken: clock.functionArn,
    properties: { Stream: stream.streamArn },
  });
  return Token.asNumber(time.ref);
}

export function attachStream(
  { stream, startSeconds }: StreamInput,
  functions: Functions,
  deadLetters: IQueue,
): void {
  grantOn(stream, functions.http, ['PutRecords'], 'GenerateDataKey');
  grantOn(stream, functions.watermark, READING, 'Decrypt');
  // Lambda names these two among the rights that it wants before it will make the mapping.
  grantOn(stream, functions.ingest, [...READING, 'DescribeStream', 'ListStreams'], 'Decrypt');
  // The rest is as Lambda has it by default: one batch of a shard at a time, tried again until it succeeds.
  // Ingest keeps its own place in each shard, so it needs neither bisection nor partial responses.
  functions.ingest.addEventSourceMapping('Stream', {
    eventSourceArn: stream.streamArn,
    batchSize: STREAM_BATCH.size,
    maxBatchingWindow: Duration.seconds(STREAM_BATCH.windowSeconds),
    startingPosition:
      startSeconds === undefined ? StartingPosition.TRIM_HORIZON : StartingPosition.AT_TIMESTAMP,
    startingPositionTimestamp: startSeconds,
    // Lambda would otherwise pass over a record that has expired, or is too big for it, in silence.
    onFailure: new SqsDlq(deadLetters),
  });
}

/** The Kinesis Producer Library lists the shards, to pack records by shard. */
export function grantPutRecords(stream: IStream, grantee: IGrantable): Grant {
  return grantOn(stream, grantee, ['PutRecord', 'PutRecords', 'ListShards'], 'GenerateDataKey');
}

function grantOn(stream: IStream, grantee: IGrantable, calls: readonly string[], keyCall: string): Grant {
  const grant = stream.grant(grantee, ...calls.map((call) => `kinesis:${call}`));
  return stream.encryptionKey ? grant.combine(stream.encryptionKey.grant(grantee, `kms:${keyCall}`)) : grant;
}
