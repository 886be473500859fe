// A new user's first minutes, with only what dev prints to go by.
import { rmSync } from 'node:fs';
import { ReceiveMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { createReader } from 'mullion/client';
import { test } from 'vitest';
import { folderWith, startDev } from '../../scripts/dev-process.ts';
import { SOON } from './pipelines.ts';

const CLICKS = `import { count, events, fixed } from 'mullion';
export default events({ time: 'at' })
  .keyBy((click) => click.user)
  .window(fixed('1 minute'))
  .combine(count())
  .map((n, { key }) => (key === 'big' ? 'x'.repeat(2 ** 20) : n));`;

test('it tells of rejected events, of a wait and of panes, and a consumer gets them all', async ({
  expect,
  onTestFinished,
}) => {
  const pathOf = folderWith({ 'clicks.ts': CLICKS, 'bad.jsonl': '{"at":"soon"}\n{"user":"\\u001b[2J"}\n' });
  const dev = await startDev(pathOf('clicks.ts'), '--replay', pathOf('bad.jsonl'));
  onTestFinished(() => dev.stop().then(() => rmSync(pathOf(), { recursive: true })));
  const says = (words) => expect.poll(() => dev.output.stderr, SOON).toMatch(words);
  const printed = (name) => new RegExp(`${name} +(\\S+)`).exec(dev.output.stdout)?.[1] as string;

  await says('2 events so far: 0 counted, 2 rejected.');
  // Scripts that were written for the first release find the queue by these lines.
  expect(dev.output.stdout).toMatch(/^ {2}SQS endpoint {2}http:\S+\n {2}Input queue {3}http:\S+$/m);
  await says(/^Rejected: \{"at":"soon"\} .*"soon" is not a time/m);
  expect(dev.output.stderr).not.toContain('\u001b');

  const users = [...Array.from({ length: 30 }, (_, n) => `user${n}`), 'big'];
  await dev.post(
    '/events',
    users.map((user) => ({ at: '2026-03-01 12:00:05', user })),
  );
  await says(/Waiting for the watermark to reach 2026-03-01T12:01:00Z.*\n.*about \d+ .*\n.*curl .*'\n/);
  const [, url, body] = /now: curl (\S+) -d '(.*)'/.exec(dev.output.stderr) ?? [];
  await fetch(url, { method: 'POST', body });

  const consumed = [];
  const stop = new AbortController();
  const take = (pane) => consumed.push(pane) === users.length && stop.abort();
  await createReader().poll(printed('Results queue'), take, { signal: stop.signal });
  expect(consumed.map(({ key }) => key).sort()).toEqual(users.sort());
  await expect.poll(() => dev.get('/panes'), SOON).toEqual(expect.arrayContaining(consumed));
  await says('Further panes are not shown');
  await says(/^Pane: "user\d+" {2}2026-03-01T12:00:00Z to 2026-03-01T12:01:00Z {2}on_time {2}1$/m);
  expect(dev.output.stderr.match(/^Pane: /gm)).toHaveLength(20);
  expect(dev.output.stderr.match(/^Waiting /gm)).toHaveLength(1);

  await dev.post('/events', { at: '2026-03-01 12:00:06', user: 'ada' });
  await says(/^Late: .*"ada".*expired/m);
  const [, region, accessKeyId, secretAccessKey] =
    /AWS_REGION=(\S+) AWS_ACCESS_KEY_ID=(\S+) AWS_SECRET_ACCESS_KEY=(\S+)/.exec(dev.output.stdout) ?? [];
  const sqs = new SQSClient({
    endpoint: printed('SQS endpoint'),
    region,
    credentials: { accessKeyId, secretAccessKey },
  });
  onTestFinished(() => sqs.destroy());
  for (const [queue, route] of [
    ['Late queue', '/late'],
    ['Rejected queue', '/rejected'],
  ]) {
    const receive = new ReceiveMessageCommand({ QueueUrl: printed(queue), MaxNumberOfMessages: 10 });
    const { Messages = [] } = await sqs.send(receive);
    expect(Messages.map(({ Body }) => JSON.parse(Body as string))).toEqual(await dev.get(route));
  }
}, 120_000);
