import { App, CfnOutput, CliCredentialsStackSynthesizer, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { WindowedAggregation } from '../../cdk/index.ts';
import { LIB_FOLDER, MODULE_EXTENSION } from '../../load/options.ts';
import { allowPlainHttp } from './plain-http.ts';
import { LATENESS_MS, type Site } from './site.ts';

/** Writes the throwaway stack to `outdir`, and gives how many resources of each type it has. */
export function synthesize({ name, account, region, isEmulator }: Site, outdir: string): Map<string, number> {
  const app = new App({ outdir, analyticsReporting: false });
  // With a bucket of its own, it needs no `cdk bootstrap`, and leaves no code behind in a shared one.
  const synthesizer = new CliCredentialsStackSynthesizer({ fileAssetsBucketName: name });
  const stack = new Stack(app, name, { env: { account, region }, synthesizer });
  for (const [id, latenessMs] of Object.entries(LATENESS_MS)) {
    const { url, functions, inputQueue, resultsQueue, lateQueue, rejectedQueue } = new WindowedAggregation(
      stack,
      id,
      {
        entry: `${LIB_FOLDER}cli/verify/pipeline${MODULE_EXTENSION}`,
        environment: { LATENESS_MS: String(latenessMs) },
        removalPolicy: RemovalPolicy.DESTROY,
      },
    );
    // An emulator's API has a name that does not resolve.
    const api = isEmulator ? functions.http.functionArn : url;
    const queues = [inputQueue, resultsQueue, lateQueue, rejectedQueue].map(({ queueUrl }) => queueUrl);
    new CfnOutput(stack, `${id}Urls`, { value: [api, ...queues].join(' ') });
  }
  new CfnOutput(stack, 'CountedQueue', { value: new Queue(stack, 'Counted').queueUrl });
  if (isEmulator) allowPlainHttp(stack);

  const { Resources } = app.synth().getStackByName(name).template as {
    Resources: Record<string, { Type: string }>;
  };
  const counts = new Map<string, number>();
  for (const { Type } of Object.values(Resources)) counts.set(Type, (counts.get(Type) ?? 0) + 1);
  return counts;
}
