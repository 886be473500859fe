import { setTimeout as sleep } from 'node:timers/promises';
import type { ApiError } from '../../client/api.ts';
import { Connection } from '../../client/connection.ts';
import type { Take } from '../../client/consume.ts';
import { parseUrl } from '../../client/url.ts';
import { ConfigError } from '../../model/errors.ts';
import { EXIT, say, write } from '../../terminal/index.ts';
import type { OutputFormat } from '../format/index.ts';
import type { ApiFlags } from './options.ts';
import { findOutputs } from './outputs.ts';
import { type Queue, recordFormatter } from './records.ts';
import { openApi, stopOnSignal } from './session.ts';

export interface TailFlags extends ApiFlags {
  readonly format?: OutputFormat;
  readonly late?: boolean;
  readonly rejected?: boolean;
  readonly once?: boolean;
  readonly limit?: number;
  readonly queue?: string;
  readonly consume?: boolean;
}

const ROUTES = { results: 'panes', late: 'late', rejected: 'rejected' } as const;
const OUTPUTS = { results: 'ResultsQueue', late: 'LateQueue', rejected: 'RejectedQueue' } as const;

const DEV_POLL_MS = 250;

interface Printer {
  /** Resolves to how many of the records it printed: fewer at the limit, or if the reader has gone. */
  print(bodies: readonly string[]): Promise<number>;
  /** Aborts when no more are wanted. */
  readonly signal: AbortSignal;
}

async function printerFor(queue: Queue, flags: TailFlags, stop: AbortController): Promise<Printer> {
  const toText = await recordFormatter(queue, flags.format);
  let left = flags.limit ?? Infinity;
  return {
    signal: stop.signal,
    async print(bodies) {
      const wanted = bodies.slice(0, left);
      if (wanted.length === 0) return 0;
      const isRead = await write(toText(wanted));
      left -= wanted.length;
      if (left === 0 || !isRead) stop.abort();
      return isRead ? wanted.length : 0;
    },
  };
}

/** `mullion tail`. Returns the exit status. */
export async function tail(flags: TailFlags): Promise<number> {
  const queue = flags.late ? 'late' : flags.rejected ? 'rejected' : 'results';
  const isDeployed = (flags.queue ?? flags.stack ?? flags.outputs) !== undefined;
  if (isDeployed && !flags.consume) {
    throw new ConfigError(
      `Reading the ${queue} queue takes its records: what tail prints is deleted, and no other consumer gets it. ` +
        'Add --consume if that is what you want.',
    );
  }
  if (isDeployed) {
    const url = flags.queue ?? ((await findOutputs(flags))?.(OUTPUTS[queue]) as string);
    await tailQueue(url, queue, flags);
  } else await tailDev(queue, flags);
  return EXIT.ok;
}

async function tailQueue(url: string, queue: Queue, flags: TailFlags): Promise<void> {
  const { consume } = await import('../../client/consume.ts');
  const connection = new Connection(parseUrl('--queue', url));
  const { print, signal } = await printerFor(queue, flags, stopOnSignal());
  const take: Take = async (messages, done) => {
    const bodies: string[] = [];
    for (const { body } of messages) bodies.push(await connection.resolve(body));
    if (bodies.some((body) => 'replaces' in JSON.parse(body) !== (queue === 'results'))) {
      throw new ConfigError(
        `That is not a ${queue} queue. Say which it is with --late, --rejected or neither.`,
      );
    }
    for (const message of messages.slice(0, await print(bodies))) done.add(message);
  };
  try {
    await consume(await connection.sqs(), url, take, { signal, untilEmpty: flags.once });
  } finally {
    await connection.close();
  }
}

/** `dev` keeps all that its queues delivered, so this takes nothing from anyone. */
async function tailDev(queue: Queue, flags: TailFlags): Promise<void> {
  const api = await openApi({ ...flags, sign: false });
  const { print, signal } = await printerFor(queue, flags, new AbortController());
  const read = async (after: number): Promise<string[]> => {
    const records = await api.get(`${ROUTES[queue]}?after=${after}`).catch((error: ApiError) => {
      if (error.status === undefined || error.status >= 500) throw error;
    });
    if (Array.isArray(records)) return records.map((record) => JSON.stringify(record));
    throw new ConfigError(
      `That URL is not mullion dev's: it has no GET /${ROUTES[queue]}. ` +
        'For a deployed stack, give --stack, --outputs or --queue.',
    );
  };
  let seen = 0;
  let last: string | undefined;
  while (!signal.aborted) {
    // The last record is asked for again. If it has gone, this is another run, which counts from 0.
    const bodies = await read(Math.max(0, seen - 1));
    if (seen > 0 && bodies.shift() !== last) {
      say('mullion dev has restarted.');
      seen = 0;
      continue;
    }
    seen += await print(bodies);
    last = bodies.at(-1) ?? last;
    if (flags.once) return;
    await sleep(DEV_POLL_MS, undefined, { signal }).catch(() => undefined);
  }
}
