import { App, Duration, Stack } from 'aws-cdk-lib';
import { Stream, StreamEncryption } from 'aws-cdk-lib/aws-kinesis';
import { WindowedAggregation } from 'mullion/cdk';
import { onEmulator } from './on-emulator.ts';

const app = new App();
const entry = 'stream-pipeline.ts';
const tick = Duration.seconds(2);

// The test makes this stream, and fills it before the deploy.
const imported = (stack: Stack) => Stream.fromStreamArn(stack, 'Events', process.env.STREAM_ARN as string);

onEmulator(app, 'Oldest', (stack) => ({
  entry,
  tick,
  stream: imported(stack),
  environment: { AWS_ENDPOINT_URL: process.env.FAULTY_ENDPOINT as string },
}));
onEmulator(app, 'Newest', (stack) => ({
  entry,
  tick,
  stream: imported(stack),
  startFrom: 'newest',
  keyGroups: 2,
}));

// This one is for cfn-lint, as AWS would get it.
const linted = new Stack(app, 'Linted');
new WindowedAggregation(linted, 'Orders', {
  entry,
  stream: new Stream(linted, 'Events', { encryption: StreamEncryption.KMS }),
  startFrom: 'newest',
});
