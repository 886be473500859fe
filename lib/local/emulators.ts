import { once } from 'node:events';
import type { IncomingMessage, RequestListener, Server } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { KinesisClient } from '@aws-sdk/client-kinesis';
import { S3Client } from '@aws-sdk/client-s3';
import { SQSClient } from '@aws-sdk/client-sqs';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import dynalite from 'dynalite';
import { buildApp } from 'fauxqs';
import type { Clients } from '../aws/sdk.ts';
import { ConfigError } from '../model/errors.ts';

/** DynamoDB, SQS, S3 and perhaps Kinesis in this process, on loopback. They do not keep the process alive. */
export interface Emulators {
  readonly clients: Clients;
  /** Where SQS and S3 answer. */
  readonly endpoint: string;
  readonly kinesisEndpoint: string | undefined;
  close(): Promise<void>;
}

export const LOOPBACK = '127.0.0.1';

export async function startEmulators({ stream = false } = {}): Promise<Emulators> {
  const kinesis = stream ? [await kinesalite()] : [];
  await allowAstralCharacters();
  const queues = buildApp({ logger: false });
  await queues.ready();
  const servers = [dynalite({ createTableMs: 0, deleteTableMs: 0 }), queues.server, ...kinesis];
  const [tables, endpoint, kinesisEndpoint] = (await Promise.all(servers.map(listen))) as [
    string,
    string,
    string?,
  ];
  const clients = {
    dynamo: new DynamoDBClient(clientOptions(tables)),
    sqs: new SQSClient(clientOptions(endpoint)),
    s3: new S3Client({ ...clientOptions(endpoint), forcePathStyle: true }),
    // The SDK's default for Kinesis is HTTP/2, which the emulator does not speak.
    ...(kinesisEndpoint && {
      kinesis: new KinesisClient({
        ...clientOptions(kinesisEndpoint),
        requestHandler: new NodeHttpHandler(),
      }),
    }),
  };
  const close = async (): Promise<void> => {
    for (const client of Object.values(clients)) client.destroy();
    for (const server of servers) server.closeAllConnections();
    await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  };
  return { clients, endpoint, kinesisEndpoint, close };
}

/** It brings a native module, so only those who use a stream install it. */
async function kinesalite(): Promise<Server> {
  const { default: create } = await import('kinesalite').catch((error: NodeJS.ErrnoException) => {
    if (!/MODULE_NOT_FOUND/.test(error.code ?? '')) throw error;
    throw new ConfigError(
      'Running a stream locally needs the Kinesis emulator, which Mullion does not install. Add it with: npm install --save-dev kinesalite',
    );
  });
  return create({ createStreamMs: 0, deleteStreamMs: 0, updateStreamMs: 0, shardLimit: 100_000 });
}

/** Whether a request names this machine, so that it is not from a page on a name rebound to loopback. */
export function hasLoopbackHost(request: IncomingMessage): boolean {
  return /^(127\.0\.0\.1|\[::1\]|([\w.-]+\.)?localhost)(:\d+)?$/i.test(request.headers.host ?? '');
}

async function listen(server: Server): Promise<string> {
  const [serve] = server.listeners('request') as [RequestListener];
  server.removeAllListeners('request');
  server.on('request', (request, response) => {
    if (hasLoopbackHost(request) && request.headers.origin === undefined) serve(request, response);
    else response.writeHead(403).end('This emulator does not serve web pages.');
  });
  // A connection that the server timed out could be closed just as the SDK uses it again.
  server.keepAliveTimeout = 0;
  server.on('connection', (socket: Socket) => socket.unref());
  await once(server.listen(0, LOOPBACK).unref(), 'listening');
  return `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`;
}

/** The emulators check that a signature is there and no more, so every call is spared the making of one. */
const UNCHECKED_SIGNATURE = {
  authorization:
    'AWS4-HMAC-SHA256 Credential=local/20260101/us-east-1/local/aws4_request, SignedHeaders=host, Signature=0',
  'x-amz-date': '20260101T000000Z',
};

/** Every setting that the SDK would otherwise take from the user's own AWS profile. */
function clientOptions(endpoint: string) {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  return {
    endpoint,
    region: 'us-east-1',
    credentials: { accessKeyId: 'local', secretAccessKey: 'local' },
    cacheMiddleware: true,
    defaultsMode: 'standard',
    useFipsEndpoint: false,
    useDualstackEndpoint: false,
    signer: {
      sign: async <Request extends { headers: object }>(request: Request): Promise<Request> => {
        Object.assign(request.headers, UNCHECKED_SIGNATURE);
        return request;
      },
    },
  } as const;
}

/** SQS takes U+10000 and above, emoji among them. fauxqs 1.9 does not, and has no setting for it. */
async function allowAstralCharacters(): Promise<void> {
  const types = await import(new URL('sqs/sqsTypes.js', import.meta.resolve('fauxqs')).href);
  const refused = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;
  Object.assign(types.INVALID_MESSAGE_BODY_CHAR, { test: (body: string): boolean => refused.test(body) });
}
