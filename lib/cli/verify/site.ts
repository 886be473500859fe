// The throwaway stack and its bucket of code: where they are, and how they come and go.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  CloudFormationClient,
  DeleteStackCommand,
  DescribeStacksCommand,
} from '@aws-sdk/client-cloudformation';
import {
  type BucketLocationConstraint,
  CreateBucketCommand,
  DeleteBucketCommand,
  DeleteObjectCommand,
  ListObjectsV2Command,
  S3Client,
} from '@aws-sdk/client-s3';
import { GetCallerIdentityCommand, STSClient } from '@aws-sdk/client-sts';
import { MINUTE, SECOND } from '../../model/duration.ts';
import { ConfigError } from '../../model/errors.ts';
import { REQUEST_TIMEOUTS } from '../remote/options.ts';

/** The stack's aggregations, and the lateness that each allows. */
export const LATENESS_MS = { Lenient: MINUTE, Strict: 0 } as const;

export interface Site {
  /** Of the stack, and of the bucket. */
  readonly name: string;
  readonly account: string;
  readonly region: string;
  /** True if the environment sends every call to a plain HTTP endpoint. */
  readonly isEmulator: boolean;
}

const CLIENT = { requestHandler: REQUEST_TIMEOUTS };
const LONGEST_REMOVAL_MS = 30 * MINUTE;

/** Refuses credentials of any other account than the one that the user named. */
export async function siteOf(account: string, name: string): Promise<Site> {
  const sts = new STSClient(CLIENT);
  const { Account } = await sts.send(new GetCallerIdentityCommand());
  if (Account !== account) {
    throw new ConfigError(
      `These credentials are of the account ${Account}, not ${account}. Nothing was made. Check --account and --profile.`,
    );
  }
  const isEmulator = process.env.AWS_ENDPOINT_URL?.startsWith('http://') === true;
  return { name, account, region: await sts.config.region(), isEmulator };
}

/** The CDK's command line, from beside Mullion. Refuses if it or the CDK's library is missing. */
export function findCdk(): string {
  try {
    const { resolve } = createRequire(import.meta.url);
    for (const library of ['aws-cdk-lib', 'constructs']) resolve(library);
    return join(resolve('aws-cdk/package.json'), '../bin/cdk');
  } catch {
    throw new ConfigError(
      'mullion verify deploys with the CDK. Run: npm install --save-dev aws-cdk aws-cdk-lib constructs',
    );
  }
}

/** Deploys what is in `outdir`, and gives the stack's outputs. */
export async function create({ name, region }: Site, outdir: string): Promise<Record<string, string>> {
  // S3 refuses to be told its default region.
  const place =
    region === 'us-east-1' ? undefined : { LocationConstraint: region as BucketLocationConstraint };
  await new S3Client(CLIENT).send(
    new CreateBucketCommand({ Bucket: name, CreateBucketConfiguration: place }),
  );
  const file = join(outdir, 'outputs.json');
  const flags = ['--app', outdir, '--outputs-file', file, '--require-approval', 'never', '--no-notices'];
  const cdk = spawn(process.execPath, [findCdk(), 'deploy', ...flags], {
    // Away from any cdk.json of the user's own.
    cwd: outdir,
    env: { ...process.env, CDK_DISABLE_CLI_TELEMETRY: 'true' },
    stdio: ['ignore', 2, 2],
  });
  const [status] = await once(cdk, 'exit');
  if (status !== 0)
    throw new ConfigError('cdk deploy did not finish. What it printed above gives the cause.');
  return JSON.parse(await readFile(file, 'utf8'))[name];
}

/** Deletes whatever exists of the two, and waits until it is gone. */
export async function remove({ name }: Site): Promise<void> {
  const stacks = new CloudFormationClient(CLIENT);
  const describe = new DescribeStacksCommand({ StackName: name });
  let asked = false;
  for (const giveUpAt = Date.now() + LONGEST_REMOVAL_MS; ; await sleep(2 * SECOND)) {
    const stack = (await stacks.send(describe).catch(unlessAbsent('ValidationError')))?.Stacks?.[0];
    const state = stack?.StackStatus ?? 'DELETE_COMPLETE';
    if (state === 'DELETE_COMPLETE') break;
    if ((asked && state === 'DELETE_FAILED') || Date.now() > giveUpAt)
      throw new ConfigError(`The stack ${name} is ${state}. ${stack?.StackStatusReason ?? ''}`);
    // A deploy that was interrupted goes on, and CloudFormation may refuse to delete it until it ends.
    if (asked || (state.endsWith('_IN_PROGRESS') && state !== 'REVIEW_IN_PROGRESS')) continue;
    await stacks.send(new DeleteStackCommand({ StackName: name }));
    asked = true;
  }

  const s3 = new S3Client(CLIENT);
  const listing = await s3
    .send(new ListObjectsV2Command({ Bucket: name }))
    .catch(unlessAbsent('NoSuchBucket'));
  if (listing === undefined) return;
  for (const { Key } of listing.Contents ?? []) await s3.send(new DeleteObjectCommand({ Bucket: name, Key }));
  await s3.send(new DeleteBucketCommand({ Bucket: name }));
}

function unlessAbsent(name: string): (error: Error) => undefined {
  return (error) => {
    if (error.name !== name) throw error;
  };
}
