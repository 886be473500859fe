import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, test, vi } from 'vitest';
import { readCaps } from '../../functions/quota.ts';

const DENIED = 'denied';

/** No emulator has GetAccountSettings, so this answers it: with each quota in turn, or a refusal. */
async function capsWhenLambdaSays(...answers) {
  const server = createServer((_, response) => {
    const answer = answers.length > 1 ? answers.shift() : answers[0];
    if (answer === DENIED) response.writeHead(403, { 'x-amzn-errortype': 'AccessDeniedException' }).end('{}');
    else response.end(JSON.stringify({ AccountLimit: { UnreservedConcurrentExecutions: answer } }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  vi.stubEnv('AWS_ENDPOINT_URL', `http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  const caps = await readCaps({ sleep: async () => undefined, log: () => undefined });
  server.close().closeAllConnections();
  return Object.values(caps);
}

test.each([
  ['a new account', [10], [3, 2, 2]],
  ['the usual quota, once the right to ask has spread', [DENIED, 1000], [300, 250, 200]],
  ['a raised quota', [20_000], [1000, 1000, 1000]],
  ['an account that will not say', [DENIED], [3, 2, 2]],
])('the caps of ingest, fire and a consumer in %s', async (_, answers, caps) => {
  expect(await capsWhenLambdaSays(...answers)).toEqual(caps);
});
