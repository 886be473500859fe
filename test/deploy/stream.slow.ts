// A real `cdk deploy` on ministack that reads a stream of two shards, with calls failing.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { KinesisClient, PutRecordsCommand } from '@aws-sdk/client-kinesis';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createStream } from '../../lib/local/stream.ts';
import { aggregate } from '../../simulator/aggregate.ts';
import { Account } from './account.ts';
import { startFaultyProxy } from './faulty-proxy.ts';
import type { Sale } from './project/stream-pipeline.ts';
import { pythonTool } from './python.ts';
import { connect } from './stack.ts';

const SEED = process.env.SEED ?? '1';
const WINDOW_MS = 10_000;

let account: Account;
let proxy: Awaited<ReturnType<typeof startFaultyProxy>>;
let outputs: Record<'Oldest' | 'Newest', Record<string, string>>;
let kinesis: KinesisClient;
let records = 0;

const json = (value: unknown) => Buffer.from(JSON.stringify(value));

/** Gives the shards that took them. */
async function put(...data: Buffer[]) {
  const Records = data.map((Data) => ({ Data, PartitionKey: `key ${records++}` }));
  const reply = await kinesis.send(new PutRecordsCommand({ StreamName: 'sales', Records }));
  expect(reply.FailedRecordCount).toBe(0);
  return new Set(reply.Records?.map(({ ShardId }) => ShardId));
}

/** Three days, written in order before there is a stack. */
const history = Array.from({ length: 36 }, (_, n) => ({
  at: Date.now() - (36 - n) * 7_200_000,
  user: `user ${n % 2}`,
  price: n,
}));

beforeAll(async () => {
  account = await Account.open('stream');
  proxy = await startFaultyProxy(account.endpoint, SEED);
  kinesis = new KinesisClient({ endpoint: account.endpoint, requestHandler: new NodeHttpHandler() });
  const STREAM_ARN = await createStream(kinesis, 'sales');
  expect((await put(...history.map(json))).size).toBe(2);
  outputs = await account.deploy('stream-app.ts', 'Oldest Newest', {
    STREAM_ARN,
    FAULTY_ENDPOINT: proxy.endpoint,
  });
});

afterAll(async () => {
  proxy?.stop();
  await account?.close();
});

function expectedPanes(sales: Sale[]) {
  const panes: Record<string, { sales: number; spend: number }> = {};
  for (const { user, at, price } of sales) {
    const name = `${user} ${new Date(at - (at % WINDOW_MS)).toISOString()} on_time`;
    panes[name] = { sales: (panes[name]?.sales ?? 0) + 1, spend: (panes[name]?.spend ?? 0) + price };
  }
  return Object.entries(panes).sort();
}

test(`a stream of two shards gives the right panes, with calls failing (SEED=${SEED})`, async () => {
  const [oldest, newest] = [
    connect(account.endpoint, outputs.Oldest),
    connect(account.endpoint, outputs.Newest),
  ];
  await newest.awaitAnswer('GET /status', {
    heldBy: 'policy',
    stream: { slowestShard: expect.stringMatching(/^shardId/) },
  });
  const start = Date.now();
  const live = Array.from({ length: 300 }, (_, n) => ({
    at: start + ((n * 7919) % 20_000),
    user: `user ${n % 7}`,
    price: n,
  }));
  const deadly = { at: start, user: 'user 0', price: 1, deadly: true };

  // Every way in: the API, twice under one key; the command line; and records plain, gzipped and aggregated.
  for (let copy = 0; copy < 2; copy++) {
    const reply = await oldest.call('POST /events', JSON.stringify(live.slice(0, 30)), {
      'idempotency-key': 'first',
    });
    expect(reply).toEqual({ status: 202, body: { accepted: 30 } });
  }
  writeFileSync(join(account.folder, 'sales.json'), JSON.stringify(live.slice(30, 60)));
  await account.sh('mullion send sales.json --stack Newest --stream');
  await put(
    gzipSync(json(live.slice(60, 80))),
    aggregate(live.slice(80, 100).map(json)),
    Buffer.from([0xc3, 0x28]),
  );
  for (let from = 100; from < live.length; from += 20) {
    await put(...live.slice(from, from + 20).map(json), ...(from === 200 ? [json(deadly)] : []));
    await new Promise((resolve) => setTimeout(resolve, 300));
  }

  // Nothing more is sent, so silence alone closes the windows.
  for (const [stack, sales] of [
    [oldest, [...history, ...live]],
    [newest, live],
  ] as const) {
    const expected = expectedPanes([...sales]);
    const panes = await stack.awaitRecords('ResultsQueue', expected.length);
    const found = panes.map(({ key, window, pane, value }) => [
      `${key} ${window.start} ${pane.timing}`,
      value,
    ]);
    expect(found.sort()).toEqual(expected);
    expect(await stack.records('DeadLetterQueue')).toEqual([deadly]);
    expect(await stack.records('RejectedQueue')).toMatchObject([
      { event: 'wyg=', reason: expect.stringContaining('base64') },
    ]);
    expect([...(await stack.records('LateQueue')), ...(await stack.records('FailedTasksQueue'))]).toEqual([]);
  }

  expect(proxy.denials).toEqual([]);
  const failed = proxy.attempts.filter(({ fault }) => fault !== undefined);
  console.log(`${failed.length} of ${proxy.attempts.length} attempts were made to fail.`);
  const kinds = failed.map(({ service, fault }) => `${service} ${fault}`);
  for (const fault of ['dropped', 'throttled', 'reply lost'])
    expect(kinds).toEqual(expect.arrayContaining([`dynamodb ${fault}`, `kinesis ${fault}`]));
});

test('the template passes cfn-lint', async () => {
  expect(await account.sh(`'${pythonTool('cfn-lint')}' cdk.out/Linted.template.json`)).toBe('');
});
