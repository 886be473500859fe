import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2 } from 'aws-lambda';
import { Unavailable } from '../lib/aws/calls.ts';
import { MAX_BODY_BYTES } from '../lib/aws/queues.ts';
import { shortHash } from '../lib/engine/output.ts';
import { readStage, readWatermarkRequest, readWindowsQuery } from '../lib/input/http/parameters.ts';
import { RequestError, readRequest, requireKnownEncoding } from '../lib/input/http/request.ts';
import { messageOf } from '../lib/model/errors.ts';
import { END_OF_TIME, isoOrNull } from '../lib/model/instant.ts';
import { isKeyed } from '../lib/model/plan.ts';
import { readWindows } from '../lib/protocol/api/preview.ts';
import { readStatus } from '../lib/protocol/api/status.ts';
import { requestDrain, requestRestart, requestResume } from '../lib/protocol/change/drain.ts';
import { atStage, type Deployment } from '../lib/protocol/deployment.ts';
import { canFollow } from '../lib/protocol/era.ts';
import { ShapeMismatch } from '../lib/protocol/shape.ts';
import { sourcesOf } from '../lib/protocol/sources/index.ts';
import { isPaused, readEpoch, requestWatermark } from '../lib/protocol/stored/control.ts';
import { MissingChunk } from '../lib/protocol/stored/rows.ts';

type Request = APIGatewayProxyEventV2;
type Response = APIGatewayProxyStructuredResultV2;
type Route = (deployment: Deployment, request: Request) => Promise<Response>;

export const ROUTES: Readonly<Record<string, Route>> = {
  'POST /events': postEvents,
  'POST /watermark': postWatermark,
  'POST /drain': postDrain,
  'POST /resume': postResume,
  'POST /restart': postRestart,
  'GET /windows': getWindows,
  'GET /status': async (deployment) => json(200, await readStatus(deployment)),
};

/** The API. It goes by the route that API Gateway matched, since that is the one it authorized. */
export function http(deployment: Deployment): (request: Request) => Promise<Response> {
  return async (request) => {
    const route = Object.hasOwn(ROUTES, request.routeKey) ? ROUTES[request.routeKey] : undefined;
    if (route === undefined)
      return json(404, { error: `No such route. There are ${Object.keys(ROUTES).join(', ')}.` });
    try {
      return await route(deployment, request);
    } catch (error) {
      if (error instanceof RequestError) return json(error.status, { error: error.message });
      if (!(error instanceof Unavailable || error instanceof MissingChunk)) throw error;
      deployment.runtime.log('error', 'A request failed', {
        route: request.routeKey,
        cause: messageOf(error),
      });
      const advice =
        'Try again. GET /status and the log have details. Events sent again with the same Idempotency-Key count once.';
      return json(503, { error: `The request could not be completed. ${advice}` }, { 'retry-after': '1' });
    }
  };
}

async function postEvents({ runtime, plan }: Deployment, request: Request): Promise<Response> {
  requireKnownEncoding(request.headers['content-encoding']);
  const { messages, events } = readRequest(bodyOf(request), MAX_BODY_BYTES, plan.source);
  const key = request.headers['idempotency-key'];
  const origin = key ? shortHash(key) : runtime.newId();
  const sentAt = runtime.now();
  await sourcesOf(runtime)[0].accept(
    runtime,
    messages.map((body, part) => ({ origin: `${origin}.${part}`, sentAt, body })),
  );
  return json(202, { accepted: events });
}

async function postWatermark(deployment: Deployment, request: Request): Promise<Response> {
  const watermark = readWatermarkRequest(bodyOf(request), deployment.plan.source);
  await requestWatermark(deployment, watermark);
  return json(202, watermark === END_OF_TIME ? { end: true } : { time: isoOrNull(watermark) });
}

/** Only code that can read the open windows can close them. */
async function requireDrainable(deployment: Deployment): Promise<void> {
  const { era } = await readEpoch(deployment);
  if (!canFollow(era, deployment.shape) && !era.drain?.done)
    throw new RequestError(409, new ShapeMismatch(era.shape, deployment.shape).message);
}

async function postDrain(deployment: Deployment): Promise<Response> {
  await requireDrainable(deployment);
  await requestDrain(deployment);
  return json(202, {});
}

async function postResume(deployment: Deployment): Promise<Response> {
  await requireDrainable(deployment);
  await requestResume(deployment);
  return json(202, {});
}

async function postRestart(deployment: Deployment): Promise<Response> {
  await requireDrainable(deployment);
  const epoch = await requestRestart(deployment);
  // A request that is sent again may find its work done.
  if (epoch.era.drain?.cause === 'restart' || (isPaused(epoch) && epoch.number < epoch.era.startedIn))
    return json(202, {});
  throw new RequestError(
    409,
    'The stream has not ended. If its end has been asked for, wait until the status says "ended".',
  );
}

async function getWindows(deployment: Deployment, request: Request): Promise<Response> {
  const [query, { stages }] = [request.queryStringParameters ?? {}, deployment.plan];
  const stage = readStage(query, stages.length);
  const { keys, after, limit } = readWindowsQuery(query, isKeyed(stages.slice(0, stage + 1)));
  return json(200, await readWindows(atStage(deployment, stage), keys, after, limit));
}

function bodyOf({ body = '', isBase64Encoded }: Request): Uint8Array {
  return Buffer.from(body ?? '', isBase64Encoded ? 'base64' : 'utf8');
}

function json(statusCode: number, body: unknown, headers: Record<string, string> = {}): Response {
  return {
    statusCode,
    headers: {
      'content-type': 'application/json; charset=utf-8',
      'x-content-type-options': 'nosniff',
      ...headers,
    },
    body: JSON.stringify(body),
  };
}
