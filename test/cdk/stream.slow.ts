import { AccountRootPrincipal, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Stream, StreamEncryption } from 'aws-cdk-lib/aws-kinesis';
import { AwsSolutionsChecks } from 'cdk-nag';
import { beforeAll, describe, expect, test } from 'vitest';
import { add, flat, newStack, synth } from './synth.ts';

const READ = ['DescribeStreamSummary', 'GetRecords', 'GetShardIterator', 'ListShards'].map(
  (call) => `kinesis:${call}`,
);

function withStream(props = {}, streamProps = {}) {
  const stack = newStack();
  return add({ stream: new Stream(stack, 'Events', streamProps), ...props }, stack);
}

const mappingOf = ({ properties }) =>
  Object.values(properties('Lambda::EventSourceMapping')).find(({ StartingPosition }) => StartingPosition);

const environmentOf = ({ properties }) =>
  JSON.parse(
    flat(properties('Lambda::Function').IngestFunction.Environment.Variables.MULLION_ENVIRONMENT).replace(
      '<StartTime>',
      '1234',
    ),
  );

test('without a stream, the template says nothing of Kinesis', () => {
  expect(JSON.stringify(synth(add()).template)).not.toMatch(/kinesis|StreamRetention/i);
});

describe('with an encrypted stream', () => {
  let made: ReturnType<typeof synth>;
  beforeAll(() => {
    const clicks = withStream({ api: false }, { encryption: StreamEncryption.KMS });
    clicks.grantSendEvents(new Role(clicks.node.scope, 'Sender', { assumedBy: new AccountRootPrincipal() }));
    clicks.grantSendEvents(new ServicePrincipal('sns.amazonaws.com'));
    made = synth(clicks);
  });

  test('ingest reads it from its oldest record, in order, and gives up on nothing', () => {
    const { EventSourceArn, FunctionName, DestinationConfig, ...settings } = mappingOf(made);
    expect([EventSourceArn, FunctionName, DestinationConfig.OnFailure.Destination].map(flat)).toEqual([
      '<Events>',
      '<IngestFunction>',
      '<DeadLetter>',
    ]);
    expect(settings).toEqual({
      BatchSize: 10_000,
      MaximumBatchingWindowInSeconds: 4,
      StartingPosition: 'TRIM_HORIZON',
    });
    expect(environmentOf(made)).toMatchObject({
      resources: { stream: '<Events>' },
      settings: { stream: { arn: '<Events>' } },
    });
  });

  test.each([
    ['HttpRole', ['kinesis:PutRecords'], ['kms:GenerateDataKey']],
    ['IngestRole', ['kinesis:DescribeStream', ...READ, 'kinesis:ListStreams'], ['kms:Decrypt']],
    ['WatermarkRole', READ, ['kms:Decrypt']],
    ['FireRole', undefined, undefined],
    ['Sender', ['kinesis:ListShards', 'kinesis:PutRecord', 'kinesis:PutRecords'], ['kms:GenerateDataKey']],
  ])('%s may do only what it needs', (role, onStream, onKey) => {
    const rights = made.rightsOf(role);
    expect([rights['<Events>'], rights['<EventsKey>']]).toEqual([onStream, onKey]);
  });

  test('the http function keeps the queue, which its old code uses during the deploy that adds the stream', () => {
    expect(made.rightsOf('HttpRole')['<Input>']).toContain('sqs:SendMessage');
  });

  test('a service is let in to the queue alone', () => {
    expect(made.properties('Kinesis::ResourcePolicy')).toEqual({});
  });

  test('an alarm goes off when unread records have used half of the retention', () => {
    expect(made.properties('CloudWatch::Alarm').AlarmsStreamExpiring).toMatchObject({
      MetricName: 'StreamRetentionUsed',
      Statistic: 'Maximum',
      Threshold: 50,
    });
  });
});

test('the newest record is named by the time of the deploy, to Lambda and to the watermark alike', () => {
  const clicks = withStream({ startFrom: 'newest' });
  const made = synth(clicks);
  expect(mappingOf(made).StartingPosition).toBe('AT_TIMESTAMP');
  expect(flat(mappingOf(made).StartingPositionTimestamp)).toBe('<StartTime>');
  expect(environmentOf(made).settings.stream.startAt).toBe(1_234_000);
  expect(new AwsSolutionsChecks().validateScope(clicks).violations).toEqual([]);
});

test('a start may be a time of your own', () => {
  const made = synth(withStream({ startFrom: new Date(1_700_000_000_500) }));
  expect(mappingOf(made).StartingPositionTimestamp).toBe(1_700_000_000);
  expect(environmentOf(made).settings.stream.startAt).toBe(1_700_000_000_000);
});

test('synthesis refuses what is no stream, and a start that is none or has no stream', () => {
  expect(() => add({ stream: 'clicks' })).toThrow('stream is "clicks". Give a Kinesis IStream');
  expect(() => add({ startFrom: 'newest' })).toThrow('startFrom is for a stream, and there is none');
  expect(() => withStream({ startFrom: 'latest' })).toThrow("Give 'oldest', 'newest' or a Date in the past");
});
