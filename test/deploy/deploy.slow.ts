// The tarball in an empty project, a real `cdk deploy` on ministack, and nothing but the deployed schedule to drive it.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Account } from './account.ts';
import { startFaultyProxy } from './faulty-proxy.ts';
import type { Order } from './project/pipeline.ts';
import { pythonTool } from './python.ts';
import { connect } from './stack.ts';

const SEED = process.env.SEED ?? '1';
const WINDOW_MS = 10_000;

let account: Account;
let proxy: Awaited<ReturnType<typeof startFaultyProxy>>;
let outputs: Record<'Calm' | 'Faulty', Record<string, string>>;

beforeAll(async () => {
  account = await Account.open('orders');
  proxy = await startFaultyProxy(account.endpoint, SEED);
  outputs = await account.deploy('app.ts', 'Calm Faulty', { FAULTY_ENDPOINT: proxy.endpoint });
});

afterAll(async () => {
  proxy?.stop();
  await account?.close();
});

const jsonLines = (orders: Order[]) => orders.map((order) => JSON.stringify(order)).join('\n');

/** The panes by a plain calculation. */
function expectedPanes(orders: Order[]) {
  const panes: Record<string, { orders: number; spend: number; notes: Set<string> }> = {};
  for (const { user, at, price, note } of orders) {
    const name = `${user} ${new Date(at - (at % WINDOW_MS)).toISOString()} on_time`;
    const { orders = 0, spend = 0, notes = [] } = panes[name] ?? {};
    panes[name] = { orders: orders + 1, spend: spend + price, notes: new Set([...notes, note]) };
  }
  return panes;
}

async function expectPanes(stack: ReturnType<typeof connect>, orders: Order[]) {
  const expected = Object.entries(expectedPanes(orders));
  const panes = await stack.awaitRecords('ResultsQueue', expected.length);
  const found = panes.map(({ key, window, pane, value }) => [
    `${key} ${window.start} ${pane.timing}`,
    { ...value, notes: new Set(value.notes) },
  ]);
  expect(found.sort()).toEqual(expected.sort());
  return panes;
}

async function liveThroughAStream(name: 'Calm' | 'Faulty') {
  const stack = connect(account.endpoint, outputs[name]);
  const post = async (orders: Order[], key: string) =>
    expect(await stack.call('POST /events', jsonLines(orders), { 'idempotency-key': key })).toEqual({
      status: 202,
      body: { accepted: orders.length },
    });
  const start = Math.ceil(Date.now() / WINDOW_MS) * WINDOW_MS;
  const order = (id: string, user: string, offsetMs: number, price = 1, note = 'plain'): Order => ({
    id,
    user,
    at: start + offsetMs,
    price,
    note,
  });

  // Producers of both kinds at once, out of order, each repeating some of another's events.
  const small = Array.from({ length: 400 }, (_, n) =>
    order(`s${n}`, `user ${n % 7}`, (n * 7919) % 20_000, n),
  );
  const big = Array.from({ length: 30 }, (_, n) =>
    order(`b${n}`, 'wordy', n, 1, String(n).padEnd(50_000, 'x')),
  );
  const unusable = { ...order('r1', 'ada', 0), at: 'soon' };
  const hugeAndNotJson = `<${'"'.repeat(600_000)}`;
  const producers = Array.from({ length: 20 }, (_, n) => {
    const share = small.slice(n * 20, n * 20 + 25);
    return n % 2 === 0
      ? post(share, `share ${n}`)
      : stack.send(JSON.stringify([...share, ...(n === 1 ? [unusable] : [])]));
  });
  await Promise.all([...producers, post(big, 'big'), stack.send(hugeAndNotJson)]);

  for (const route of ['POST /events', 'POST /watermark', 'GET /windows?key=ada', 'GET /status']) {
    const body = route.startsWith('POST')
      ? JSON.stringify({ ...order('u1', 'ada', 0), end: true })
      : undefined;
    expect((await stack.callUnsigned(route, body)).status).toBe(403);
  }

  // Nothing more is sent, so silence alone closes the windows.
  const panes = await expectPanes(stack, [...small, ...big]);
  expect(panes.filter((pane) => pane.throughS3).map((pane) => pane.key)).toEqual(['wordy']);
  const rejected = await stack.awaitRecords('RejectedQueue', 2);
  expect(rejected).toHaveLength(2);
  expect(rejected).toContainEqual(
    expect.objectContaining({ event: unusable, reason: expect.stringContaining('soon') }),
  );
  expect(rejected).toContainEqual(
    expect.objectContaining({ reason: expect.stringContaining('JSON'), throughS3: true }),
  );

  // A straggler is late, and a repeat of a counted event is not. The window of the third is still open.
  const straggler = order('l1', 'user 0', 5);
  const ahead = order('a1', 'ada', Date.now() - start + 120_000, 5);
  await post([straggler, small[0] as Order, ahead], 'second');
  await stack.awaitAnswer('GET /windows?key=ada', { windows: [{ value: { orders: 1, spend: 5 } }] });

  expect((await stack.call('POST /watermark', '{"end":true}')).status).toBe(202);
  await stack.awaitAnswer('GET /status', { ended: true });
  await stack.awaitRecords('LateQueue', 1);
  await expectPanes(stack, [...small, ...big, ahead]);
  expect(await stack.records('LateQueue')).toMatchObject([{ event: straggler, key: 'user 0' }]);
  expect(await stack.records('RejectedQueue')).toHaveLength(2);
  expect([...(await stack.records('DeadLetterQueue')), ...(await stack.records('FailedTasksQueue'))]).toEqual(
    [],
  );
}

test.concurrent('a deployed stack gives the right panes', () => liveThroughAStream('Calm'));

test.concurrent(`it gives the same with calls failing at random (SEED=${SEED})`, async () => {
  await liveThroughAStream('Faulty');
  expect(proxy.denials).toEqual([]);
  const failed = proxy.attempts.filter(({ fault }) => fault !== undefined);
  console.log(`${failed.length} of ${proxy.attempts.length} attempts were made to fail.`);
  const kinds = failed.map(({ service, fault }) => `${service} ${fault}`);
  for (const fault of ['dropped', 'throttled', 'reply lost']) {
    expect(kinds).toEqual(expect.arrayContaining([`dynamodb ${fault}`, `sqs ${fault}`]));
  }
  expect(failed.some(({ doomed }) => doomed)).toBe(true);
  expect(proxy.attempts.some(({ service }) => service === 's3')).toBe(true);
});

test.concurrent('the templates pass cfn-lint', async () => {
  const templates = 'cdk.out/Defaults.template.json cdk.out/Options.template.json';
  expect(await account.sh(`'${pythonTool('cfn-lint')}' ${templates}`)).toBe('');
});
