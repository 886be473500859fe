import { type Command, Option } from 'commander';
import { addFileOptions } from '../options.ts';
import { addApiOptions } from '../remote/options.ts';
import type { SendFlags } from '../remote/send.ts';

const EXAMPLES = `
Examples:
  mullion send clicks.jsonl                        to mullion dev
  mullion send march.csv --pipeline usage.ts --end
  mullion send clicks.jsonl.gz --stack Clicks
  mullion send clicks.jsonl --stack Clicks --stream
  mullion send --outputs outputs.json --watermark 2026-04-01T00:00:00Z

Exit status: 0 if every row was sent, 1 if some were rejected, 2 if sending failed.`;

export function addSend(program: Command): void {
  const command = program
    .command('send')
    .summary('send events to mullion dev or a deployed stack')
    .description('Send files of events to mullion dev or a deployed stack, and move its watermark.')
    .argument('[files...]', 'JSON Lines, JSON, CSV or TSV, gzipped or not; - or none for standard input')
    .option(
      '--pipeline <file>',
      'match CSV headers to its fields, hold back the rows that it would reject, and say how the rest will count',
    )
    .option(
      '--stream [arn]',
      "write straight to a Kinesis stream, by default the stack's, and not through the API",
    )
    .option('--watermark <time>', 'then move the watermark to this time')
    .addOption(
      new Option('--end', 'then end the stream: all windows close, and later events are late').conflicts(
        'watermark',
      ),
    )
    .option('--rejected <file>', 'write every row that was not sent to this file, as JSON Lines')
    .option('-q, --quiet', 'show no progress and no summary');
  addFileOptions(addApiOptions(command, '1m'))
    .addHelpText('after', EXAMPLES)
    .action(async (files: string[], flags: SendFlags) => {
      const { remotely } = await import('../remote/session.ts');
      const { send } = await import('../remote/send.ts');
      process.exitCode = await remotely(flags, () => send(files, flags));
    });
}
