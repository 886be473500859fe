import { Lazy, Token } from 'aws-cdk-lib';
import { CfnEventSourceMapping, CfnFunction } from 'aws-cdk-lib/aws-lambda';
import type { CfnQueue, Queue } from 'aws-cdk-lib/aws-sqs';
import type { IConstruct } from 'constructs';

const SQS_DEFAULT_SECONDS = 30;
const LONGEST_TIMEOUT_SECONDS = 900;
const LAMBDA_DEFAULT_SECONDS = 3;

/**
 * Lambda refuses a queue whose visibility timeout is under the function's own. So at synthesis the queue takes
 * the one that AWS advises for the slowest function that the app attaches to it, however that was done.
 */
export function suitToConsumers(queue: Queue): void {
  const produce = (): number | undefined => {
    const needs = queue.node.root.node
      .findAll()
      .filter((each): each is CfnEventSourceMapping => isA(CfnEventSourceMapping, each))
      .filter(({ eventSourceArn }) => eventSourceArn === queue.queueArn)
      .map((mapping) => 6 * timeoutOf(mapping) + known(mapping.maximumBatchingWindowInSeconds ?? 0, 300));
    return needs.length === 0 ? undefined : Math.max(SQS_DEFAULT_SECONDS, ...needs);
  };
  (queue.node.defaultChild as CfnQueue).visibilityTimeout = Lazy.uncachedNumber({ produce });
}

/** An event source puts its mapping under its function. Of an alias or an imported function, the worst is assumed. */
function timeoutOf(mapping: CfnEventSourceMapping): number {
  const owner = mapping.node.scope?.node.scope?.node.defaultChild;
  if (!isA(CfnFunction, owner)) return LONGEST_TIMEOUT_SECONDS;
  return known((owner as CfnFunction).timeout ?? LAMBDA_DEFAULT_SECONDS, LONGEST_TIMEOUT_SECONDS);
}

function known(value: number, worst: number): number {
  return Token.isUnresolved(value) ? worst : value;
}

function isA(kind: { CFN_RESOURCE_TYPE_NAME: string }, construct: IConstruct | undefined): boolean {
  return (construct as CfnFunction | undefined)?.cfnResourceType === kind.CFN_RESOURCE_TYPE_NAME;
}
