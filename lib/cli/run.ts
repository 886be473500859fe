import { Console } from 'node:console';
import { fstatSync, statSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { BoundedRunner } from '../bounded/runner.ts';
import type { FailedPane } from '../engine/panes.ts';
import { pathsIn } from '../input/files/folders.ts';
import { readFiles, STDIN } from '../input/files/index.ts';
import { OpenedBlock } from '../input/files/opened.ts';
import { thrownError, whereThrown } from '../load/errors.ts';
import { fieldNames, loadPipeline } from '../load/index.ts';
import { ConfigError, Rejection } from '../model/errors.ts';
import type { KeyId } from '../model/key.ts';
import type { TimeFormat } from '../model/time/timestamp.ts';
import { EXIT, say, write } from '../terminal/index.ts';
import { FileWriter } from './file-writer.ts';
import { runSummary, runWarnings } from './findings.ts';
import { type OutputFormat, paneFormatter } from './format/index.ts';
import { type FileFlags, withTimeFlags } from './options.ts';
import { Progress } from './progress.ts';
import { Rejects } from './rejects.ts';
import { standInFor } from './stand-in.ts';

export interface RunFlags extends FileFlags, TimeFormat {
  readonly format?: OutputFormat;
  readonly rejected?: string;
  readonly quiet?: boolean;
}

/** A table's widths and a CSV file's columns are set by this many panes. */
const FIRST_BLOCK = 10_000;

function inputsOf(pipeline: string, files: readonly string[], { rejected }: RunFlags): readonly string[] {
  if (files.length === 0 && process.stdin.isTTY) {
    throw new ConfigError(
      `Name a file of events, as in: mullion run ${pipeline} events.jsonl, or pipe them in.`,
    );
  }
  const inputs = files.length === 0 ? [STDIN] : files;
  if (rejected === undefined) return inputs;
  const target = statSync(rejected, { bigint: true, throwIfNoEntry: false });
  const stat = (path: string) =>
    path === STDIN ? fstatSync(0, { bigint: true }) : statSync(path, { bigint: true, throwIfNoEntry: false });
  const same = (path: string): boolean => stat(path)?.ino === target?.ino && stat(path)?.dev === target?.dev;
  if (target?.isFile() && [pipeline, ...pathsIn(inputs)].some(same)) {
    throw new ConfigError(`--rejected would overwrite ${rejected}, which this run reads. Name another file.`);
  }
  return inputs;
}

function addBlock(runner: BoundedRunner, block: OpenedBlock): void {
  const { events } = block;
  for (let index = 0; index < events.length; index++) {
    try {
      runner.add(events[index]);
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      block.reject(index, error.message, error);
    }
  }
  runner.account.rejected += block.rejected.length;
}

/** Returns how many panes there were. Stops early if the reader goes away. */
async function printPanes(runner: BoundedRunner, rejects: Rejects, { format }: RunFlags): Promise<number> {
  const toText = await paneFormatter(format);
  const file = fstatSync(process.stdout.fd).isFile() ? new FileWriter(process.stdout.fd) : undefined;
  const print = (text: string): Promise<boolean> => file?.write(text).then(() => true) ?? write(text);
  let panes = 0;
  let bodies: string[] = [];
  try {
    for (const block of runner.finish()) {
      for (const output of block) {
        if (output.queue === 'results') bodies.push(output.body);
        else rejects.addPane(output as FailedPane);
      }
      if (panes + bodies.length < FIRST_BLOCK) continue;
      panes += bodies.length;
      if (!(await print(toText(bodies)))) return panes;
      bodies = [];
    }
    await print(toText(bodies));
    return panes + bodies.length;
  } finally {
    await file?.end();
  }
}

/** `mullion run`. Returns the exit status. */
export async function run(pipeline: string, files: readonly string[], flags: RunFlags): Promise<number> {
  const inputs = inputsOf(pipeline, files, flags);
  // Accumulators live long while rows are read, from which V8 would learn to put the millions of brief ones
  // that panes need straight into the old generation.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // So little survives a minor collection that waking threads to help takes longer than the work.
  setFlagsFromString('--no-parallel-scavenge');
  // Standard output is for panes, so what the user's functions log goes to standard error.
  globalThis.console = new Console(process.stderr);
  const sources: string[] = [];
  const plan = withTimeFlags(
    await loadPipeline(pipeline, { onFiles: (read) => sources.push(...read) }),
    flags,
  );
  const standIn = await standInFor(plan, pipeline, sources);
  const runner = new BoundedRunner(plan);
  const rejects = new Rejects(flags.rejected);
  const progress = flags.quiet ? undefined : new Progress();
  const fields = (): Promise<string[]> => fieldNames(plan, sources);
  const onWarning = (warning: string): void => {
    progress?.clear();
    say(warning);
  };

  const { account } = runner;
  let emptyWrappers = 0;
  let anyCsv = false;
  let keys: KeyId[];
  let panes: number;
  try {
    for await (const rows of readFiles(inputs, { ...flags, fields, onWarning }, standIn)) {
      const block = new OpenedBlock(rows, plan.source);
      addBlock(runner, block);
      rejects.addRows(block.rejected);
      emptyWrappers += block.emptyWrappers;
      anyCsv ||= rows.isCsv;
      progress?.update(account.total, rows.done);
    }
    keys = runner.keys();
    progress?.clear();
    panes = await printPanes(runner, rejects, flags);
  } catch (error) {
    progress?.clear();
    throw whereThrown(error) === undefined ? error : thrownError(pipeline, error);
  }

  if (!flags.quiet) {
    const findings = { plan, standIn, account, keys, emptyWrappers, hasSmallTimes: runner.sawEarly1970 };
    for (const warning of runWarnings({ ...findings, panes: panes + rejects.panes })) say(warning);
    const summary = runSummary(findings, panes, process.stdout.isTTY);
    if (summary !== undefined) say(summary);
  }
  rejects.report(account.total, anyCsv);
  return rejects.rows + rejects.panes === 0 ? EXIT.ok : EXIT.someRejected;
}
