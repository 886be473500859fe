import { CreateQueueCommand, SetQueueAttributesCommand } from '@aws-sdk/client-sqs';
import type { SQSRecord } from 'aws-lambda';
import type { Resources } from '../aws/environment.ts';
import { packCalls, sendCall } from '../aws/queues.ts';
import type { Runtime } from '../aws/runtime.ts';
import { sdkCalls } from '../aws/sdk.ts';
import type { Output } from '../engine/output.ts';
import type { Emulators } from '../local/emulators.ts';

export const OUTPUT_QUEUES = ['results', 'late', 'rejected'] as const;

/** As on AWS, a message that a consumer takes and does not delete comes again after this. */
const VISIBILITY_SECONDS = 30;

/**
 * Leaves the three output queues to the user's consumer. A message can be taken only once, so the handlers send to
 * queues of `dev`'s own, and each message that `dev` takes from those is passed on as it is.
 */
export class ConsumerQueues {
  readonly urls: Readonly<Record<Output['queue'], string>>;
  /** What the handlers are to use. */
  readonly resources: Resources;
  readonly #aws: Runtime['aws'];

  static async create({ clients }: Emulators, resources: Resources): Promise<ConsumerQueues> {
    const queues = { ...resources.queues };
    for (const queue of OUTPUT_QUEUES) {
      const Attributes = { VisibilityTimeout: String(VISIBILITY_SECONDS) };
      await clients.sqs.send(new SetQueueAttributesCommand({ QueueUrl: queues[queue], Attributes }));
      const own = new CreateQueueCommand({
        QueueName: `dev-${queue}.fifo`,
        Attributes: { FifoQueue: 'true' },
      });
      queues[queue] = (await clients.sqs.send(own)).QueueUrl as string;
    }
    return new ConsumerQueues(resources.queues, { ...resources, queues }, sdkCalls(clients, resources));
  }

  private constructor(urls: ConsumerQueues['urls'], resources: Resources, aws: Runtime['aws']) {
    this.urls = urls;
    this.resources = resources;
    this.#aws = aws;
  }

  async passOn(runtime: Runtime, queue: Output['queue'], records: readonly SQSRecord[]): Promise<void> {
    const messages = records.map(({ body, attributes }) => ({
      body,
      fifo: { group: attributes.MessageGroupId as string, id: attributes.MessageDeduplicationId as string },
    }));
    for (const call of packCalls(messages)) await sendCall({ ...runtime, aws: this.#aws }, queue, call);
  }
}
