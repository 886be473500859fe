import type { Command } from 'commander';
import type { VerifyFlags } from '../verify/index.ts';

const EXAMPLES = `
Examples:
  mullion verify --account 123456789012 --plan     say what it would make, and stop
  mullion verify --account 123456789012`;

export function addVerify(program: Command): void {
  program
    .command('verify')
    .summary('try a throwaway stack in your AWS account')
    .description(
      'Deploy a throwaway stack, send it known events, check every pane, print the delays, and remove it again.',
    )
    .option('--account <id>', 'the id of the AWS account, which your credentials must belong to')
    .option('--region <region>', 'the AWS region, if not the usual one')
    .option('--profile <name>', 'the AWS profile, if not the usual one')
    .option('--for <duration>', 'for how long to send events', '2m')
    .option('--rate <number>', 'messages a second to each of the two pipelines', '10')
    .option('--plan', 'say what it would make, and make nothing')
    .option('--remove <name>', 'only remove what a run that was cut short left behind')
    .addHelpText('after', EXAMPLES)
    .action(async (flags: VerifyFlags) => {
      const { remotely } = await import('../remote/session.ts');
      const { verify } = await import('../verify/index.ts');
      process.exitCode = await remotely(flags, () => verify(flags));
    });
}
