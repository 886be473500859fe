// Flags that several commands share.

import { type Command, InvalidArgumentError, Option } from 'commander';
import { QUOTINGS } from '../input/files/csv/records.ts';
import type { FileOptions } from '../input/files/index.ts';
import { INPUT_FORMATS } from '../input/files/rows.ts';
import type { Plan } from '../model/plan.ts';
import { requireTimeZone } from '../model/time/calendar.ts';
import type { TimeFormat } from '../model/time/timestamp.ts';
import { OUTPUT_FORMATS } from './format/index.ts';

export type FileFlags = Omit<FileOptions, 'fields' | 'onWarning'>;

const MARKS = new Map(
  Object.entries({ tab: '\t', '\\t': '\t', comma: ',', semicolon: ';', pipe: '|', point: '.', dot: '.' }),
);

function markParser(allowed: RegExp, fix: string): (value: string) => string {
  return (value) => {
    const mark = MARKS.get(value) ?? value;
    if (allowed.test(mark)) return mark;
    throw new InvalidArgumentError(fix);
  };
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, ...value.split(',').map((word) => word.trim())];
}

export function formatOption(): Option {
  const description = 'how to print panes (default: table on a terminal, else json, one pane a line)';
  return new Option('-f, --format <format>', description).choices(OUTPUT_FORMATS);
}

/** Adds the flags that `readFiles` takes. */
export function addFileOptions(command: Command): Command {
  return command
    .optionsGroup('Reading files (each is detected unless given):')
    .addOption(new Option('--input-format <format>', 'what the files hold').choices(INPUT_FORMATS))
    .option('--encoding <name>', 'such as utf-8, windows-1251 or shift_jis')
    .option(
      '--delimiter <character>',
      "such as ';' or tab",
      markParser(/^[^"\r\n]$/, 'Give one character, or tab.'),
    )
    .option('--columns <names>', 'the columns of a CSV file with no header, with commas between', collect)
    .addOption(new Option('--quoting <style>', 'how CSV cells hold quotes and delimiters').choices(QUOTINGS))
    .option('--null <words>', "all the words for no value in CSV, such as NULL,NA; '' for none", collect)
    .option(
      '--decimal <mark>',
      "the decimal mark in CSV: '.' or ','",
      markParser(/^[.,]$/, "Give '.' or ','."),
    )
    .option('--text <columns>', 'CSV columns that stay text, with commas between', collect)
    .option('--number <columns>', 'columns that are numbers, even as 007 or in JSON as "7"', collect)
    .option('--boolean <columns>', 'columns that are true or false, as t, yes, on or 1', collect);
}

/** Adds the flags that `withTimeFlags` takes. */
export function addTimeOptions(command: Command): Command {
  return command
    .optionsGroup("Reading times (each overrides the pipeline's option):")
    .option('--time-zone <zone>', 'the IANA zone of times that name none')
    .addOption(new Option('--time-unit <unit>', 'the unit of numeric times').choices(['s', 'ms', 'us', 'ns']))
    .addOption(new Option('--date-order <order>', 'how to read 01/02/2026').choices(['dmy', 'mdy']));
}

export function withTimeFlags(plan: Plan, flags: TimeFormat): Plan {
  if (flags.timeZone !== undefined) requireTimeZone('--time-zone', flags.timeZone);
  const { source } = plan;
  const { timeUnit = source.timeUnit, timeZone = source.timeZone, dateOrder = source.dateOrder } = flags;
  return { ...plan, source: { ...source, timeUnit, timeZone, dateOrder } };
}
