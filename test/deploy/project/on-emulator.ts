// What a stack needs for ministack to deploy it. `copyProject` puts plain-http.ts beside this file.
import { type App, CliCredentialsStackSynthesizer, Stack } from 'aws-cdk-lib';
import { WindowedAggregation, type WindowedAggregationProps } from 'mullion/cdk';
import { allowPlainHttp } from './plain-http.ts';

type Props = WindowedAggregationProps | ((stack: Stack) => WindowedAggregationProps);

export function emulatorStack(app: App, name: string): Stack {
  return new Stack(app, name, { synthesizer: new CliCredentialsStackSynthesizer() });
}

/** A stack of one aggregation. */
export function onEmulator(app: App, name: string, props: Props): WindowedAggregation {
  const stack = emulatorStack(app, name);
  const aggregation = new WindowedAggregation(
    stack,
    'Orders',
    typeof props === 'function' ? props(stack) : props,
  );
  allowPlainHttp(aggregation);
  return aggregation;
}
