// The function behind the construct's two custom resources. It holds none of the pipeline's code.
import { Logger } from '@aws-lambda-powertools/logger';
import { CloudFormationClient, DescribeStacksCommand } from '@aws-sdk/client-cloudformation';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { S3Client } from '@aws-sdk/client-s3';
import { SQSClient } from '@aws-sdk/client-sqs';
import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { ENVIRONMENT_VARIABLE, type Environment } from '../lib/aws/environment.ts';
import type { GateProperties } from '../lib/aws/gate.ts';
import { REAL_TIME } from '../lib/aws/real-time.ts';
import type { Runtime } from '../lib/aws/runtime.ts';
import { sdkCalls } from '../lib/aws/sdk.ts';
import { SECOND } from '../lib/model/duration.ts';
import { messageOf } from '../lib/model/errors.ts';
import type { Shape } from '../lib/model/shape.ts';
import { passGate } from '../lib/protocol/change/gate.ts';
import { CLIENT_OPTIONS } from './lambda.ts';
import { readCaps } from './quota.ts';

type Event = CloudFormationCustomResourceEvent<GateProperties>;

const ATTEMPTS = 5;
/** CloudFormation takes an answer of up to 4,096 bytes, with its ids. */
const MAX_REASON_BYTES = 2500;

/** Gives the reason if the deploy must fail. */
async function decide(event: Event): Promise<string | undefined> {
  if (event.RequestType === 'Delete') return undefined;
  const runtime = runtimeOfLambda();
  const { Step: step, DrainCommand: drainCommand } = event.ResourceProperties;
  const rollsBack = event.RequestType === 'Update' && (await isRollingBack(runtime, event.StackId));
  const leaving = rollsBack ? shapeIn(event.OldResourceProperties) : undefined;
  return passGate({ runtime, shape: shapeIn(event.ResourceProperties) }, { step, drainCommand, leaving });
}

function shapeIn({ Shape, KeyGroups }: GateProperties): Shape {
  return {
    ...(JSON.parse(Shape) as Shape),
    keyGroups: KeyGroups === undefined ? undefined : Number(KeyGroups),
  };
}

function runtimeOfLambda(): Runtime {
  const { service, resources, settings } = JSON.parse(
    process.env[ENVIRONMENT_VARIABLE] as string,
  ) as Environment;
  const logger = new Logger({ serviceName: service });
  const clients = {
    dynamo: new DynamoDBClient(CLIENT_OPTIONS),
    sqs: new SQSClient({ ...CLIENT_OPTIONS, useQueueUrlAsEndpoint: false }),
    s3: new S3Client(CLIENT_OPTIONS),
  };
  return {
    ...REAL_TIME,
    aws: sdkCalls(clients, resources),
    settings,
    metric: () => undefined,
    log: (level, message, details = {}) => logger[level](message, details),
  };
}

/** If CloudFormation will not say, the request is checked as a deploy, which lets most rollbacks through too. */
async function isRollingBack(runtime: Runtime, StackName: string): Promise<boolean> {
  try {
    const { Stacks } = await new CloudFormationClient(CLIENT_OPTIONS).send(
      new DescribeStacksCommand({ StackName }),
    );
    return Stacks?.[0]?.StackStatus?.includes('ROLLBACK') ?? false;
  } catch (error) {
    runtime.log('warn', "The stack's status could not be read", { cause: messageOf(error) });
    return false;
  }
}

/** Always answers, since a stack that gets no answer waits for one. */
export async function handler(event: Event): Promise<void> {
  const reason = await decide(event).catch(
    (error) => `Mullion could not check the change against its table, so deploy again. ${messageOf(error)}`,
  );
  const { StackId, RequestId, LogicalResourceId, ResponseURL } = event;
  const givesCaps = event.RequestType !== 'Delete' && event.ResourceProperties.Step === 'before';
  const body = JSON.stringify({
    Status: reason === undefined ? 'SUCCESS' : 'FAILED',
    Reason: reason && Buffer.from(reason).subarray(0, MAX_REASON_BYTES).toString(),
    Data: givesCaps ? await readCaps(runtimeOfLambda()) : undefined,
    // One that changed would make CloudFormation delete the resource.
    PhysicalResourceId: 'PhysicalResourceId' in event ? event.PhysicalResourceId : LogicalResourceId,
    StackId,
    RequestId,
    LogicalResourceId,
  });
  for (let attempt = 1; ; attempt++) {
    // As bytes, so that no content type is sent: the URL is signed for none.
    const request = { method: 'PUT', body: Buffer.from(body), signal: AbortSignal.timeout(10 * SECOND) };
    if ((await fetch(ResponseURL, request).catch(() => undefined))?.ok) return;
    if (attempt === ATTEMPTS) throw new Error('CloudFormation would not take the answer.');
    await REAL_TIME.sleep(SECOND);
  }
}
