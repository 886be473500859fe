import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { count, events, fixed, manual, sum } from 'mullion';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { LivePage } from '../../lib/dev/live.ts';
import { type DevServer, serve } from '../../lib/dev/server.ts';
import { DevSystem } from '../../lib/dev/system.ts';
import { planOf } from '../../lib/model/plan.ts';
import { SOON } from './pipelines.ts';

const MIB = 1024 * 1024;
const source = () =>
  events<{ at: number; key: string; n: number }>({ time: 'at', timeUnit: 's', watermark: manual() });
const pipeline = source()
  .keyBy((event) => event.key)
  .window(fixed('10s'))
  .combine(sum((event) => event.n))
  .map((total, { key }) => (key === 'big' ? 'é'.repeat(MIB) : total));

let system: DevSystem;
let server: DevServer;

beforeAll(async () => {
  system = await DevSystem.create(planOf(pipeline), { log: () => undefined });
  server = await serve(system, 0, new LivePage(system, 'sums.ts').routes);
});

afterAll(async () => {
  await server.close();
  await system.close();
});

const get = async (path: string) => (await fetch(server.url + path)).json();
const post = (path: string, body: string | Buffer, headers = {}) =>
  fetch(server.url + path, { method: 'POST', body, headers });

/** Unlike fetch, this can set any header and leave a body unfinished. */
async function raw(route: string, headers: Record<string, string>, unfinished?: Buffer) {
  const [method, path] = route.split(' ');
  const sent = request(server.url + path, { method, headers, agent: false });
  if (unfinished === undefined) sent.end();
  else sent.write(unfinished);
  const [response] = (await once(sent, 'response')) as [IncomingMessage];
  const answer = { status: response.statusCode, body: await text(response) };
  sent.on('error', () => undefined).destroy();
  return answer;
}

test('events by HTTP and SQS come out as panes, late events and rejected ones', async () => {
  expect(await get('/panes')).toEqual([]);
  const event = JSON.stringify({ at: 1, key: 'a é', n: 1 });
  for (const _ of [1, 2])
    expect((await post('/events', event, { 'Idempotency-Key': 'once' })).status).toBe(202);
  await post('/events', gzipSync('{"at":2,"key":"a é","n":10}\n{"at":"never"}\n{"at":11,"key":"big","n":0}'));
  const sqs = new SQSClient({ endpoint: system.sqs.endpoint });
  const MessageBody = '{"at":3,"key":"a é","n":100}';
  await sqs.send(new SendMessageCommand({ QueueUrl: system.sqs.inputQueueUrl, MessageBody }));
  sqs.destroy();
  await system.step();
  expect(await get('/windows?key=a+%C3%A9')).toMatchObject({ windows: [{ value: 111 }] });

  for (const time of [10, 20]) {
    await post('/watermark', JSON.stringify({ time }));
    await system.step();
  }
  await post('/events', '{"at":4,"key":"a é","n":5}');
  await system.step();
  expect(await get('/status')).toMatchObject({ watermark: '1970-01-01T00:00:20.000Z' });
  const panes = await get('/panes');
  // The second is too big for SQS, so it came by way of S3.
  expect(panes.map(({ value }) => value)).toEqual([111, 'é'.repeat(MIB)]);
  expect(await get('/panes?after=1')).toEqual(panes.slice(1));
  for (const after of [2, 99]) expect(await get(`/panes?after=${after}`)).toEqual([]);
  expect(await get('/late')).toMatchObject([{ event: { at: 4, n: 5 } }]);
  expect(await get('/rejected')).toMatchObject([{ event: { at: 'never' } }]);
});

test.each([
  ['GET /nothing', 404, 'POST /events'],
  ['GET //events', 404, 'No such route'],
  ['GET /page/feed.ts', 404, 'No such route'],
  ['GET /events', 405, 'takes POST'],
  ['DELETE /panes', 405, 'takes GET'],
  ['GET /panes?after=-1', 400, 'after is'],
  ['POST /events', 400, 'empty'],
])('%s is answered %i', async (route, status, words) => {
  expect(await raw(route, {})).toEqual({ status, body: expect.stringContaining(words) });
});

test('a body over the limit is refused before it has all come', async () => {
  const refusal = { status: 413, body: expect.stringContaining('4 MiB') };
  expect(await raw('POST /events', { 'content-length': String(99 * MIB) }, Buffer.from('{'))).toEqual(
    refusal,
  );
  expect(await raw('POST /events', { connection: 'keep-alive' }, Buffer.alloc(4 * MIB + 1))).toEqual(refusal);
  expect((await post('/events', Buffer.alloc(9 * MIB))).status).toBe(413);
});

test.each([
  'GET /',
  'GET /page/feed',
  'GET /panes',
  'GET /status',
  'POST /events',
  'POST /watermark',
  'GET /x',
])('%s refuses a foreign Host or Origin', async (route) => {
  const foreign = [
    { host: 'shop.example' },
    { host: '127.0.0.1.shop.example' },
    { origin: 'https://shop.example' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'null' },
  ];
  for (const headers of foreign) expect((await raw(route, headers)).status).toBe(403);
});

test('its own page may call it by either name', async () => {
  for (const host of [server.url.slice(7), server.url.replace('http://127.0.0.1', 'localhost')]) {
    expect((await raw('GET /status', { host, origin: `http://${host}` })).status).toBe(200);
  }
});

test('the page and all that it names are served, under a strict policy', async () => {
  const page = await fetch(server.url);
  expect(page.headers.get('content-security-policy')).toContain("default-src 'none'");
  const paths = [...(await page.text()).matchAll(/(?:src|href)="([^"]*)"/g)].map(([, path]) => path);
  expect(paths).toContain('/page/main.js');
  for (const path of paths) expect((await fetch(server.url + path)).status).toBe(200);
});

test('a busy port is named, with the fix', async () => {
  await expect(serve(system, Number(new URL(server.url).port))).rejects.toThrow(/already in use.*--port 0/);
});

test('a pipeline that could never fire is refused, at the start or on a reload', async () => {
  const plan = planOf(source().combine(count()));
  await expect(DevSystem.create(plan, { log: () => undefined })).rejects.toThrow('never fire');
  await expect(system.redeploy(plan)).rejects.toThrow('never fire');
});

test('a handler that fails is logged and tried again, and nothing is lost', async () => {
  const lines: string[] = [];
  const plan = planOf(source().window(fixed('10s')).combine(count()));
  const flaky = await DevSystem.create(plan, { log: (_level, line) => lines.push(line) });
  const { url, close } = await serve(flaky, 0);
  onTestFinished(() => close().then(() => flaky.close()));
  await fetch(`${url}/events`, { method: 'POST', body: '[{"at":1},{"at":2}]' });
  await fetch(`${url}/watermark`, { method: 'POST', body: '{"end":true}' });

  const { aws } = flaky.deployment.runtime;
  const { swapRow } = aws;
  aws.swapRow = () => Promise.reject(new Error('the table is down'));
  flaky.run();
  for (const name of ['ingest', 'watermark']) {
    await expect
      .poll(() => lines.join('\n'), SOON)
      .toMatch(new RegExp(`${name} function failed.*table is down`));
  }
  aws.swapRow = swapRow;
  await expect.poll(async () => (await fetch(`${url}/panes`)).json(), SOON).toMatchObject([{ value: 2 }]);
});
