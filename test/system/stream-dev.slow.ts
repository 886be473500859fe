// The real command line, on a stream.
import { execFile } from 'node:child_process';
import { rmSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { folderWith, startDev } from '../../scripts/dev-process.ts';
import { SOON, summing } from '../dev/pipelines.ts';

test('dev --stream takes events by HTTP, and from send straight through the stream', async ({
  onTestFinished,
}) => {
  const pathOf = folderWith({
    'sums.ts': summing({}),
    'more.jsonl': '{"at":2,"key":"a","n":10}\n{"at":3,"key":"a","n":100}',
  });
  const dev = await startDev(pathOf('sums.ts'), '--stream');
  onTestFinished(() => dev.stop().then(() => rmSync(pathOf(), { recursive: true })));
  await expect.poll(() => dev.output.stdout, SOON).toContain('Ctrl+C');
  const [, endpoint, arn] = /Kinesis +(http:\/\/127\.0\.0\.1:\d+)\n +Stream +(arn:\S+)/.exec(
    dev.output.stdout,
  );

  expect((await dev.post('/events', { at: 1, key: 'a', n: 1 })).status).toBe(202);
  const env = {
    PATH: process.env.PATH,
    AWS_ENDPOINT_URL_KINESIS: endpoint,
    AWS_ACCESS_KEY_ID: 'local',
    AWS_SECRET_ACCESS_KEY: 'local',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  const send = ['send', pathOf('more.jsonl'), '--stream', arn, '--url', dev.url, '--end'];
  const { stderr } = await promisify(execFile)(
    process.execPath,
    ['--import', 'tsx', 'bin/mullion.ts', ...send],
    { env },
  );
  expect(stderr).toContain('Sent 2 events');
  await expect.poll(() => dev.get('/panes'), SOON).toMatchObject([{ key: 'a', value: 111 }]);
  expect((await dev.get('/status')).stream.slowestShard).toMatch(/^shardId-/);
});
