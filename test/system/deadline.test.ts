// The handlers as Lambda runs them, against an AWS that takes requests and never answers.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { count, events, fixed } from 'mullion';
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { http } from '../../functions/http.ts';
import { ingest } from '../../functions/ingest.ts';
import { lambda } from '../../functions/lambda.ts';
import { DEFAULT_SETTINGS, ENVIRONMENT_VARIABLE } from '../../lib/aws/environment.ts';

const pipeline = events().window(fixed('1m')).combine(count());
const context = { getRemainingTimeInMillis: () => 3000 };
const calls: { name: string; open: boolean }[] = [];
const silent = createServer((request, response) => {
  const call = { name: String(request.headers['x-amz-target']).split('.')[1], open: true };
  calls.push(call);
  response.on('close', () => Object.assign(call, { open: false }));
});

beforeAll(async () => {
  await once(silent.listen(0, '127.0.0.1'), 'listening');
  const endpoint = `http://127.0.0.1:${(silent.address() as AddressInfo).port}`;
  const resources = { table: 'table', bucket: 'bucket', queues: { input: `${endpoint}/0/input` } };
  vi.stubEnv('AWS_ENDPOINT_URL', endpoint);
  vi.stubEnv('POWERTOOLS_LOG_LEVEL', 'SILENT');
  vi.stubEnv(
    ENVIRONMENT_VARIABLE,
    JSON.stringify({ service: 'test', resources, settings: DEFAULT_SETTINGS }),
  );
});
beforeEach(() => void calls.splice(0));
afterAll(() => silent.close().closeAllConnections());

const allHungUp = () => vi.waitFor(() => expect(calls.filter(({ open }) => open)).toEqual([]));

test('the API gives up its call and answers 503', async () => {
  const request = { routeKey: 'POST /events', headers: {}, body: '{}' };
  expect(await lambda(http, pipeline, 25)(request, context)).toMatchObject({ statusCode: 503 });
  expect(calls.map(({ name }) => name)).toEqual(['SendMessageBatch']);
  await allHungUp();
});

test('ingest gives up its call with time left to ask for its messages again', async () => {
  const attributes = { SentTimestamp: '0', ApproximateReceiveCount: '1' };
  const Records = [{ messageId: 'm', receiptHandle: 'h', body: '{}', attributes }];
  const outcome = await lambda(ingest, pipeline, 30)({ Records }, context).catch((error) => error);
  expect(outcome.message).toContain('AWS did not answer');
  expect(calls.map(({ name }) => name)).toEqual(['BatchGetItem', 'ChangeMessageVisibilityBatch']);
  await allHungUp();
});
