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
    Watermark: watermarkText(status),
    'Held by': `${status.heldBy}: ${status.reason}`,
    Policy: status.policy,
    Frontier: status.frontier ?? 'none yet',
    ...(status.stream && {
      Stream: `counted up to ${status.stream.frontier ?? 'nothing yet'}; slowest shard ${status.stream.slowestShard ?? 'not known yet'}`,
    }),
    'Last tick': status.lastTick ?? 'none yet',
    Pipeline: status.pipeline,
  };
  return [...Object.entries(rows), ...stageRows(status), ...stuckRows(status)]
    .map(([name, text]) => `${name.padEnd(11)}${printable(text)}\n`)
    .join('');
}

function watermarkText({ watermark, ended }: Pick<Status, 'watermark' | 'ended'>): string {
  return watermark ?? (ended ? 'the end of time' : 'none yet');
}

function stageRows({ stages = [] }: Status): [string, string][] {
  return stages.slice(1).map((each) => [`Stage ${each.stage}`, `${watermarkText(each)}. ${each.reason}`]);
}

function stuckRows({ stuck, stages }: Status): [string, string][] {
  if (stuck === undefined) return [];
  const lines = stuck.keys.map(
    ({ key, stage, since }) => `${JSON.stringify(key)}${stages ? ` in stage ${stage}` : ''}, since ${since}`,
  );
  if (stuck.count > lines.length) lines.push(`and ${stuck.count - lines.length} more`);
  return lines.map((line, nth) => [nth === 0 ? 'Stuck' : '', line]);
}

/** `mullion status`. Returns the exit status. */
export async function status(flags: StatusFlags): Promise<number> {
  const { format = process.stdout.isTTY ? 'table' : 'json' } = flags;
  const answer = (await (await openApi(flags)).get('status')) as Status;
  if (typeof answer.heldBy !== 'string') {
    throw new ConfigError('GET /status was answered, but not by Mullion. Check the URL.');
  }
  await write(format === 'table' ? asTable(answer) : `${JSON.stringify(answer)}\n`);
  return EXIT.ok;
}
