import type { Command } from 'commander';
import type { DrainFlags } from '../remote/drain.ts';
import { addApiOptions } from '../remote/options.ts';

const NO_WAIT = ['--no-wait', 'return once it has been asked for'] as const;

const DRAIN_EXAMPLES = `
Examples:
  mullion drain --stack Clicks && cdk deploy       make any change
  mullion drain --stack Clicks --resume            resume without deploying

Each open window sends a pane with pane.drained set. A window that spans the drain gives a second
pane afterwards, for its other events, and neither replaces the other.`;

const RESTART_EXAMPLES = `
Examples:
  mullion restart --stack Clicks                   after a backfill that ended with {"end": true}`;

export function addDrain(program: Command): void {
  const command = program
    .command('drain')
    .summary('close every open window, so that any change can be deployed')
    .description(
      'Pause ingest and close every open window. Events wait in the queue until the next deploy, or --resume.',
    )
    .option('--resume', 'end a drain without deploying')
    .option(...NO_WAIT);
  addApiOptions(command, '1m')
    .addHelpText('after', DRAIN_EXAMPLES)
    .action((flags: DrainFlags & { resume?: boolean }) => run(flags.resume ? 'resume' : 'drain', flags));
}

export function addRestart(program: Command): void {
  const command = program
    .command('restart')
    .summary('start a stream again after its end')
    .description('Start a stream again that was ended with {"end": true}. Its watermark is reset.')
    .option(...NO_WAIT);
  addApiOptions(command, '1m')
    .addHelpText('after', RESTART_EXAMPLES)
    .action((flags: DrainFlags) => run('restart', flags));
}

async function run(route: 'drain' | 'resume' | 'restart', flags: DrainFlags): Promise<void> {
  const { remotely } = await import('../remote/session.ts');
  const { change } = await import('../remote/drain.ts');
  process.exitCode = await remotely(flags, () => change(route, flags));
}
