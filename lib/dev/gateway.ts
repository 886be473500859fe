// What API Gateway does on AWS: turns a request into an event for the http function, and its result into a response.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { APIGatewayProxyEventV2 } from 'aws-lambda';
import { http } from '../../functions/http.ts';
import { RequestError } from '../input/http/request.ts';
import { MAX_BODY_BYTES, MIB } from '../input/limits.ts';
import type { Deployment } from '../protocol/deployment.ts';

/** Fails as soon as the body is known to be too big. The rest is dropped as it comes, so the sender gets to read why. */
function readBody(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let bytes = 0;
    const refuse = (): void => {
      request.off('data', keep).resume();
      chunks.length = 0;
      const limit = `the limit of ${MAX_BODY_BYTES / MIB} MiB`;
      reject(new RequestError(413, `The body is over ${limit}. Send the events in several requests.`));
    };
    const keep = (chunk: Buffer): void => {
      chunks.push(chunk);
      bytes += chunk.length;
      if (bytes > MAX_BODY_BYTES) refuse();
    };
    request.on('data', keep);
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(new RequestError(400, 'The body was cut short. Send it again.')));
    if (Number(request.headers['content-length']) > MAX_BODY_BYTES) refuse();
  });
}

/** The gateway joins the values of a repeated name with commas. */
function joined(
  entries: readonly (readonly [string, readonly string[] | undefined])[],
): Record<string, string> {
  return Object.fromEntries(entries.map(([name, values = []]) => [name, values.join(',')]));
}

function eventOf(request: IncomingMessage, url: URL, body: Buffer, id: string): APIGatewayProxyEventV2 {
  const { method = '', headers, headersDistinct, httpVersion, socket } = request;
  const { pathname: path, search, searchParams } = url;
  const routeKey = `${method} ${path}`;
  const query = joined([...searchParams.keys()].map((name) => [name, searchParams.getAll(name)]));
  const now = new Date();
  return {
    version: '2.0',
    routeKey,
    rawPath: path,
    rawQueryString: search.slice(1),
    headers: joined(Object.entries(headersDistinct)),
    ...(search !== '' && { queryStringParameters: query }),
    ...(body.length > 0 && { body: body.toString('base64') }),
    isBase64Encoded: body.length > 0,
    requestContext: {
      accountId: 'local',
      apiId: 'local',
      domainName: headers.host ?? '',
      domainPrefix: 'local',
      http: {
        method,
        path,
        protocol: `HTTP/${httpVersion}`,
        sourceIp: socket.remoteAddress ?? '',
        userAgent: headers['user-agent'] ?? '',
      },
      requestId: id,
      routeKey,
      stage: '$default',
      time: now.toUTCString(),
      timeEpoch: now.getTime(),
    },
  };
}

export async function callApi(
  deployment: Deployment,
  request: IncomingMessage,
  response: ServerResponse,
  url: URL,
): Promise<void> {
  const event = eventOf(request, url, await readBody(request), deployment.runtime.newId());
  const { statusCode = 200, headers = {}, body } = await http(deployment)(event);
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, String(value));
  response.statusCode = statusCode;
  response.end(body);
}
