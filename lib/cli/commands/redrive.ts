import { type Command, Option } from 'commander';
import { addStackOptions } from '../remote/options.ts';
import type { RedriveFlags } from '../remote/redrive.ts';

const EXAMPLES = `
Examples:
  mullion redrive --stack Clicks
  mullion redrive --outputs outputs.json

Use this in place of SQS's own redrive, which gives each message a new id and send time, so that
events without ids could count twice.

Exit status: 0 if every message was moved, 1 if some were left, 2 if it failed.`;

export function addRedrive(program: Command): void {
  const queue = (flags: string, description: string): Option =>
    new Option(flags, description).conflicts(['stack', 'outputs']);
  const command = program
    .command('redrive')
    .summary('move dead letters back to the input queue')
    .description(
      'Move messages from the dead-letter queue back to the input queue. Each keeps its original id and send time.',
    )
    .addOption(queue('--from <url>', 'the dead-letter queue, if no stack is named'))
    .addOption(queue('--to <url>', 'the input queue, if no stack is named'))
    .option('--oversized-as-new', 'also move messages too big to keep their original id, as new ones');
  addStackOptions(command)
    .addHelpText('after', EXAMPLES)
    .action(async (flags: RedriveFlags) => {
      const { remotely } = await import('../remote/session.ts');
      const { redrive } = await import('../remote/redrive.ts');
      process.exitCode = await remotely(flags, () => redrive(flags));
    });
}
