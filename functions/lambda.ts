import { Logger } from '@aws-lambda-powertools/logger';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { KinesisClient } from '@aws-sdk/client-kinesis';
import { S3Client } from '@aws-sdk/client-s3';
import { SQSClient } from '@aws-sdk/client-sqs';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import type { Context } from 'aws-lambda';
import { Deadline } from '../lib/aws/deadline.ts';
import { ENVIRONMENT_VARIABLE, type Environment } from '../lib/aws/environment.ts';
import { REAL_TIME } from '../lib/aws/real-time.ts';
import { sdkCalls } from '../lib/aws/sdk.ts';
import { SECOND } from '../lib/model/duration.ts';
import { messageOf } from '../lib/model/errors.ts';
import { planOf } from '../lib/model/plan.ts';
import { type Deployment, deploy } from '../lib/protocol/deployment.ts';
import { Meter } from './meter.ts';

/** The SDK has no timeout of its own. These are for one attempt, so that a hung one is made again. */
export const CLIENT_OPTIONS = {
  maxAttempts: 5,
  requestHandler: { connectionTimeout: 2000, requestTimeout: 8000, throwOnRequestTimeout: true },
};

/** Its own default is HTTP/2, with a new connection for each call. Few attempts, as a shard's reads are shared. */
function kinesisClient(): KinesisClient {
  return new KinesisClient({
    maxAttempts: 2,
    requestHandler: new NodeHttpHandler(CLIENT_OPTIONS.requestHandler),
  });
}

/** Joins one of the four handlers to Lambda: real clients, the real clock, logs and metrics. */
export function lambda<Event, Result>(
  handlerFor: (deployment: Deployment) => (event: Event) => Promise<Result>,
  pipeline: unknown,
  timeoutSeconds: number,
): (event: Event, context?: Partial<Context>) => Promise<Result> {
  const { service, resources, settings } = JSON.parse(
    process.env[ENVIRONMENT_VARIABLE] as string,
  ) as Environment;
  const logger = new Logger({ serviceName: service });
  const meter = new Meter(service);
  const deadline = new Deadline();
  const clients = {
    dynamo: deadline.binding(new DynamoDBClient(CLIENT_OPTIONS)),
    // Or a queue's own host would override an endpoint set in the environment.
    sqs: deadline.binding(new SQSClient({ ...CLIENT_OPTIONS, useQueueUrlAsEndpoint: false })),
    s3: deadline.binding(new S3Client(CLIENT_OPTIONS)),
    kinesis: resources.stream === undefined ? undefined : deadline.binding(kinesisClient()),
  };
  const handler = handlerFor(
    deploy(planOf(pipeline), {
      ...REAL_TIME,
      sleep: (ms) => deadline.sleep(ms),
      aws: sdkCalls(clients, resources),
      settings,
      metric: (name, value, stage) => meter.add(name, value, stage),
      log: (level, message, details = {}) => logger[level](message, details),
    }),
  );

  return async (event, context) => {
    deadline.setIn(context?.getRemainingTimeInMillis?.() ?? timeoutSeconds * SECOND);
    try {
      return await handler(event);
    } catch (error) {
      logger.error('The invocation failed, and will be tried again', { cause: messageOf(error) });
      throw error;
    } finally {
      meter.publish();
    }
  };
}
