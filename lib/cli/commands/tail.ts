import { type Command, InvalidArgumentError, Option } from 'commander';
import { formatOption } from '../options.ts';
import { addStackOptions, urlOption } from '../remote/options.ts';
import type { TailFlags } from '../remote/tail.ts';

const EXAMPLES = `
Examples:
  mullion tail                                     follow mullion dev, from its first pane
  mullion tail --rejected --once
  mullion tail --stack Clicks --consume --format json >> panes.jsonl

Tailing mullion dev takes nothing away. A deployed stack has only its queues, and to read a queue
is to consume it: what tail prints is deleted, and your own consumer never gets it.`;

function count(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number of 1 or more.');
}

export function addTail(program: Command): void {
  const command = program
    .command('tail')
    .summary('print panes as they fire')
    .description('Print panes as they fire, from mullion dev or, with --consume, from a deployed stack.')
    .addOption(formatOption())
    .addOption(new Option('--late', 'print late events in place of panes').conflicts('rejected'))
    .option('--rejected', 'print rejected events in place of panes')
    .option('--once', 'print what is there now, and stop')
    .option('-n, --limit <n>', 'stop after this many records', count)
    .addOption(urlOption('the URL of mullion dev'))
    .addOption(new Option('--queue <url>', 'read this SQS queue').conflicts(['url', 'stack', 'outputs']))
    .option('--consume', 'agree that records are deleted from the queue once printed');
  addStackOptions(command)
    .addHelpText('after', EXAMPLES)
    .action(async (flags: TailFlags) => {
      const { remotely } = await import('../remote/session.ts');
      const { tail } = await import('../remote/tail.ts');
      process.exitCode = await remotely(flags, () => tail(flags));
    });
}
