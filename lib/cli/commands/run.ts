import type { Command } from 'commander';
import { addFileOptions, addTimeOptions, formatOption } from '../options.ts';
import type { RunFlags } from '../run.ts';

const EXAMPLES = `
Examples:
  mullion run clicks.ts clicks.jsonl
  mullion run clicks.ts march/*.csv.gz --format csv > totals.csv
  mullion run usage.ts export.csv --date-order dmy --time-zone Europe/Berlin
  cat clicks.jsonl | mullion run clicks.ts | jq .value

Exit status: 0 if no row was rejected, 1 if some were, 2 if the run failed.`;

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .summary('run a pipeline on files')
    .description('Run a pipeline on files, in memory, and print one pane for each key and window.')
    .argument('<pipeline>', 'a TypeScript or JavaScript file whose default export is a pipeline')
    .argument(
      '[files...]',
      'JSON Lines, JSON, CSV, TSV or Parquet, or folders of them; - or none for standard input',
    )
    .addOption(formatOption())
    .option('--rejected <file>', 'write every rejected row to this file, as JSON Lines')
    .option('-q, --quiet', 'show no progress and no summary');
  addTimeOptions(addFileOptions(command))
    .addHelpText('after', EXAMPLES)
    .action(async (pipeline: string, files: string[], flags: RunFlags) => {
      const { run } = await import('../run.ts');
      process.exitCode = await run(pipeline, files, flags);
    });
}
