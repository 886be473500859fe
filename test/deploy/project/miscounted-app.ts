import { App } from 'aws-cdk-lib';
import { onEmulator } from './on-emulator.ts';

onEmulator(new App(), 'Miscounted', {
  entry: 'steady-pipeline.ts',
  environment: { AWS_ENDPOINT_URL: process.env.PROXY_ENDPOINT as string },
});
