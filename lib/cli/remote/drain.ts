import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../model/duration.ts';
import { ConfigError } from '../../model/errors.ts';
import type { Status } from '../../protocol/api/status.ts';
import { EXIT, printable, write } from '../../terminal/index.ts';
import type { ApiFlags } from './options.ts';
import { openApi } from './session.ts';

export interface DrainFlags extends ApiFlags {
  readonly wait?: boolean;
}

/** What the status shows once each request has been carried out, and what to say then. */
const GOALS = {
  drain: [
    'drained',
    'Every window is closed, and events wait. Deploy now, or run mullion drain --resume to continue as before.',
  ],
  resume: [null, 'Events are being processed again.'],
  restart: [null, 'The stream has started again.'],
} as const;

const LONGEST_PAUSE_MS = 2 * SECOND;

/** `mullion drain`, `drain --resume` and `restart`. Returns the exit status. */
export async function change(route: keyof typeof GOALS, flags: DrainFlags): Promise<number> {
  const api = await openApi(flags);
  const readStatus = (): Promise<Status> => api.get('status') as Promise<Status>;
  if ((await readStatus()).drain === undefined) {
    throw new ConfigError(
      `This stack runs a version of Mullion that cannot ${route}. Deploy this version with the pipeline unchanged first.`,
    );
  }
  await api.post(route, Buffer.from('{}'));
  if (flags.wait === false) return EXIT.ok;

  const [goal, message] = GOALS[route];
  let told: string | undefined;
  for (let pauseMs = 100; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
    const { drain, reason } = await readStatus();
    if (drain === goal) break;
    if (drain === 'drained') throw new ConfigError('A later drain has cancelled this request. Run it again.');
    if (drain === null) {
      await write('Every window was closed, and a deploy or a command has resumed since.\n');
      return EXIT.ok;
    }
    if (reason !== told) console.error(printable(reason));
    told = reason;
    await sleep(pauseMs);
  }
  await write(`${message}\n`);
  return EXIT.ok;
}
