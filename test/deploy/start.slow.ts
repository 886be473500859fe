// The files of docs/start.md, deployed with no HTTP API and driven by that page's commands.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SQSClient } from '@aws-sdk/client-sqs';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { CHECKOUT } from '../package/workspace.ts';
import { Account } from './account.ts';

const page = readFileSync(join(CHECKOUT, 'docs/start.md'), 'utf8');
const blockOf = (start: string) => page.split(/```\w*\n/).find((block) => block.startsWith(start)) as string;

let account: Account;
beforeAll(async () => {
  account = await Account.open('start');
  for (const file of ['pipeline.ts', 'events.jsonl'])
    cpSync(join(CHECKOUT, 'templates', file), join(account.folder, file));
  writeFileSync(join(account.folder, 'consumer.ts'), blockOf('// consumer.ts'));
  const app = blockOf('// app.ts')
    .replace("new Stack(new App(), 'Windows')", "emulatorStack(new App(), 'Windows')")
    .replace("entry: 'pipeline.ts'", "entry: 'pipeline.ts', api: false");
  const imports =
    "import { emulatorStack } from './on-emulator.ts';\nimport { allowPlainHttp } from './plain-http.ts';";
  writeFileSync(join(account.folder, 'app.ts'), `${imports}\n${app}\nallowPlainHttp(clicks);`);
  await account.deploy('app.ts', 'Windows');
});
afterAll(() => account?.close());

async function consumerLog() {
  const { endpoint } = account;
  const { hostname, host } = new URL(endpoint);
  const body = JSON.stringify({ logGroupName: 'shop-consumer' });
  const headers = {
    host,
    'x-amz-target': 'Logs_20140328.FilterLogEvents',
    'content-type': 'application/x-amz-json-1.1',
  };
  const request = { method: 'POST', protocol: 'http:', hostname, path: '/', body, headers };
  const signed = await (await new SQSClient({ endpoint }).config.signer()).sign(request, {
    signingService: 'logs',
  });
  return (await fetch(endpoint, signed)).text();
}

test("a new user's consumer logs the panes that the page shows", async () => {
  await account.sh('mullion send events.jsonl --stack Windows');
  expect(JSON.parse(await account.sh('mullion status --stack Windows'))).toMatchObject({
    policy: 'eventTime',
  });
  const lines = blockOf('ada spent').trim().split('\n');
  expect(lines).toHaveLength(2);
  await vi.waitFor(
    async () => {
      const log = await consumerLog();
      for (const line of lines) expect(log).toContain(line);
    },
    { timeout: 360_000, interval: 2000 },
  );
});
