import { existsSync, readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { EXIT, printable } from '../terminal/index.ts';
import { addDev } from './commands/dev.ts';
import { addDrain, addRestart } from './commands/drain.ts';
import { addEstimate } from './commands/estimate.ts';
import { addInit } from './commands/init.ts';
import { addRedrive } from './commands/redrive.ts';
import { addRun } from './commands/run.ts';
import { addSend } from './commands/send.ts';
import { addStatus } from './commands/status.ts';
import { addTail } from './commands/tail.ts';
import { addVerify } from './commands/verify.ts';

/** Each declares its flags, and imports its work only when it is chosen, so that no command loads another's. */
const COMMANDS: readonly ((program: Command) => void)[] = [
  // In the order of the help.
  addInit,
  addRun,
  addDev,
  addSend,
  addTail,
  addStatus,
  addDrain,
  addRestart,
  addRedrive,
  addEstimate,
  addVerify,
];

const EXAMPLES = `
Examples:
  mullion run clicks.ts clicks.jsonl     print each window's result
  mullion run --help                     show a command's flags and examples`;

/** The package is two folders up from the source, and three from a build. */
function version(): string {
  const files = ['../../package.json', '../../../package.json'].map((path) => new URL(path, import.meta.url));
  const found = files.filter(existsSync).map((file) => JSON.parse(readFileSync(file, 'utf8')));
  return found.find((manifest) => manifest.version !== undefined).version;
}

/** Errors that are the user's to fix, by name, since some come from the pipeline's own bundle. */
function isExpected(error: unknown): error is Error {
  return error instanceof Error && (['ConfigError', 'InputError'].includes(error.name) || 'syscall' in error);
}

/** Runs the command line and sets the exit status. Only a fault of ours shows a stack. */
export async function main(argv: readonly string[]): Promise<void> {
  // A failed write reaches its writer through `write`. Unheard, it would also end the process with a stack.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
  const program = new Command('mullion')
    .description("Apache Beam's event-time windowing on Lambda, DynamoDB and SQS, or on files.")
    .version(version())
    .showHelpAfterError('Add --help for the flags and some examples.')
    .addHelpText('after', EXAMPLES)
    .exitOverride();
  for (const add of COMMANDS) add(program);
  try {
    await program.parseAsync(argv);
  } catch (error) {
    process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? EXIT.ok : EXIT.failed;
    if (isExpected(error)) console.error(error.message.replace(/[^\n\t]+/g, printable));
    else if (!(error instanceof CommanderError)) console.error(error);
  }
}
