import { createHash, createHmac } from 'node:crypto';
import { count, events, fixed, manual } from 'mullion';
import { createProducer, SendError } from 'mullion/client';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { authFor } from '../../lib/client/auth.ts';
import { regionOf } from '../../lib/client/url.ts';
import { deployed } from '../http/stack.ts';
import { eventsIn, forward, listening, reply } from './server.ts';

const numbers = (length) => Array.from({ length }, (_, n) => n);
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );
afterEach(() => vi.unstubAllEnvs());

test('events count once through lost replies, throttling and timeouts, and the end comes behind them', async () => {
  const api = await deployed(
    events({ time: 'at', watermark: manual() }).window(fixed('1h')).combine(count()),
  );
  const faults = [
    (response) => response.destroy(),
    0,
    (response) => reply(response, 429),
    0,
    () => {},
    0,
    (response) => reply(response, 502),
  ];
  const { url, requests } = await listening(async (response, nth, request) => {
    const { status, body } = await forward(api, request);
    (faults[nth - 1] || (() => reply(response, status, body)))(response);
  });
  const producer = createProducer({ url, batchEvents: 100, timeout: '500ms' });
  for (const n of numbers(350)) await producer.send({ at: new Date(0), n, text: '😀\uffff' });
  await producer.endStream();
  await api.settle();
  expect(await api.take()).toMatchObject([{ value: 350 }]);

  const posts = requests.filter((request) => request.url === '/events');
  expect(posts.length).toBeGreaterThanOrEqual(8);
  expect(new Set(posts.map(({ headers }) => headers['idempotency-key'])).size).toBe(4);
  expect(
    new Set(posts.map(({ headers, body }) => headers['idempotency-key'] + body.toString('hex'))).size,
  ).toBe(4);
  expect(requests.at(-1).url).toBe('/watermark');
});

describe('batching', () => {
  test('goes by count and by bytes, in order, and a big event goes alone', async () => {
    const { url, requests } = await listening();
    const producer = createProducer({ url: `${url}/v1/`, batchEvents: 3, batchBytes: 20, linger: '1h' });
    await producer.send([1, 2, 3, 4, 'é'.repeat(7), 5, 'x'.repeat(50), [6, 7]]);
    await producer.close();
    expect(requests.map(eventsIn)).toEqual([[1, 2, 3], [4, 'é'.repeat(7)], [5], ['x'.repeat(50)], [[6, 7]]]);
    expect(requests[0].url).toBe('/v1/events');
    await expect(producer.send(1)).rejects.toThrow(/closed/);
  });

  test('sends after the linger with no flush, and takes an event as it was when sent', async () => {
    const { url, requests } = await listening();
    const producer = createProducer({ url, linger: 20 });
    const event = { n: 0 };
    for (; event.n < 3; event.n++) await producer.send(event);
    await vi.waitFor(() => expect(requests.map(eventsIn)).toEqual([[{ n: 0 }, { n: 1 }, { n: 2 }]]), 10_000);
  });

  test('gzips only a body that is worth it', async () => {
    const { url, requests } = await listening();
    const producer = createProducer({ url, batchEvents: 1 });
    const noise = numbers(200)
      .map((n) => createHash('sha256').update(String(n)).digest())
      .flatMap((bytes) => [...bytes]);
    const sent = [
      'a'.repeat(100),
      'a'.repeat(5000),
      String.fromCharCode(...noise.map((byte) => 35 + (byte % 92))),
    ];
    await producer.send(sent);
    await producer.close();
    expect(requests.map(({ headers }) => headers['content-encoding'])).toEqual([
      undefined,
      'gzip',
      undefined,
    ]);
    expect(requests.flatMap(eventsIn)).toEqual(sent);
  });

  test('holds a fast caller back while the buffer is full', async () => {
    let [taken, arrived, mostAhead] = [0, 0, 0];
    const { url } = await listening((response, _, request) => {
      mostAhead = Math.max(mostAhead, taken - arrived);
      arrived += eventsIn(request).length;
      reply(response, 202);
    });
    const producer = createProducer({ url, bufferBytes: 1000, linger: '1h' });
    for (; taken < 200; taken++) await producer.send('x'.repeat(97));
    await producer.close();
    expect(arrived).toBe(200);
    expect(mostAhead).toBeLessThanOrEqual(10);
  });

  test('refuses an event that would spoil its batch, and keeps the others', async () => {
    const { url, requests } = await listening();
    const producer = createProducer({ url });
    const circular = {};
    circular.self = circular;
    await producer.send({ id: 2n ** 64n });
    for (const [event, reason] of [
      [undefined, /JSON value/],
      [[1, { price: Number.NaN }], /not a finite number/],
      [circular, /cannot be written as JSON/],
      ['\uffff'.repeat(200_000), /limit of 1048320 bytes/],
    ]) {
      await expect(producer.send(event)).rejects.toThrow(reason);
    }
    await producer.close();
    expect(requests.flatMap(eventsIn)).toEqual([{ id: '18446744073709551616' }]);
  });
});

describe('failure', () => {
  test('names every event in doubt, holds the watermark back, and can be retried under the same key', async () => {
    let status = 500;
    const { url, requests } = await listening((response) => reply(response, status));
    const producer = createProducer({ url, batchEvents: 2, retryFor: 0 });
    await producer.send([1, 2, 3]);
    const error = await failureOf(producer.moveWatermark(new Date(0)));
    expect(error).toBeInstanceOf(SendError);
    expect([error.status, error.events, requests.length]).toEqual([500, [1, 2, 3], 1]);

    status = 202;
    await error.retry();
    await producer.moveWatermark(new Date(0));
    expect(requests.map(eventsIn)).toEqual([[1, 2], [1, 2], [3], { time: '1970-01-01T00:00:00.000Z' }]);
    expect(requests[1].headers['idempotency-key']).toBe(requests[0].headers['idempotency-key']);
  });

  test('in the background is thrown by the next call, or else as the process ends', async () => {
    const { url } = await listening((response, nth) =>
      reply(response, nth === 1 ? 400 : 202, { error: 'No.' }),
    );
    const before = process.listeners('beforeExit');
    const added = () => process.listeners('beforeExit').filter((listener) => !before.includes(listener));
    const producer = createProducer({ url, linger: 0 });
    await producer.send(1);
    await vi.waitFor(() => expect(added()).toHaveLength(1), 10_000);
    expect(added()[0]).toThrow(/answered 400: No. 1 event is not known/);
    expect((await failureOf(producer.send(2))).events).toEqual([1, 2]);
    expect(added()).toEqual([]);
    await producer.send(3);
    await producer.close();
  });

  test('reaches every caller that is waiting', async () => {
    const { url } = await listening((response) => reply(response, 403));
    const producer = createProducer({ url, bufferBytes: 1 });
    const outcomes = await Promise.allSettled([producer.send(1), producer.send(2), producer.flush()]);
    expect(outcomes.map(({ reason }) => reason?.events)).toEqual([
      [1, 2],
      [1, 2],
      [1, 2],
    ]);
  });

  test.each([200, 301, 404])('is what status %i means, and it is not tried again', async (status) => {
    const { url, requests } = await listening((response) => reply(response, status, {}, { location: '/' }));
    await expect(createProducer({ url }).endStream()).rejects.toThrow(/Check that the URL/);
    expect(requests).toHaveLength(1);
  });

  test('comes early if Retry-After is past the time allowed', async () => {
    const { url, requests } = await listening((response) =>
      reply(response, 503, {}, { 'retry-after': '120' }),
    );
    await expect(createProducer({ url }).endStream()).rejects.toMatchObject({ status: 503 });
    expect(requests).toHaveLength(1);
  });

  test('to connect says that nothing is listening', async () => {
    const { url, close } = await listening();
    await close();
    await expect(createProducer({ url, retryFor: 0 }).endStream()).rejects.toThrow(
      /Nothing is listening.*mullion dev/,
    );
  });

  test('of the options is immediate', () => {
    const url = 'http://127.0.0.1:1';
    expect(() => createProducer({ url: 'localhost:1' })).toThrow(/starts with https/);
    expect(() => createProducer({ url, lingerMs: 1 })).toThrow(/no option "lingerMs"/);
    expect(() => createProducer({ url, batchBytes: 5e6 })).toThrow(/from 1 to 4194304/);
    expect(() => createProducer({ url, token: 't', sign: true })).toThrow(/not both/);
  });
});

describe('auth', () => {
  /** Signature Version 4 from its specification, over what the server received. */
  function signatureOf({ method, url, headers, body }, secret) {
    const sha = (data) => createHash('sha256').update(data).digest('hex');
    const hmac = (key, data) => createHmac('sha256', key).update(data).digest();
    const [, scope, names] = /Credential=[^/]+\/(\S+), SignedHeaders=(\S+),/.exec(headers.authorization);
    const signed = names.split(';').map((name) => `${name}:${headers[name]}\n`);
    const canonical = [method, url, '', signed.join(''), names, sha(body)].join('\n');
    const text = ['AWS4-HMAC-SHA256', headers['x-amz-date'], scope, sha(canonical)].join('\n');
    return hmac(scope.split('/').reduce(hmac, `AWS4${secret}`), text).toString('hex');
  }
  async function requestWith(options) {
    const { url, requests } = await listening();
    const producer = createProducer({ url, ...options });
    await producer.send('é'.repeat(5000));
    await producer.close();
    return requests[0];
  }

  test('given credentials sign the very bytes, the host and the key', async () => {
    const credentials = { accessKeyId: 'AKID', secretAccessKey: 'secret', sessionToken: 'session' };
    const request = await requestWith({ credentials, region: 'eu-west-1' });
    expect(request.headers.authorization).toMatch(
      /AKID\/\d{8}\/eu-west-1\/execute-api\/.*host;idempotency-key/,
    );
    expect(request.headers.authorization.slice(-64)).toBe(signatureOf(request, 'secret'));
    expect(request.headers['x-amz-security-token']).toBe('session');
  });

  test("loopback is unsigned, unless asked to use the SDK's credentials", async () => {
    vi.stubEnv('AWS_PROFILE', undefined);
    expect((await requestWith({})).headers.authorization).toBeUndefined();
    const request = await requestWith({ sign: true });
    expect(request.headers.authorization.slice(-64)).toBe(signatureOf(request, 'test'));
  });

  test('any other address is signed, for the region that it names', () => {
    const url = new URL('https://abc.execute-api.us-gov-west-1.amazonaws.com');
    const kinds = [{}, { token: 't' }, { sign: false }].map((options) => authFor(url, options).kind);
    expect(kinds).toEqual(['signature', 'token', 'none']);
    expect(authFor(new URL('http://localhost.example.com'), {}).kind).toBe('signature');
    expect([url, new URL('https://sqs.cn-north-1.amazonaws.com.cn/1/q')].map(regionOf)).toEqual([
      'us-gov-west-1',
      'cn-north-1',
    ]);
  });

  test('a token is asked for at each attempt, and a bad one is not quoted', async () => {
    const { url, requests } = await listening((response, nth) => reply(response, nth === 1 ? 500 : 202));
    await createProducer({ url, token: async () => `t${requests.length}\n` }).endStream();
    expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer t0', 'Bearer t1']);
    const { message } = await failureOf(createProducer({ url, token: 'top\nsecret' }).endStream());
    expect(message).toMatch(/^There is no token/);
    expect(message).not.toContain('secret');
  });
});
