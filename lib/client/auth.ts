import { ConfigError } from '../model/errors.ts';
import { isLoopback, regionOf } from './url.ts';

interface Credentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

export interface AuthOptions {
  /** To sign with. Default: the AWS SDK's usual chain. */
  readonly credentials?: Credentials | (() => Promise<Credentials>) | undefined;
  /** To sign for. Default: the one in `url`, else `AWS_REGION`. */
  readonly region?: string | undefined;
  /** A bearer token, for an API with JWT auth. A function is asked before each attempt. */
  readonly token?: string | (() => string | Promise<string>) | undefined;
  /** Whether to sign with SigV4. Default: yes, unless there is a `token`, or `url` is loopback and there are no `credentials`. */
  readonly sign?: boolean | undefined;
}

export interface ApiRequest {
  readonly method: 'GET' | 'POST';
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: Uint8Array | undefined;
}

export interface Auth {
  readonly kind: 'none' | 'token' | 'signature';
  /** The request's headers, with the proof added. */
  headersFor(request: ApiRequest): Promise<Record<string, string>>;
}

export function authFor(url: URL, options: AuthOptions): Auth {
  const { credentials, token } = options;
  const { sign = credentials !== undefined || (token === undefined && !isLoopback(url)) } = options;
  if (sign && token !== undefined) {
    throw new ConfigError(
      'A request has a token or a signature, not both. Keep the one that the API asks for.',
    );
  }
  if (token !== undefined) return { kind: 'token', headersFor: (request) => withToken(request, token) };
  if (!sign) return { kind: 'none', headersFor: async ({ headers }) => headers };

  const region =
    options.region ?? regionOf(url) ?? (process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION);
  if (!region) {
    throw new ConfigError(`${url.host} names no region to sign for. Give the region, or set AWS_REGION.`);
  }
  let signer: Promise<Auth['headersFor']> | undefined;
  return {
    kind: 'signature',
    async headersFor(request) {
      signer ??= loadSigner(region, credentials);
      return (await signer)(request);
    },
  };
}

async function withToken(
  { headers }: ApiRequest,
  source: NonNullable<AuthOptions['token']>,
): Promise<Record<string, string>> {
  const token = String((typeof source === 'function' ? await source() : source) ?? '').trim();
  // Left to fetch, the complaint would quote the token.
  if (!/^[!-~]+$/.test(token))
    throw new Error('the token is empty, or has spaces or characters beyond ASCII');
  return { ...headers, authorization: `Bearer ${token}` };
}

/** Loaded on first use, so that a client that never signs never looks for credentials. */
async function loadSigner(region: string, given: AuthOptions['credentials']): Promise<Auth['headersFor']> {
  const { SignatureV4 } = await import('@smithy/signature-v4');
  const { Sha256 } = await import('@smithy/core/checksum');
  const credentials = given ?? (await import('@aws-sdk/credential-provider-node')).defaultProvider();
  const signer = new SignatureV4({ service: 'execute-api', region, credentials, sha256: Sha256 });
  return async ({ method, url, headers, body }) => {
    const signed = await signer.sign({
      method,
      protocol: url.protocol,
      hostname: url.hostname,
      path: url.pathname,
      query: Object.fromEntries(url.searchParams),
      headers: { ...headers, host: url.host },
      body,
    });
    return signed.headers;
  };
}
