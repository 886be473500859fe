import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { ROUTES } from '../../functions/http.ts';
import { RequestError } from '../input/http/request.ts';
import { hasLoopbackHost, LOOPBACK } from '../local/emulators.ts';
import { MINUTE } from '../model/duration.ts';
import { ConfigError, messageOf, show } from '../model/errors.ts';
import { callApi } from './gateway.ts';
import type { Journal } from './journal.ts';
import type { DevSystem } from './system.ts';

export type Route = (request: IncomingMessage, response: ServerResponse, url: URL) => Promise<void> | void;

/** By method and path, as in `GET /panes`. */
export type Routes = Readonly<Record<string, Route>>;

export interface DevServer {
  readonly url: string;
  close(): Promise<void>;
}

const JSON_TYPE = 'application/json; charset=utf-8';

/** The page loads its own script and style, talks to this server, and can do nothing else. */
const SAFETY_HEADERS = new Map([
  [
    'content-security-policy',
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
      "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  ],
  ['cross-origin-resource-policy', 'same-origin'],
  ['x-content-type-options', 'nosniff'],
  ['cache-control', 'no-store'],
]);

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { 'content-type': JSON_TYPE }).end(JSON.stringify(body));
}

function refuse(response: ServerResponse, status: number, error: string): void {
  sendJson(response, status, { error });
}

/** Any web page can aim a request at loopback. It gives itself away by its Origin, or by a Host that it rebound. */
function foreignHeader(request: IncomingMessage): 'Host' | 'Origin' | undefined {
  if (!hasLoopbackHost(request)) return 'Host';
  const { host, origin } = request.headers;
  const port = request.socket.localPort;
  const own = [host, `${LOOPBACK}:${port}`, `localhost:${port}`].map((name) => `http://${name}`);
  return origin === undefined || own.includes(origin) ? undefined : 'Origin';
}

function journalRoute(journal: Journal): Route {
  return async (_request, response, { searchParams }) => {
    const after = searchParams.get('after') ?? '0';
    if (!/^\d+$/.test(after)) {
      throw new RequestError(
        400,
        `after is ${show(after)}. Give the number of records that you have already.`,
      );
    }
    await pipeline(journal.json(Number(after)), response.setHeader('content-type', JSON_TYPE));
  };
}

function routesOf(system: DevSystem): Routes {
  const api: Route = (request, response, url) => callApi(system.deployment, request, response, url);
  return {
    ...Object.fromEntries(Object.keys(ROUTES).map((key) => [key, api])),
    'GET /panes': journalRoute(system.journals.results),
    'GET /late': journalRoute(system.journals.late),
    'GET /rejected': journalRoute(system.journals.rejected),
  };
}

async function dispatch(routes: Routes, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const foreign = foreignHeader(request);
  if (foreign !== undefined) {
    const fix = `Use http://${LOOPBACK}:${request.socket.localPort}, from its own page or from outside a browser.`;
    return refuse(response, 403, `The ${foreign} header names another site. ${fix}`);
  }
  const url = new URL(`http://${LOOPBACK}${request.url?.startsWith('/') ? request.url : '/*'}`);
  const route = routes[`${request.method} ${url.pathname}`];
  if (route !== undefined) return route(request, response, url);

  const keys = Object.keys(routes);
  const allowed = keys.filter((key) => key.endsWith(` ${url.pathname}`)).map((key) => key.split(' ')[0]);
  if (allowed.length === 0) return refuse(response, 404, `No such route. There are ${keys.join(', ')}.`);
  response.setHeader('allow', allowed.join(', '));
  refuse(response, 405, `${url.pathname} takes ${allowed.join(' or ')}, not ${request.method}.`);
}

/** Serves the API and the output queues' records on loopback, with any `more` routes, which may replace these. */
export async function serve(system: DevSystem, port: number, more: Routes = {}): Promise<DevServer> {
  const routes = { ...routesOf(system), ...more };
  // A short timeout would close idle connections just as a producer uses them again.
  const server = createServer({ keepAliveTimeout: MINUTE }, (request, response) => {
    dispatch(routes, request, response.setHeaders(SAFETY_HEADERS)).catch((error: unknown) => {
      if (response.headersSent || response.destroyed) return void response.destroy();
      if (error instanceof RequestError) return refuse(response, error.status, error.message);
      system.deployment.runtime.log('error', `A request failed: ${messageOf(error)}`);
      refuse(response, 500, `The request failed: ${messageOf(error)}`);
    });
  });
  await once(server.listen(port, LOOPBACK), 'listening').catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === 'EADDRINUSE' ? 'is already in use' : `cannot be used (${error.code})`;
    throw new ConfigError(
      `Port ${port} ${cause}. Choose another with --port, or any free one with --port 0.`,
    );
  });
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
