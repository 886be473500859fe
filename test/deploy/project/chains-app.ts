import { App, Duration } from 'aws-cdk-lib';
import { onEmulator } from './on-emulator.ts';

const app = new App();
const quick = { tick: Duration.seconds(3), depthLag: Duration.seconds(5) };

onEmulator(app, 'Journeys', {
  ...quick,
  entry: 'journeys.ts',
  dashboard: true,
  environment: { AWS_ENDPOINT_URL: process.env.FAULTY_ENDPOINT as string },
});
onEmulator(app, 'Fragile', {
  ...quick,
  entry: 'fragile.ts',
  keyGroups: 1,
  environment: { FIXED: process.env.FIXED as string },
});
