// The real handlers and the real SDK on kinesalite. The simulation has the faults; this has the wire.
import { randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import {
  GetRecordsCommand,
  KinesisClient,
  PutRecordCommand,
  SplitShardCommand,
} from '@aws-sdk/client-kinesis';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import * as m from 'mullion';
import { createProducer } from 'mullion/client';
import { testStream } from 'mullion/testing';
import { afterAll, expect, test, vi } from 'vitest';
import { http } from '../../functions/http.ts';
import { ingest } from '../../functions/ingest.ts';
import { Unavailable } from '../../lib/aws/calls.ts';
import { kinesisCalls } from '../../lib/aws/kinesis.ts';
import { receiveRecords } from '../../lib/aws/polling.ts';
import { listShards } from '../../lib/aws/stream.ts';
import { unpackLetter } from '../../lib/cli/remote/stream-letters.ts';
import { Connection } from '../../lib/client/connection.ts';
import { startEmulators } from '../../lib/local/emulators.ts';
import { createResources } from '../../lib/local/resources.ts';
import { LocalStack } from '../../lib/local/stack.ts';
import { planOf } from '../../lib/model/plan.ts';
import { requestDrain, requestResume } from '../../lib/protocol/change/drain.ts';
import { readInput } from '../../lib/protocol/stored/messages.ts';
import { observe, tick } from '../../lib/protocol/tick/tick.ts';
import { aggregate } from '../../simulator/aggregate.ts';

/** Made by the aws-kinesis-agg package: ada at 1; bo at 2 and ada at 3, with an explicit hash key; ada at 4, gzipped. */
const AGGREGATE =
  '84mawgoDYWRhCgJibxIFMTIzNDUaGQgAGhV7InVzZXIiOiJhZGEiLCJhdCI6MX0avgEIARAAGrcBW3sidXNlciI6ImJvIiwiYXQiOjIsInBhZCI6Inh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHh4eHgifSx7InVzZXIiOiJhZGEiLCJhdCI6M31dGi0IABopH4sIAAAAAAAAA6tWKi1OLVKyUkpMSVTSUUosUbIyqQUA84kwmRUAAAAqTWid6WCtMjynXA4hYuzD';

const emulators = await startEmulators({ stream: true });
const { kinesis, sqs, s3 } = emulators.clients;
afterAll(() => emulators.close());

const counting = (options = {}) =>
  m
    .events({ time: 'at', timeUnit: 'ms', watermark: m.manual(), ...options })
    .keyBy(({ user }) => user)
    .window(m.fixed(10))
    .combine(m.count());

let streams = 0;

async function open(pipeline = counting(), options = {}) {
  const StreamName = `stream-${streams++}`;
  const resources = await createResources(emulators, StreamName);
  const stack = new LocalStack(emulators, resources, planOf(pipeline), options);
  const call = async (routeKey, body, more = {}) =>
    JSON.parse(
      (await http(stack.deployment)({ routeKey, headers: {}, body: JSON.stringify(body), ...more })).body,
    );
  const take = async (queue) => (await stack.take(queue)).map((body) => JSON.parse(body));
  const ticks = async () => {
    for (let each = 0; each < 2; each++) await tick(stack.deployment, await observe(stack.deployment));
    while (stack.isPending('work')) await stack.fire();
    return (await take('results')).map(({ key, value }) => [key, value]).sort();
  };
  return {
    stack,
    StreamName,
    call,
    take,
    ticks,
    /** To the first of the two shards. */
    put: (data, PartitionKey = 'any') =>
      kinesis.send(
        new PutRecordCommand({
          StreamName,
          PartitionKey,
          ExplicitHashKey: '0',
          Data: Buffer.from(data),
        }),
      ),
    async finish() {
      while ((await stack.ingestStream()) > 0);
      await call('POST /watermark', { end: true });
      return ticks();
    },
  };
}

const event = (user, at = 1) => JSON.stringify({ user, at });

test('records may be aggregated or gzipped, and one that is no text is rejected with its bytes', async () => {
  const { put, finish, take } = await open();
  const damaged = Buffer.from(AGGREGATE, 'base64').subarray(0, -1);
  for (const data of [Buffer.from(AGGREGATE, 'base64'), gzipSync(`${event('bo')}\n${event('cy')}`), damaged])
    await put(data);
  expect(await finish()).toEqual([
    ['ada', 3],
    ['bo', 2],
    ['cy', 1],
  ]);
  expect(await take('rejected')).toMatchObject([
    { event: damaged.toString('base64'), reason: expect.stringContaining('base64') },
  ]);
});

test('named records count once each, however they are aggregated when they are written again', async () => {
  const { put, finish } = await open();
  for (const names of ['ab', 'ac', 'cb', 'd', 'da']) {
    const keys = [...names].map((name) => `mullion:${name}`);
    // The aws-kinesis-agg package gives an aggregate the key of its first record.
    await put(
      aggregate(
        keys.map(() => Buffer.from(event('ada'))),
        keys,
      ),
      keys[0],
    );
  }
  await put(event('ada'), 'mullion:b');
  expect(await finish()).toEqual([['ada', 4]]);
});

test('a later page of shards is asked for by its token alone, as AWS demands and no emulator does', async () => {
  const requests = [];
  const server = createServer(async (request, response) => {
    const NextToken = requests.push(await json(request)) === 1 ? 'more' : undefined;
    response.end(JSON.stringify({ Shards: [], NextToken }));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const client = new KinesisClient({
    endpoint: `http://127.0.0.1:${server.address().port}`,
    region: 'us-east-1',
    credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummy' },
    requestHandler: new NodeHttpHandler(),
  });
  try {
    await listShards({ aws: kinesisCalls(client, 'arn:aws:kinesis:us-east-1:000000000000:stream/wide') });
  } finally {
    client.destroy();
    server.close();
  }
  expect(requests.slice(1)).toEqual([{ NextToken: 'more' }]);
});

test('a CloudWatch Logs subscription gives its log events, and nothing for its health check', async () => {
  const { put, finish, take } = await open(
    counting({
      time: 'timestamp',
      unwrap: (body) => body.logEvents.map((each) => ({ ...each, user: body.logGroup })),
    }),
  );
  const logs = (messageType, logGroup) =>
    gzipSync(
      JSON.stringify({
        messageType,
        logGroup,
        logEvents: [1, 2].map((timestamp) => ({ id: `${timestamp}`, timestamp, message: 'hi' })),
      }),
    );
  await put(logs('CONTROL_MESSAGE', ''));
  await put(logs('DATA_MESSAGE', 'shop'));
  expect(await finish()).toEqual([['shop', 2]]);
  expect(await take('rejected')).toEqual([]);
});

test('a batch that wrote its partials and failed counts once, in panes and previews, however it is cut again', async () => {
  const { stack, call, finish } = await open();
  const offer = (from, to, deployment = stack.deployment) =>
    ingest(deployment)({
      Records: Array.from({ length: to - from }, (_, nth) => ({
        eventSource: 'aws:kinesis',
        eventID: `shardId-000000000009:${from + nth}`,
        kinesis: {
          partitionKey: 'any',
          sequenceNumber: `${from + nth}`,
          data: btoa(event('ada')),
          approximateArrivalTimestamp: 1,
        },
      })),
    });
  const { runtime } = stack.deployment;
  const writeRows = (writes) =>
    runtime.aws.writeRows(writes).then(() => Promise.reject(new Unavailable('no reply')));
  const failing = { ...stack.deployment, runtime: { ...runtime, aws: { ...runtime.aws, writeRows } } };
  await expect(offer(5, 15, failing)).rejects.toThrow('no reply');
  await offer(5, 8);
  await expect(offer(6, 20, failing)).rejects.toThrow('no reply');
  await offer(5, 17);
  await offer(9, 12);
  const { windows } = await call('GET /windows', undefined, { queryStringParameters: { key: 'ada' } });
  expect(windows).toMatchObject([{ value: 12 }]);
  expect(await finish()).toEqual([['ada', 12]]);
});

test('a closed shard holds the watermark until it is read, and the status and the retention metric say so', async () => {
  let aheadMs = 0;
  const metrics = {};
  const { stack, StreamName, put, call, ticks, finish } = await open(counting(), {
    metric: (name, value) => Object.assign(metrics, { [name]: value }),
  });
  stack.deployment.runtime.now = () => Date.now() + aheadMs;
  await put(event('ada'));
  await kinesis.send(
    new SplitShardCommand({ StreamName, ShardToSplit: 'shardId-000000000000', NewStartingHashKey: '1000' }),
  );
  await vi.waitUntil(async () => (await listShards(stack.deployment.runtime)).length === 4);
  await call('POST /watermark', { end: true });
  expect(await ticks()).toEqual([]);
  expect(metrics.StreamRetentionUsed).toBeUndefined();

  aheadMs = 18 * 3_600_000;
  expect(await ticks()).toEqual([]);
  expect(Math.round(metrics.StreamRetentionUsed)).toBe(75);
  expect(await call('GET /status')).toMatchObject({
    heldBy: 'backlog',
    reason: expect.stringContaining('The slowest shard is shardId-000000000000.'),
    stream: { slowestShard: 'shardId-000000000000' },
  });
  expect(await finish()).toEqual([['ada', 1]]);
});

test.each([
  ['gzipped', gzipSync(event('deadly'))],
  [
    'too big for SQS',
    gzipSync(
      JSON.stringify({
        user: 'deadly',
        at: 1,
        pad: randomBytes(783_000).toString('base64'),
      }),
    ),
  ],
])('a record that kills ingest and is %s is kept whole, and counts once it is redriven', async (_, data) => {
  let fixed = false;
  const read = ({ keys }) => {
    if (!fixed && keys[0].includes('deadly')) throw new RangeError('out of memory');
  };
  const { stack, put, finish } = await open(counting(), { observer: { read } });
  for (const each of [event('ada'), data, event('ada')]) await put(each);
  let failures = 0;
  while ((await stack.ingestStream().catch(() => ++failures)) > 0) expect(failures).toBeLessThan(5);

  const [letter, ...more] = await receiveRecords(sqs, stack.resources.queues.deadLetter);
  expect(more).toEqual([]);
  expect(JSON.parse(letter.body).kinesisRecord).toEqual(
    data.length < 1000
      ? data.toString('base64')
      : { bucket: stack.resources.bucket, key: expect.any(String) },
  );
  fixed = true;
  const messages = await unpackLetter(readInput(letter), new Connection(undefined, { s3 }));
  for (const message of [...messages, ...messages])
    await stack.deployment.runtime.aws.sendMessages('input', [message]);
  while ((await stack.ingest()) > 0);
  expect(await finish()).toEqual([
    ['ada', 2],
    ['deadly', 1],
  ]);
});

test.each([
  ['more than an invocation can write is given up', 20_001, 1],
  ['a few writes is not given up in an outage', 100, 0],
])('a record that needs %s', async (_, users, letters) => {
  const { stack, put } = await open();
  const { aws } = stack.deployment.runtime;
  aws.writeRows = () => Promise.reject(new Unavailable('TimeoutError'));
  const data = gzipSync(Array.from({ length: users }, (_, user) => event(user)).join('\n'));
  await put(data);
  let failures = 0;
  while (failures < 6 && (await stack.ingestStream().catch(() => ++failures)) > 0);
  expect(failures).toBe(letters === 1 ? 4 : 6);
  const found = await receiveRecords(sqs, stack.resources.queues.deadLetter);
  expect(found.map(({ body }) => JSON.parse(body).kinesisRecord)).toEqual(
    Array(letters).fill(data.toString('base64')),
  );
});

test('a drain of a chain leaves records in the stream, blames none, and counts each once after the resume', async () => {
  const chain = counting()
    .keyBy(() => 'all')
    .window(m.fixed(100))
    .combine(m.sum());
  const { stack, put, ticks, finish } = await open(chain);
  const settle = async () => {
    const panes = [];
    for (let each = 0; each < 3; each++) panes.push(...(await ticks()));
    return panes;
  };
  for (const user of ['ada', 'bo']) await put(event(user));
  await stack.ingestStream();
  await requestDrain(stack.deployment);
  await put(event('cy'));
  for (let each = 0; each < 6; each++) await expect(stack.ingestStream()).rejects.toThrow('being drained');
  expect(await settle()).toEqual([['all', 2]]);
  await requestResume(stack.deployment);
  await ticks();
  expect([...(await finish()), ...(await settle())]).toEqual([['all', 1]]);
  expect(await receiveRecords(sqs, stack.resources.queues.deadLetter)).toEqual([]);
});

test('what the API and the client write twice counts once, and the stream holds only their events', async () => {
  const { stack, call, finish } = await open();
  for (let copy = 0; copy < 2; copy++)
    await call('POST /events', { user: 'ada', at: 1 }, { headers: { 'idempotency-key': 'one' } });
  let replies = 0;
  const lossy = {
    send: (command) =>
      kinesis
        .send(command)
        .then(() =>
          replies++ === 0 ? Promise.reject(Object.assign(new Error('lost'), { code: 'ECONNRESET' })) : {},
        ),
  };
  const producer = createProducer({ stream: stack.resources.stream, kinesis: lossy });
  await producer.send({ user: 'bo', at: 1 });
  await producer.flush();
  await expect(producer.endStream()).rejects.toThrow("Give createProducer the construct's url too");

  const held = [];
  for (const { id } of await listShards(stack.deployment.runtime)) {
    const ShardIterator = await stack.deployment.runtime.aws.openShard(id, {});
    for (const { Data } of (await kinesis.send(new GetRecordsCommand({ ShardIterator }))).Records)
      held.push(Buffer.from(Data).toString());
  }
  expect(held.sort()).toEqual([`[${event('bo')}]`, `[${event('bo')}]`, event('ada'), event('ada')]);
  expect(await finish()).toEqual([
    ['ada', 1],
    ['bo', 1],
  ]);
});

test('the client names a stream that is not there, and refuses what is no ARN', async () => {
  const producer = createProducer({
    stream: 'arn:aws:kinesis:us-east-1:000000000000:stream/absent',
    kinesis,
  });
  await producer.send({});
  await expect(producer.flush()).rejects.toThrow(
    /Writing to the stream absent failed: .*not found.*1 event is not known/,
  );
  expect(() => createProducer({ stream: 'clicks' })).toThrow(`stream is "clicks". Give a stream's ARN`);
});

test('testStream takes a stream on the emulators alone', async () => {
  const stream = await testStream(counting(), { on: 'emulators', stream: true });
  await stream.send([
    { user: 'ada', at: 1 },
    { user: 'ada', at: 2 },
  ]);
  expect((await stream.watermark(10)).panes).toMatchObject([{ value: 2 }]);
  expect(
    (
      await stream.send([
        { user: 'ada', at: 3 },
        { user: 'ada', at: 3 },
      ])
    ).late,
  ).toHaveLength(2);
  await stream.close();
  await expect(testStream(counting(), { stream: true })).rejects.toThrow("stream needs on: 'emulators'");
});
