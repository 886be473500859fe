// The recipes on `mullion dev`, which runs the deployed functions on emulators, with their own watermark policies.
import { readFileSync, writeFileSync } from 'node:fs';
import { CreateTableCommand, ScanCommand, UpdateItemCommand } from '@aws-sdk/client-dynamodb';
import { LivePanes } from 'mullion/client';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { startEmulators } from '../../lib/local/emulators.ts';
import { startDev } from '../../scripts/dev-process.ts';
import { bash } from './execute.ts';
import { pagePaths } from './pages.ts';
import { recipe } from './recipe.ts';

const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 250 });
beforeEach(({ skip }) =>
  skip(!pagePaths().some((path) => path.startsWith('docs/recipes/')), 'PAGE lists no recipe'),
);
afterEach(() => vi.unstubAllEnvs());

async function start({ source, folder }) {
  const dev = await startDev(source);
  onTestFinished(() => dev.stop());
  /** Runs a command as the page gives it, but aimed at `dev`. */
  const sh = async (command) => {
    const { status, stdout, stderr } = await bash(
      folder,
      command.replace('--stack Sales', `--url ${dev.url}`),
    );
    expect(status, stderr).toBe(0);
    return stdout;
  };
  const send = async (...events) => expect((await dev.post('/events', events)).status).toBe(202);
  const reaches = (time) =>
    eventually(async () =>
      expect(Date.parse((await dev.get('/status')).watermark)).toBeGreaterThanOrEqual(Date.parse(time)),
    );
  return { ...dev, sh, send, reaches };
}

const results = (panes) => panes.map(({ key, window, value }) => JSON.stringify([key, window, value])).sort();
const parseLines = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

test.each([
  ['usage-billing', 'usage.jsonl'],
  ['top-pages', 'views.csv'],
  ['conversion', 'shop.jsonl'],
  ['silent-sensor', 'readings.csv'],
  ['midnight-sessions', 'views.csv'],
])('%s gives on a stream what it gives on its file', async (name, file) => {
  const files = recipe(name);
  const dev = await start(files);
  const expected = results(parseLines(await dev.sh(`mullion run ${files.source} ${file}`)));
  await dev.sh(`mullion send ${file} --end --url ${dev.url}`);
  await eventually(async () => {
    const live = new LivePanes();
    for (const pane of await dev.get('/panes')) live.apply(pane);
    expect(results([...live])).toEqual(expected);
  });
});

test('billing: a drain, a credit and resent panes leave the right lines, and an invoice number stays', async () => {
  const billing = recipe('usage-billing');
  const dev = await start(billing);
  const usage = (id, at, tokens) => ({ id, at, customer: 'acme', tokens });
  await dev.send(usage('u1', '2026-03-02T15:00Z', 4000));
  await eventually(async () =>
    expect(await dev.get('/windows?key=acme')).toMatchObject({
      windows: [{ value: { month: '2026-03', tokens: 4000 } }],
    }),
  );
  await dev.sh(`mullion drain --url ${dev.url} && mullion drain --resume --url ${dev.url}`);
  await dev.send(usage('u1', '2026-03-02T15:00Z', 4000), usage('u3', '2026-04-01T03:59Z', 1000));
  await dev.send(usage('u4', '2026-04-01T05:00Z', 200));
  await eventually(async () => expect(await dev.get('/panes')).toHaveLength(2));
  await dev.send(usage('c1', '2026-03-20T12:00Z', -500));
  await dev.post('/watermark', { time: '2026-04-09' });
  await eventually(async () => expect(await dev.get('/panes')).toHaveLength(3));
  const panes = await dev.get('/panes');
  expect(panes.map(({ pane }) => pane.timing)).toEqual(['on_time', 'on_time', 'late']);

  const emulators = await startEmulators();
  onTestFinished(() => emulators.close());
  const { dynamo } = emulators.clients;
  const TableName = 'lines';
  await dynamo.send(
    new CreateTableCommand({
      TableName,
      BillingMode: 'PAY_PER_REQUEST',
      AttributeDefinitions: ['customer', 'line'].map((AttributeName) => ({
        AttributeName,
        AttributeType: 'S',
      })),
      KeySchema: [
        { AttributeName: 'customer', KeyType: 'HASH' },
        { AttributeName: 'line', KeyType: 'RANGE' },
      ],
    }),
  );
  const { hostname, port } = await dynamo.config.endpoint();
  vi.stubEnv('AWS_ENDPOINT_URL', `http://${hostname}:${port}`).stubEnv('TABLE_NAME', TableName);
  const { handler } = await import(billing.path('consumer.ts'));
  const Records = panes.map((pane) => ({ messageId: pane.id, body: JSON.stringify(pane), attributes: {} }));
  await eventually(async () => expect(await handler({ Records })).toEqual({ batchItemFailures: [] }));
  await dynamo.send(
    new UpdateItemCommand({
      TableName,
      Key: { customer: { S: 'acme' }, line: { S: panes[0].id } },
      UpdateExpression: 'SET invoice = :number',
      ExpressionAttributeValues: { ':number': { S: 'first' } },
    }),
  );
  expect(await handler({ Records })).toEqual({ batchItemFailures: [] });
  const { Items } = await dynamo.send(new ScanCommand({ TableName, ConsistentRead: true }));
  expect(Items.map(({ month, tokens, invoice }) => [month.S, tokens.N, invoice?.S]).sort()).toEqual([
    ['2026-03', '-500', undefined],
    ['2026-03', '1000', undefined],
    ['2026-03', '4000', 'first'],
  ]);
});

test('silent sensor: an alert, its withdrawal, and an alert when every sensor has stopped', async () => {
  const dev = await start(recipe('silent-sensor'));
  const reading = (sensor, time) => ({ sensor, at: `2026-03-01T${time}Z` });
  const sent = async (count) => {
    await eventually(async () => expect(await dev.get('/panes')).toHaveLength(count));
    return (await dev.get('/panes')).at(-1);
  };
  await dev.send(reading('pump', '12:01:30'), reading('boiler', '12:04:00'), reading('boiler', '12:07:10'));
  const alert = await sent(1);
  expect(alert).toMatchObject({ key: 'pump', window: { end: '2026-03-01T12:07:00.000Z' }, value: 'silent' });

  // The pump's reading was only delayed. The watermark then stops 5 seconds short of the end of its next silence.
  await dev.send(reading('pump', '12:03:30'));
  expect(await sent(2)).toMatchObject({ withdrawn: true, replaces: [alert.id] });
  await dev.send(reading('boiler', '12:09:05'));
  expect(await sent(3)).toMatchObject({
    key: 'pump',
    window: { end: '2026-03-01T12:09:00.000Z' },
    value: 'silent',
  });
});

test('backfill: history goes into a new pipeline by the steps on the page, twice over', async () => {
  const backfill = recipe('backfill');
  const dev = await start(backfill);
  const [sendHistory, moveWatermark] = backfill.page.blocks
    .map(({ text }) => text)
    .filter((text) => text.includes('--stack'));
  const days = async () =>
    (await dev.get('/panes')).map(({ window, value }) => [
      window.start.slice(0, 10),
      value.orders,
      value.cents,
    ]);

  await dev.send(...parseLines(readFileSync(backfill.path('live.jsonl'), 'utf8')));
  await dev.sh(sendHistory);
  await dev.sh(sendHistory);
  await dev.sh(moveWatermark);
  await dev.reaches('2026-03-03T00:00Z');

  writeFileSync(backfill.source, backfill.edited([', watermark: manual()', '']));
  await eventually(async () => expect(await dev.get('/status')).toMatchObject({ policy: 'eventTime' }));
  await dev.send({ id: 'o7', at: '2026-03-04T02:00:00Z', shop: 'north', cents: 1 });
  await eventually(async () => expect(await days()).toHaveLength(3));
  expect(await days()).toEqual([
    ['2026-03-01', 2, 1500],
    ['2026-03-02', 1, 700],
    ['2026-03-03', 3, 750],
  ]);
  expect([await dev.get('/late'), await dev.get('/rejected')]).toEqual([[], []]);

  // Once it is live, more history is late, as the page says at its start.
  await dev.send({ id: 'o0', at: '2026-02-28T10:00:00Z', shop: 'north', cents: 1 });
  await eventually(async () => expect(await dev.get('/late')).toMatchObject([{ event: { id: 'o0' } }]));
});
