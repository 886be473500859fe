import { App, CfnOutput, Duration } from 'aws-cdk-lib';
import { onEmulator } from '../on-emulator.ts';

const { functions } = onEmulator(new App(), 'Changing', {
  entry: 'changing/pipeline.ts',
  tick: Duration.seconds(2),
  depthLag: Duration.seconds(0),
  environment: { CHANGES: process.env.CHANGES ?? '' },
  ...(process.env.CHANGES?.includes('keyGroups') && { keyGroups: 2 }),
});
new CfnOutput(functions.http.stack, 'HttpFunction', { value: functions.http.functionArn });
