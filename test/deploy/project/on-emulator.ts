// What a stack needs for ministack to deploy it.
import { type App, CliCredentialsStackSynthesizer, Stack } from 'aws-cdk-lib';
import { BucketPolicy } from 'aws-cdk-lib/aws-s3';
import { QueuePolicy } from 'aws-cdk-lib/aws-sqs';
import { WindowedAggregation, type WindowedAggregationProps } from 'mullion/cdk';

type Props = WindowedAggregationProps | ((stack: Stack) => WindowedAggregationProps);

export function emulatorStack(app: App, name: string): Stack {
  return new Stack(app, name, { synthesizer: new CliCredentialsStackSynthesizer() });
}

/** These policies only refuse plain HTTP, which is all that the emulator speaks. */
export function allowPlainHttp(aggregation: WindowedAggregation): WindowedAggregation {
  for (const each of aggregation.node.findAll()) {
    if (each instanceof QueuePolicy || each instanceof BucketPolicy)
      each.node.scope?.node.tryRemoveChild(each.node.id);
  }
  return aggregation;
}

/** A stack of one aggregation. */
export function onEmulator(app: App, name: string, props: Props): WindowedAggregation {
  const stack = emulatorStack(app, name);
  return allowPlainHttp(
    new WindowedAggregation(stack, 'Orders', typeof props === 'function' ? props(stack) : props),
  );
}
