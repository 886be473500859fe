import { ConfigError } from '../../model/errors.ts';
import type { Status } from '../../protocol/api/status.ts';
import { EXIT, printable, write } from '../../terminal/index.ts';
import type { ApiFlags } from './options.ts';
import { openApi } from './session.ts';

export interface StatusFlags extends ApiFlags {
  readonly format?: 'table' | 'json';
}

function asTable(status: Status): string {
  const rows = {
    Watermark: status.watermark ?? (status.ended ? 'the end of time' : 'none yet'),
    'Held by': `${status.heldBy}: ${status.reason}`,
    Policy: status.policy,
    Frontier: status.frontier ?? 'none yet',
    'Last tick': status.lastTick ?? 'none yet',
    Pipeline: status.pipeline,
  };
  return Object.entries(rows)
    .map(([name, text]) => `${name.padEnd(11)}${printable(text)}\n`)
    .join('');
}

/** `mullion status`. Returns the exit status. */
export async function status(flags: StatusFlags): Promise<number> {
  const { format = process.stdout.isTTY ? 'table' : 'json' } = flags;
  const answer = (await (await openApi(flags)).get('status')) as Status;
  if (typeof answer.heldBy !== 'string') {
    throw new ConfigError('GET /status was answered, but not by Mullion. Check the address.');
  }
  await write(format === 'table' ? asTable(answer) : `${JSON.stringify(answer)}\n`);
  return EXIT.ok;
}
