import { randomUUID } from 'node:crypto';
import { SendMessageCommand } from '@aws-sdk/client-sqs';
import { afterAll } from 'vitest';
import { http } from '../../functions/http.ts';
import { startEmulators } from '../../lib/local/emulators.ts';
import { createResources } from '../../lib/local/resources.ts';
import { LocalStack } from '../../lib/local/stack.ts';
import { planOf } from '../../lib/model/plan.ts';
import { observe, tick } from '../../lib/protocol/tick/tick.ts';
import { expectDocumented, expectToFit, MESSAGE_SCHEMAS } from './schemas.ts';

export const emulators = await startEmulators();
afterAll(() => emulators.close());

/** The real handlers on emulators. Every answer and record that passes through is held to its schema. */
export async function deployed(pipeline, settings = {}) {
  const resources = await createResources(emulators, `test-${randomUUID()}`);
  const stack = new LocalStack(emulators, resources, planOf(pipeline), { settings });

  async function call(routeKey, { body, headers = {}, query } = {}) {
    const isBase64Encoded = body instanceof Uint8Array;
    const text =
      typeof body === 'string' ? body : isBase64Encoded ? body.toString('base64') : JSON.stringify(body);
    const event = { routeKey, headers, body: text, isBase64Encoded, queryStringParameters: query };
    const response = await http(stack.deployment)(event);
    expectDocumented(routeKey, response);
    return { status: response.statusCode, body: JSON.parse(response.body) };
  }
  async function ingest() {
    while ((await stack.ingest()) > 0);
  }
  async function tickOnce() {
    await tick(stack.deployment, await observe(stack.deployment));
    while (stack.isPending('work')) await stack.fire();
  }
  async function settle() {
    await ingest();
    await tickOnce();
  }
  async function take(queue = 'results') {
    const records = (await stack.take(queue)).map((body) => JSON.parse(body));
    for (const record of records) expectToFit(MESSAGE_SCHEMAS[queue], record);
    return records;
  }
  async function advance(body) {
    await call('POST /watermark', { body });
    await settle();
  }
  return {
    ...{ stack, queues: resources.queues, call, ingest, tick: tickOnce, settle, take, advance },
    post: (body, headers) => call('POST /events', { body, headers }),
    enqueue: (MessageBody, queue = 'input', more = {}) =>
      emulators.clients.sqs.send(
        new SendMessageCommand({ QueueUrl: resources.queues[queue], MessageBody, ...more }),
      ),
    /** Ends the stream, and gives each pane's value by its key. */
    async results() {
      await advance({ end: true });
      return Object.fromEntries((await take()).map(({ key, value }) => [key, value]));
    },
  };
}
