// A stack with default settings, to which SQS's counts are all wrong, and one of whose messages is dropped.
import { setTimeout as sleep } from 'node:timers/promises';
import { GetQueueAttributesCommand, ReceiveMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Account } from './account.ts';
import { startMiscountingProxy } from './miscounting-proxy.ts';
import { connect } from './stack.ts';

const WINDOW_MS = 7000;
const LAG_MS = 3000;
const PATIENCE = { timeout: 300_000, interval: 500 };

const endOf = (at: number) => at - (at % WINDOW_MS) + WINDOW_MS;

test('every pane is right and nothing is late, with false counts and a message taken and never deleted', async () => {
  const account = await Account.open('miscounted');
  onTestFinished(account.close);
  const proxy = await startMiscountingProxy(account.endpoint);
  onTestFinished(proxy.stop);
  const { Miscounted } = await account.deploy('miscounted-app.ts', 'Miscounted', {
    PROXY_ENDPOINT: proxy.endpoint,
  });
  const stack = connect(account.endpoint, Miscounted);
  const QueueUrl = Miscounted[Object.keys(Miscounted).find((name) => name.includes('InputQueue'))];
  const sqs = new SQSClient({ endpoint: proxy.endpoint, useQueueUrlAsEndpoint: false });
  const { Attributes } = await sqs.send(new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ['All'] }));
  expect(Number(Attributes.ApproximateNumberOfMessagesDelayed)).toBe(1);

  const sent = new Map<number, number>();
  const send = async () => {
    const at = Date.now();
    await stack.send(JSON.stringify({ at }));
    sent.set(endOf(at), (sent.get(endOf(at)) ?? 0) + 1);
  };
  let isSending = true;
  const producer = (async () => {
    while (isSending) await Promise.all([send(), sleep(400)]);
  })();
  onTestFinished(() => {
    isSending = false;
  });
  const seenAt = new Map<number, number>();
  const awaitPaneOf = (end: number) =>
    vi.waitUntil(async () => {
      for (const { window } of await stack.records('ResultsQueue'))
        if (!seenAt.has(Date.parse(window.end))) seenAt.set(Date.parse(window.end), Date.now());
      return [...seenAt.keys()].some((each) => each >= end);
    }, PATIENCE);

  // Once the watermark is moving, this does what Lambda does when it drops a batch. It races the event source.
  await awaitPaneOf(0);
  const taken = await vi.waitUntil(async () => {
    await send();
    const { Messages } = await sqs.send(new ReceiveMessageCommand({ QueueUrl }));
    return JSON.parse(Messages?.[0]?.Body ?? '{}').at;
  }, PATIENCE);
  const last = endOf(taken) + 2 * WINDOW_MS;
  await awaitPaneOf(last);
  isSending = false;
  await producer;

  const expected = [...sent].filter(([end]) => end <= last).map(([end, value]) => [end, value, 'on_time']);
  await vi.waitFor(async () => {
    const panes = (await stack.records('ResultsQueue')).map(({ window, value, pane }) => [
      Date.parse(window.end),
      value,
      pane.timing,
    ]);
    expect(panes.filter(([end]) => end <= last).sort()).toEqual(expected.sort());
  }, 30_000);
  expect([await stack.records('LateQueue'), await stack.records('DeadLetterQueue')]).toEqual([[], []]);
  const delays = [...seenAt].map(([end, at]) => Math.round((at - end - LAG_MS) / 1000));
  console.log(`Seconds from when each window could close to its pane: ${delays.join(', ')}`);
});
