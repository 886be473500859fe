// What every remote command does before and after its own work.

import { Api } from '../../client/api.ts';
import { parseUrl } from '../../client/url.ts';
import { durationMs } from '../../model/duration.ts';
import { ConfigError, messageOf } from '../../model/errors.ts';
import { type ApiFlags, DEV_URL, type StackFlags } from './options.ts';
import { findOutputs } from './outputs.ts';

/** By the name of the SDK's error, or its code or message. */
const AWS_FIXES: readonly (readonly [RegExp, string])[] = [
  [/Region is missing/, 'Give --region, or set AWS_REGION.'],
  [/Signature (?:expired|not yet current)|TooSkewed/, "Set this machine's clock."],
  [/ExpiredToken|(?:is|has) expired/, 'The AWS credentials have expired. Log in again.'],
  [/ProviderError/, 'There are no AWS credentials. Log in, or give --profile.'],
  [
    /InvalidClientTokenId|UnrecognizedClient|SignatureDoesNotMatch|InvalidAccessKeyId/,
    'AWS does not know these credentials. Log in again, or give --profile.',
  ],
  [/AccessDenied/, 'These credentials lack that right. Grant it, or give another --profile.'],
  [
    /QueueDoesNotExist|NonExistentQueue/,
    "Check the queue's URL. An outputs file may be from an earlier deploy.",
  ],
  [/ECONNREFUSED/, 'Nothing is listening there. Check the URL.'],
  [/ENOTFOUND|EAI_AGAIN|TimeoutError|ECONNRESET/, 'Check the URL, the region and the network.'],
];

/** Turns what a service or the network did into a message with a fix. A fault of ours is left as it is. */
function explained(error: unknown): unknown {
  if (!(error instanceof Error) || ['ConfigError', 'InputError'].includes(error.name)) return error;
  if (['ApiError', 'SendError', 'RecordError'].includes(error.name)) return new ConfigError(error.message);
  const said = `${error.name} ${(error as NodeJS.ErrnoException).code} ${error.message}`;
  const fix = AWS_FIXES.find(([pattern]) => pattern.test(said))?.[1];
  if (fix === undefined && !('$metadata' in error)) return error;
  const problem = (messageOf(error) || error.name).replace(/\.$/, '');
  return new ConfigError(`A call to AWS failed: ${problem}. ${fix ?? 'Try again.'}`);
}

/** Runs a command under the AWS settings that its flags give. */
export async function remotely(flags: StackFlags, work: () => Promise<number>): Promise<number> {
  // Through the environment, which every SDK client and credential source reads.
  if (flags.region !== undefined) process.env.AWS_REGION = flags.region;
  if (flags.profile !== undefined) process.env.AWS_PROFILE = flags.profile;
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  try {
    return await work();
  } catch (error) {
    throw explained(error);
  }
}

export async function openApi(flags: ApiFlags): Promise<Api> {
  const url = flags.url ?? (await findOutputs(flags))?.('Url') ?? DEV_URL;
  const { region, sign, retryFor } = flags;
  const retryForMs = retryFor === '0' ? 0 : durationMs('--retry-for', retryFor ?? '1m');
  if (url.startsWith('arn:')) return (await import('./invoke.ts')).apiByInvoking(url, retryForMs);
  parseUrl('--url', url);
  // A token in the environment is for a deployed API, not for whatever has the default port.
  const isDefault = url === DEV_URL && flags.url === undefined;
  const token = isDefault || sign ? undefined : flags.token || undefined;
  return new Api({ url, region, sign, token, retryFor: retryForMs }, { failFast: true });
}

/** Aborts on the first SIGINT or SIGTERM, so that messages in hand are deleted or given back. The second kills. */
export function stopOnSignal(): AbortController {
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  for (const name of ['SIGINT', 'SIGTERM']) {
    process.once(name, abort);
    stop.signal.addEventListener('abort', () => process.off(name, abort));
  }
  return stop;
}
