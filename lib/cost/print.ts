import type { Plan } from '../model/plan.ts';
import { showWindows } from '../model/windows.ts';
import { counted, write } from '../terminal/index.ts';
import { breakEvenRate, estimateBill, hasTooHotKey, suggestedKeyGroups, withMonitoring } from './estimate.ts';
import { type EstimateFlags, workloadOf } from './flags.ts';
import { flinkMonthly, LINE_NAMES, type Line } from './prices.ts';
import type { Workload } from './workload.ts';

/** What `mullion estimate` prints. Amounts are in dollars a month. */
export interface Report {
  readonly lines: Readonly<Record<string, number>>;
  /** Alarms and metrics. */
  readonly monitoring: number;
  /** The lines and the monitoring. */
  readonly total: number;
  readonly flink: number;
  readonly cheaper: 'mullion' | 'flink';
  /** The events a second from which Flink is cheaper, or null if it never is. */
  readonly breakEvenRate: number | null;
  readonly notes: readonly string[];
}

/** A change is suggested if it leaves no more than this much of the bill. */
const WORTH_SUGGESTING = 0.8;
const SUGGESTED_PER_MESSAGE = 100;

const cents = (amount: number): number => Math.round(amount * 100) / 100;
const figure = (value: number): string => value.toLocaleString('en-US', { maximumFractionDigits: 4 });

export function dollars(amount: number): string {
  return amount.toLocaleString('en-US', { style: 'currency', currency: 'USD' });
}

function notesOn(workload: Workload, total: number, plan: Plan | undefined): string[] {
  const notes: string[] = [];
  const suggest = (how: string, change: Partial<Workload>): void => {
    const other = withMonitoring(estimateBill({ ...workload, ...change }));
    if (other <= WORTH_SUGGESTING * total) notes.push(`With ${how} it would be ${dollars(other)}.`);
  };
  const keyGroups = suggestedKeyGroups(workload);
  suggest(`keyGroups: ${keyGroups}`, { keyGroups });
  // No more than come in a second, so that no event has to wait long for its message.
  const eventsPerMessage = Math.min(SUGGESTED_PER_MESSAGE, Math.floor(workload.rate));
  if (eventsPerMessage > workload.eventsPerMessage)
    suggest(`${eventsPerMessage} events a message`, { eventsPerMessage });
  if (10 * (workload.keyGroups ?? Infinity) < keyGroups) {
    notes.push(`So few groups may not keep up with this stream. Take about ${keyGroups}.`);
  }
  if (hasTooHotKey(workload)) {
    notes.push('The busiest key is too busy to keep up with. docs/scale.md says how to split it.');
  }
  if (plan?.stages[0].reducer.small === false) {
    notes.push('This aggregation grows with its events, so the bill will be higher than this.');
  }
  return notes;
}

export function reportOn(workload: Workload, plan?: Plan): Report {
  const bill = estimateBill(workload);
  const total = withMonitoring(bill);
  const flink = flinkMonthly(workload.rate, workload.eventBytes);
  return {
    lines: Object.fromEntries(Object.entries(bill.lines).map(([line, amount]) => [line, cents(amount)])),
    monitoring: cents(bill.monitoring),
    total: cents(total),
    flink: cents(flink),
    cheaper: total <= flink ? 'mullion' : 'flink',
    breakEvenRate: breakEvenRate(workload) ?? null,
    notes: notesOn(workload, total, plan),
  };
}

function describe({ rate, keys, windows, ids, eventsPerMessage, via, keyGroups }: Workload): string {
  const keyCount = keys === Infinity ? 'a new key for each event' : counted(keys, 'key');
  const groups = keyGroups === undefined ? '' : ` in ${counted(keyGroups, 'group')}`;
  const sent = `${figure(eventsPerMessage)} a message by ${via.toUpperCase()}, with${ids ? '' : 'out'} ids`;
  return `${counted(rate, 'event')} a second, ${sent}\n${showWindows(windows)}, ${keyCount}${groups}`;
}

function tableOf(workload: Workload, report: Report): string {
  const rows: [string, number][] = [
    ...Object.entries(report.lines).map(([line, amount]): [string, number] => [
      LINE_NAMES[line as Line],
      amount,
    ]),
    ['Alarms and metrics', report.monitoring],
  ];
  const line = ([name, amount]: [string, number]): string => name.padEnd(26) + dollars(amount).padStart(16);
  const winner = report.cheaper === 'flink' ? 'Flink would be cheaper' : 'Mullion is cheaper';
  const from = report.breakEvenRate;
  return [
    describe(workload),
    '',
    ...rows.filter(([, amount]) => amount > 0).map(line),
    '─'.repeat(42),
    line(['A month', report.total]),
    line(['Managed Flink and Kinesis', report.flink]),
    '',
    from === null ? `${winner}.` : `${winner}. They cost the same at about ${figure(from)} events a second.`,
    ...report.notes,
  ].join('\n');
}

export async function printEstimate(file: string | undefined, flags: EstimateFlags): Promise<void> {
  const plan = file === undefined ? undefined : await (await import('../load/index.ts')).loadPipeline(file);
  const workload = workloadOf(flags, plan);
  const report = reportOn(workload, plan);
  const { format = process.stdout.isTTY ? 'table' : 'json' } = flags;
  await write(`${format === 'json' ? JSON.stringify(report) : tableOf(workload, report)}\n`);
}
