import { DeleteTableCommand } from '@aws-sdk/client-dynamodb';
import { DeleteQueueCommand } from '@aws-sdk/client-sqs';
import { events, fixed, latest, manual } from 'mullion';
import { expect, test, vi } from 'vitest';
import { http, ROUTES } from '../../functions/http.ts';
import { deleteRecords, receiveRecords } from '../../lib/aws/polling.ts';
import { planOf } from '../../lib/model/plan.ts';
import { deploy } from '../../lib/protocol/deployment.ts';
import { documentedResponse, expectToFit, fits, MESSAGE_SCHEMAS, openapi } from './schemas.ts';
import { deployed, emulators } from './stack.ts';

const pipeline = events({ time: 'at', timeUnit: 's', watermark: manual() })
  .window(fixed('10s'))
  .combine(latest((event) => event.size))
  .map((size) => 'x'.repeat(size));

const operations = Object.entries(openapi.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => [`${method.toUpperCase()} ${path}`, operation]),
);

test('the handler gives every answer that openapi.json says it does, on exactly those routes', async () => {
  expect(operations.map(([route]) => route)).toEqual(Object.keys(ROUTES));
  const api = await deployed(pipeline);
  const seen = new Set();
  const call = async (route, request) => seen.add(`${route} ${(await api.call(route, request)).status}`);
  const tryExamples = async () => {
    for (const [route, { requestBody }] of operations) {
      await call(route, { body: requestBody?.content['application/json'].example });
    }
  };
  await tryExamples();
  for (const route of ['POST /events', 'POST /watermark']) {
    for (const body of ['', 'x'.repeat(5e6)]) await call(route, { body });
  }
  await call('GET /windows', { query: { limit: 'all' } });
  while ((await api.call('GET /status')).body.drain !== null) await api.tick();
  await api.post([{ at: 2e9, size: 1 }]);
  await api.settle();
  const running = api.stack.deployment;
  api.stack.deployment = deploy(planOf(events().window(fixed('1s')).groupByKey()), running.runtime);
  for (const route of ['POST /drain', 'POST /resume']) await call(route);
  api.stack.deployment = running;
  await api.advance({ end: true });
  await call('POST /restart');

  await emulators.clients.sqs.send(new DeleteQueueCommand({ QueueUrl: api.queues.input }));
  await emulators.clients.dynamo.send(new DeleteTableCommand({ TableName: api.stack.resources.table }));
  await vi.waitFor(async () => expect((await api.call('GET /status')).status).toBe(503));
  await tryExamples();

  const documented = operations.flatMap(([route, { responses }]) =>
    Object.keys(responses)
      .filter((status) => !documentedResponse(route, status).description.startsWith('From API Gateway'))
      .map((status) => `${route} ${status}`),
  );
  expect([...seen].sort()).toEqual(documented.sort());
  expect(await http(api.stack.deployment)({ routeKey: 'constructor' })).toMatchObject({ statusCode: 404 });
});

async function rawMessages(url) {
  const records = await receiveRecords(emulators.clients.sqs, url);
  if (records.length === 0) return [];
  await deleteRecords(emulators.clients.sqs, url, records);
  return [...records.map(({ body }) => JSON.parse(body)), ...(await rawMessages(url))];
}

test('messages on all three queues fit pane.schema.json, whole and as pointers', async () => {
  const api = await deployed(pipeline);
  // With a record's other fields around it, an event of this size outgrows a message.
  const pad = 'x'.repeat(1_048_280);
  await api.post([{ at: 1, size: 1 }, { at: 11, size: 2e6 }, { at: 21, size: -1 }, { at: 'never' }, { pad }]);
  await api.advance({ end: true });
  await api.post([
    { at: 1, size: 1 },
    { at: 2, size: 1, pad },
  ]);
  await api.settle();

  for (const [queue, expected] of Object.entries({ results: 2, late: 2, rejected: 3 })) {
    const messages = await rawMessages(api.queues[queue]);
    expect([messages.length, messages.filter(({ s3 }) => s3).length]).toEqual([expected, 1]);
    for (const message of messages) {
      expectToFit(MESSAGE_SCHEMAS[queue], message);
      expect(fits(MESSAGE_SCHEMAS[queue], { ...message, id: undefined })).toBe(false);
      if (message.s3) expect(fits(MESSAGE_SCHEMAS[queue], { ...message, value: 1 })).toBe(false);
      else expect(fits(MESSAGE_SCHEMAS.results, message)).toBe(queue === 'results');
    }
  }
});
