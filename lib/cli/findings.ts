// What `run` says at its end, beside the rows that it rejected.
import { EventReader } from '../model/reader.ts';
import { emptyWrappersWarning, fatesOf, hasSkipped } from '../report/summary.ts';
import { type Findings, warningsOn } from '../report/warnings.ts';
import { counted } from '../terminal/index.ts';

export interface RunFindings extends Findings {
  readonly emptyWrappers: number;
  /** Those that were rejected too. */
  readonly panes: number;
}

const EARLY_1970 =
  'Some times are in January 1970, as small numbers are read as milliseconds. ' +
  'Give their unit with --time-unit, or write them as dates.';

const NO_TIME =
  'The pipeline reads no time, so all rows are in the same windows, in January 1970. ' +
  "Name the field that has it, as in events({ time: 'at' }).";

const NO_ROWS = 'The input has no rows.';

const NO_PANES = 'Rows were counted, but a step after the aggregation filtered out every pane.';

/** The warnings on a run, in the order in which to say them. A clean run has none. */
export function runWarnings(findings: RunFindings): string[] {
  const { plan, account, hasSmallTimes, panes, emptyWrappers } = findings;
  const hasWindows = plan.stages[0].windowing.windows.kind !== 'global';
  return [
    account.total + emptyWrappers === 0 && NO_ROWS,
    hasSmallTimes && plan.source.timeUnit === undefined && EARLY_1970,
    account.counted > 0 && hasWindows && !new EventReader(plan).hasEventTime && NO_TIME,
    ...warningsOn(findings).values(),
    account.counted > 0 && panes === 0 && NO_PANES,
    emptyWrappersWarning(emptyWrappers),
  ].filter((warning) => typeof warning === 'string');
}

/** What became of the rows. Only a terminal is told of a run in which none was skipped. */
export function runSummary(
  { plan, account }: Findings,
  panes: number,
  isTerminal: boolean,
): string | undefined {
  // Formatting the first number loads the locale's data, which a quiet run can do without.
  if (!isTerminal && !hasSkipped(account)) return undefined;
  const read = counted(account.total, plan.source.unwrap === undefined ? 'row' : 'event');
  const made = `${counted(panes, 'pane')} from ${read}`;
  return hasSkipped(account) ? `${made}: ${fatesOf(account)}.` : `${made}.`;
}
