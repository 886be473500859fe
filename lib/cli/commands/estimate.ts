import { type Command, InvalidArgumentError, Option } from 'commander';
import type { EstimateFlags } from '../../cost/flags.ts';

const EXAMPLES = `
Examples:
  mullion estimate --rate 50 --keys 200
  mullion estimate --rate 1000 --keys 10000 --skew zipf --events-per-message 100 --ids --key-groups 8
  mullion estimate --rate 1000 --keys 10000 --skew zipf --via stream --key-groups 3
  mullion estimate clicks.ts --rate 20 --keys new --via http --format json

Prices are those of us-east-1, with no free tier. docs/cost.md says what is left out.`;

function numberFrom(least: number, most: number, isWhole = true): (text: string) => number {
  return (text) => {
    // A comma is taken only where it can be nothing but a separator of thousands.
    const value = Number(
      /^[1-9]\d{0,2}(,\d{3})+$/.test(text) ? text.replaceAll(',', '') : text.trim() || NaN,
    );
    if (value >= least && value <= most && (!isWhole || Number.isInteger(value))) return value;
    const range = [least, most].map((bound) => bound.toLocaleString('en-US')).join(' to ');
    throw new InvalidArgumentError(`Give a ${isWhole ? 'whole ' : ''}number from ${range}.`);
  };
}

function keyCount(text: string): number {
  return text === 'new' ? Infinity : numberFrom(1, 1e12)(text);
}

function stageKeys(text: string, before: EstimateFlags['stageKeys'] = []): EstimateFlags['stageKeys'] {
  return [...before, text === 'same' ? text : keyCount(text)];
}

export function addEstimate(program: Command): void {
  program
    .command('estimate')
    .summary('estimate the monthly bill')
    .description("Estimate the monthly AWS bill for a steady stream, and compare it with Managed Flink's.")
    .argument('[pipeline]', 'a pipeline file to take the stages, windows, triggers and use of ids from')
    .addOption(
      new Option('-f, --format <format>', 'default: table on a terminal, else json').choices([
        'table',
        'json',
      ]),
    )
    .optionsGroup('The input:')
    .requiredOption('--rate <events>', 'events a second', numberFrom(0, 1e7, false))
    .option('--keys <count>', "how many keys there are, or 'new' if each event has its own", keyCount)
    .addOption(
      new Option('--skew <skew>', 'how events fall on keys (default: even)').choices(['even', 'zipf']),
    )
    .option(
      '--events-per-message <count>',
      'in each message, request or record (default: 1)',
      numberFrom(1, 250_000, false),
    )
    .addOption(
      new Option('--via <way>', 'how they are sent (default: sqs)').choices(['sqs', 'http', 'stream']),
    )
    .option('--shards <count>', "a Kinesis stream's (default: as many as it takes)", numberFrom(1, 1e5))
    .option('--event-bytes <bytes>', "an event's JSON (default: 64)", numberFrom(1, 2 ** 20))
    .option('--key-bytes <bytes>', "a key's JSON (default: 6)", numberFrom(1, 2 ** 20))
    .optionsGroup("The pipeline (each overrides the file's):")
    .option('--window <duration>', 'the size of fixed or sliding windows (default: 1m)')
    .option('--every <duration>', 'how often a sliding window starts')
    .addOption(new Option('--gap <duration>', 'the gap of session windows').conflicts(['window', 'every']))
    .option('--early <duration>', 'the delay of early panes')
    .option('--ids', 'events have ids')
    .option('--no-ids', 'events have none (the default)')
    .option('--value-bytes <bytes>', "an accumulator's JSON (default: 8)", numberFrom(1, 2 ** 20))
    .option('--stage-keys <count>', "the next stage's keys, or 'same': once for each later stage", stageKeys)
    .optionsGroup('The construct:')
    .option('--key-groups <count>', 'its keyGroups', numberFrom(1, 1e6))
    .option('--tick <duration>', 'its tick (default: 10s)')
    .option(
      '--pollers <count>',
      'Lambda pollers on the input queue: maxConcurrency, if under 5 (default: 5)',
      numberFrom(2, 1250),
    )
    .addHelpText('after', EXAMPLES)
    .action(async (pipeline: string | undefined, flags: EstimateFlags) => {
      const { printEstimate } = await import('../../cost/print.ts');
      await printEstimate(pipeline, flags);
    });
}
