import { App, CfnParameter, Duration, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { WindowedAggregation } from 'mullion/cdk';
import { onEmulator } from './on-emulator.ts';

const app = new App();
const entry = 'pipeline.ts';

onEmulator(app, 'Calm', { entry, dashboard: true });
onEmulator(app, 'Faulty', {
  entry,
  tick: Duration.seconds(2),
  depthLag: Duration.seconds(5),
  environment: { AWS_ENDPOINT_URL: process.env.FAULTY_ENDPOINT as string },
});

// These two are for cfn-lint, as AWS would get them.
new WindowedAggregation(new Stack(app, 'Defaults'), 'Orders', { entry });
const options = new Stack(app, 'Options');
new WindowedAggregation(options, 'Orders', {
  entry,
  tick: Duration.seconds(new CfnParameter(options, 'Tick', { type: 'Number' }).valueAsNumber),
  keyGroups: 16,
  auth: { issuer: 'https://issuer.example', audience: ['orders'] },
  fifo: false,
  removalPolicy: RemovalPolicy.DESTROY,
  pointInTimeRecovery: true,
  maxConcurrency: 10,
  alarmAction: new SnsAction(new Topic(options, 'Pages')),
  dashboard: true,
});
