import { setTimeout as sleep } from 'node:timers/promises';
import { type Duration, durationMs, positiveMs, SECOND } from '../model/duration.ts';
import { messageOf } from '../model/errors.ts';
import { type ApiRequest, type Auth, type AuthOptions, authFor } from './auth.ts';
import { isLoopback, parseUrl } from './url.ts';

export interface ApiOptions extends AuthOptions {
  /** The construct's `url`, or the URL of `mullion dev`. */
  readonly url: string;
  /** How long one attempt may take. Default `'30s'`. */
  readonly timeout?: Duration | undefined;
  /** For how long a request is tried again. Default `'1m'`. */
  readonly retryFor?: Duration | undefined;
}

/** A request failed. The message names the cause and the fix. */
export class ApiError extends Error {
  override readonly name = 'ApiError';
  readonly status: number | undefined;
  /** Set if another attempt might succeed: the least pause before it. */
  readonly retryAfterMs: number | undefined;

  constructor(message: string, details: { status?: number; retryAfterMs?: number; cause?: unknown }) {
    super(message, details);
    this.status = details.status;
    this.retryAfterMs = details.retryAfterMs;
  }
}

/** Makes one attempt at a request. */
export type Transport = (request: ApiRequest, signal: AbortSignal) => Promise<Response>;

/** A redirect would turn a POST into a GET, whose success would say nothing of the events. */
const overHttp: Transport = ({ url, ...request }, signal) =>
  fetch(url, { ...request, signal, redirect: 'manual' });

const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5 * SECOND;

/** How long to pause after so many attempts have failed. */
export function backoffMs(attempts: number): number {
  return (Math.min(FIRST_PAUSE_MS * 2 ** (attempts - 1), LONGEST_PAUSE_MS) * (1 + Math.random())) / 2;
}

/** Node runs a longer timer at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

const GRANTS: Readonly<Record<string, string>> = {
  events: 'grantSendEvents',
  watermark: 'grantMoveWatermark',
  drain: 'grantMoveWatermark',
  resume: 'grantMoveWatermark',
  restart: 'grantMoveWatermark',
};

/** Calls the HTTP API, proving who is calling and trying again after passing failures. */
export class Api {
  readonly #base: URL;
  readonly #auth: Auth;
  readonly #transport: Transport;
  readonly #timeoutMs: number;
  readonly #retryForMs: number;
  #expectsListener: boolean;

  /** With `failFast`, a URL that has never answered is taken for a mistake, and not for an outage. */
  constructor(options: ApiOptions, { failFast = false, transport = overHttp } = {}) {
    this.#transport = transport;
    this.#base = parseUrl('url', options.url);
    this.#base.pathname = this.#base.pathname.replace(/\/*$/, '/');
    this.#auth = authFor(this.#base, options);
    this.#timeoutMs = Math.min(positiveMs('timeout', options.timeout ?? '30s'), LONGEST_TIMER_MS);
    this.#retryForMs = durationMs('retryFor', options.retryFor ?? '1m');
    this.#expectsListener = !failFast;
  }

  get(route: string): Promise<unknown> {
    return this.#call({ method: 'GET', url: new URL(route, this.#base), headers: {} });
  }

  /** Every attempt carries these very bytes and headers. */
  post(route: string, body: Uint8Array, extra: Record<string, string> = {}): Promise<unknown> {
    const headers = { 'content-type': 'application/json', ...extra };
    return this.#call({ method: 'POST', url: new URL(route, this.#base), headers, body });
  }

  async #call(request: ApiRequest): Promise<unknown> {
    const deadline = performance.now() + this.#retryForMs;
    for (let attempts = 1; ; attempts++) {
      try {
        return await this.#attempt(request);
      } catch (error) {
        if (!(error instanceof ApiError) || error.retryAfterMs === undefined) throw error;
        const pause = error.retryAfterMs + backoffMs(attempts);
        if (performance.now() + pause > deadline) {
          if (attempts > 1) error.message += ` Gave up after ${attempts} attempts.`;
          throw error;
        }
        await sleep(Math.min(pause, LONGEST_TIMER_MS));
      }
    }
  }

  async #attempt(request: ApiRequest): Promise<unknown> {
    const { method, url } = request;
    const headers = await this.#auth.headersFor(request).catch((cause: unknown) => {
      const problem = messageOf(cause).replace(/\.$/, '');
      throw new ApiError(
        this.#auth.kind === 'token'
          ? `There is no token to send: ${problem}.`
          : `There are no AWS credentials to sign with: ${problem}. Log in again, or set AWS_PROFILE.`,
        { cause },
      );
    });
    let response: Response;
    let text: string;
    try {
      response = await this.#transport({ ...request, headers }, AbortSignal.timeout(this.#timeoutMs));
      text = await response.text();
    } catch (error) {
      throw this.#unanswered(error);
    }
    this.#expectsListener = true;
    const answer = parsedObject(text);
    const { status } = response;
    if (status === (method === 'POST' ? 202 : 200) && answer !== undefined) return answer;

    const said = answer?.error ?? answer?.message ?? response.statusText;
    const detail = String(said).slice(0, 500).replace(/\.$/, '');
    const isPassing = status >= 500 || status === 429 || status === 408;
    const fix = this.#fix(url, status, detail, answer?.error !== undefined);
    throw new ApiError(`${method} ${url.href} answered ${status}: ${detail}. ${fix}`.trim(), {
      status,
      retryAfterMs: isPassing ? (Number(response.headers.get('retry-after')) || 0) * SECOND : undefined,
    });
  }

  #unanswered(error: unknown): ApiError {
    const { host } = this.#base;
    const { name, cause = error } = error as Error;
    const { code } = cause as NodeJS.ErrnoException;
    const isAbsent = code === 'ECONNREFUSED' || code === 'ENOTFOUND';
    let message = `The request to ${host} failed: ${messageOf(cause)}. Check the URL and the network.`;
    if (name === 'TimeoutError') message = `${host} did not answer within ${this.#timeoutMs} ms.`;
    if (code === 'ENOTFOUND') message = `There is no host ${host}. Check the URL and the network.`;
    if (code === 'ECONNREFUSED') {
      const fix = isLoopback(this.#base) ? 'Start mullion dev, or give its URL.' : 'Check the URL.';
      message = `Nothing is listening at ${host}. ${fix}`;
    }
    return new ApiError(message, { cause, retryAfterMs: isAbsent && !this.#expectsListener ? undefined : 0 });
  }

  /** The handler's own errors name their fix. Those of the gateway in front of it do not. */
  #fix(url: URL, status: number, detail: string, isOurs: boolean): string {
    if (isOurs) return '';
    if (status === 429) return "The API is throttling. Send less often, or raise the account's quota.";
    if (status >= 500) return "See the http function's log.";
    if (status !== 401 && status !== 403) return "Check that the URL is that of Mullion's API.";
    if (this.#auth.kind === 'none') return 'The request had no signature and no token. Give it one.';
    if (this.#auth.kind === 'token') {
      return "Check that the token has not expired, and has the API's issuer and audience and this route's scope.";
    }
    if (status === 401) return 'The API wants a bearer token, not a signature. Give it a token.';
    if (/signature (?:expired|not yet current)/i.test(detail)) return "Set this machine's clock.";
    if (/expired/i.test(detail)) return 'The AWS credentials have expired. Log in again.';
    const grant = GRANTS[url.pathname.slice(this.#base.pathname.length)] ?? 'grantRead';
    return `Check that the AWS credentials are current and of the right account, and that their role has ${grant}.`;
  }
}

function parsedObject(text: string): { error?: unknown; message?: unknown } | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}
