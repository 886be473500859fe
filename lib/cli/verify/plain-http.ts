// The deploy tests copy this file into their project, so it must import nothing but packages.
import { BucketPolicy } from 'aws-cdk-lib/aws-s3';
import { QueuePolicy } from 'aws-cdk-lib/aws-sqs';
import type { IConstruct } from 'constructs';

/** Drops the policies of queues and buckets. Ours only refuse plain HTTP, which is all that an emulator speaks. */
export function allowPlainHttp(scope: IConstruct): void {
  for (const each of scope.node.findAll()) {
    if (each instanceof QueuePolicy || each instanceof BucketPolicy)
      each.node.scope?.node.tryRemoveChild(each.node.id);
  }
}
