import { type App, CliCredentialsStackSynthesizer, Stack } from 'aws-cdk-lib';
import { BucketPolicy } from 'aws-cdk-lib/aws-s3';
import { QueuePolicy } from 'aws-cdk-lib/aws-sqs';
import { WindowedAggregation, type WindowedAggregationProps } from 'mullion/cdk';

type Props = WindowedAggregationProps | ((stack: Stack) => WindowedAggregationProps);

/** A stack of one aggregation, in the form that ministack can deploy. */
export function onEmulator(app: App, name: string, props: Props): WindowedAggregation {
  const stack = new Stack(app, name, { synthesizer: new CliCredentialsStackSynthesizer() });
  const orders = new WindowedAggregation(stack, 'Orders', typeof props === 'function' ? props(stack) : props);
  // These only refuse plain HTTP, which is all that the emulator speaks.
  for (const each of orders.node.findAll()) {
    if (each instanceof QueuePolicy || each instanceof BucketPolicy)
      each.node.scope?.node.tryRemoveChild(each.node.id);
  }
  return orders;
}
