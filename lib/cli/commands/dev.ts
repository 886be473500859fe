import { type Command, InvalidArgumentError, Option } from 'commander';
import type { DevFlags } from '../dev.ts';
import { addFileOptions, addTimeOptions } from '../options.ts';

const DEFAULT_PORT = 8080;

const EXAMPLES = `
Examples:
  mullion dev clicks.ts
  mullion dev clicks.ts --port 0
  mullion dev clicks.ts --stream
  mullion dev clicks.ts --replay clicks.jsonl --speed 60
  mullion dev usage.ts --replay march.csv --rate 200 --end`;

function numberParser(isAllowed: (value: number) => boolean, fix: string): (text: string) => number {
  return (text) => {
    if (/^\d*\.?\d+$/.test(text) && isAllowed(Number(text))) return Number(text);
    throw new InvalidArgumentError(fix);
  };
}

const port = numberParser((n) => Number.isInteger(n) && n <= 65_535, 'Give a whole number from 0 to 65535.');
const count = numberParser((n) => Number.isSafeInteger(n) && n > 0, 'Give a whole number of 1 or more.');
const positive = numberParser((n) => n > 0, 'Give a number greater than 0.');

export function addDev(program: Command): void {
  const command = program
    .command('dev')
    .summary('run the deployed system on this machine, with a live page')
    .description(
      'Run the deployed system on 127.0.0.1, with a live page. It reloads when the pipeline changes.',
    )
    .argument('<pipeline>', 'a TypeScript or JavaScript file whose default export is a pipeline')
    .option('-p, --port <port>', 'the port to listen on, or 0 for any free one', port, DEFAULT_PORT)
    .option('--key-groups <n>', "hash keys into this many groups, as the construct's keyGroups does", count)
    .option('--stream', "take events through a Kinesis stream too, as the construct's stream does")
    .optionsGroup('Replaying files (as fast as they are taken, unless paced):')
    .option(
      '--replay <file>',
      'send the events in this file; may be repeated',
      (file, earlier: string[] = []) => [...earlier, file],
    )
    .option('--rate <n>', 'send this many events a second', positive)
    .addOption(
      new Option('--speed <n>', "follow the events' own times, this many times faster")
        .argParser(positive)
        .conflicts('rate'),
    )
    .option('--end', 'end the stream after the last event, which closes every window');
  addTimeOptions(addFileOptions(command))
    .addHelpText('after', EXAMPLES)
    .action(async (pipeline: string, flags: DevFlags) => {
      const { dev } = await import('../dev.ts');
      // Its state is all in memory, so there is nothing to wind down, and a timer in the user's code must not keep it.
      await dev(pipeline, flags).finally(() => setImmediate(() => process.exit()));
    });
}
