import { once } from 'node:events';
import { createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';

const FALSEHOODS = [(count: number) => count + 1, () => 0, (count: number) => 3 * count + 10_000];

/** Stands between the functions and the emulator, and makes each count of a queue wrong in the next way. */
export async function startMiscountingProxy(target: string) {
  let counts = 0;
  function falsified(answer: Buffer) {
    const falsehood = FALSEHOODS[counts++ % FALSEHOODS.length];
    const { Attributes } = JSON.parse(String(answer));
    for (const name of Object.keys(Attributes).filter((each) => each.startsWith('Approximate')))
      Attributes[name] = String(falsehood(Number(Attributes[name])));
    return Buffer.from(JSON.stringify({ Attributes }));
  }

  async function relay(incoming: IncomingMessage, response: ServerResponse) {
    const { method, headers, url } = incoming;
    const body = await buffer(incoming);
    const [reply] = await once(
      request(target, { method, headers, path: url, agent: false }).end(body),
      'response',
    );
    const isCount = headers['x-amz-target'] === 'AmazonSQS.GetQueueAttributes' && reply.statusCode === 200;
    const answer = isCount ? falsified(await buffer(reply)) : await buffer(reply);
    const { 'transfer-encoding': _, ...passed } = reply.headers;
    response
      .writeHead(reply.statusCode, { ...passed, 'content-length': answer.length, connection: 'keep-alive' })
      .end(answer);
  }

  const server = createServer((incoming, response) =>
    relay(incoming, response).catch(() => response.destroy()),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    stop: () => server.close().closeAllConnections(),
  };
}
