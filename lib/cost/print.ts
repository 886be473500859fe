import type { Plan } from '../model/plan.ts';
import { showWindows } from '../model/windows.ts';
import { counted, write } from '../terminal/index.ts';
import {
  breakEvenRate,
  estimateBill,
  flinkFor,
  stageWithHotKey,
  streamRate,
  suggestedKeyGroups,
  withMonitoring,
} from './estimate.ts';
import { type EstimateFlags, guessedStages, WAYS, workloadOf } from './flags.ts';
import { LINE_NAMES, type Line } from './prices.ts';
import { shardLoad, shardsOf, type Workload } from './workload.ts';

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
  /** The events a second from which a stream is cheaper, or null if there is one already or it never is. */
  readonly streamRate: number | null;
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

function savingsOn(workload: Workload, total: number): string[] {
  const savings: string[] = [];
  const suggest = (how: string, change: Partial<Workload>, share = WORTH_SUGGESTING): void => {
    const other = withMonitoring(estimateBill({ ...workload, ...change }));
    if (other <= share * total) savings.push(`With ${how} it would be ${dollars(other)}.`);
  };
  const keyGroups = suggestedKeyGroups(workload);
  suggest(`keyGroups: ${keyGroups}`, { keyGroups });
  // No more than come in a second, so that no event has to wait long for its message.
  const eventsPerMessage = Math.min(SUGGESTED_PER_MESSAGE, Math.floor(workload.rate));
  if (eventsPerMessage > workload.eventsPerMessage)
    suggest(`${eventsPerMessage} events a message`, { eventsPerMessage });
  if (workload.via !== 'stream') suggest('a Kinesis stream that producers write to', { via: 'stream' }, 1);
  else suggest('SQS and no stream', { via: 'sqs', shards: undefined }, 1);
  return savings;
}

function warningsOn(workload: Workload, plan: Plan | undefined): string[] {
  const warnings: string[] = [];
  const keyGroups = suggestedKeyGroups(workload);
  if (10 * (workload.keyGroups ?? Infinity) < keyGroups) {
    warnings.push(`This may be too few key groups to keep up with the stream. Use about ${keyGroups}.`);
  }
  if ((workload.shards ?? Infinity) < shardLoad(workload)) {
    const needed = shardsOf({ ...workload, via: 'stream', shards: undefined });
    warnings.push(`This is too few shards for so much data. Use about ${needed}.`);
  }
  const hot = stageWithHotKey(workload);
  if (hot !== undefined) {
    const which = workload.later.length > 0 ? ` of stage ${hot}` : '';
    warnings.push(
      `The busiest key${which} is too busy to keep up with. docs/scale.md says how to spread it.`,
    );
  }
  if (plan?.stages.some(({ reducer }) => reducer.grows)) {
    warnings.push(
      'This aggregation may grow with the number of events, so the bill can be higher than this.',
    );
  }
  return warnings;
}

export function reportOn(workload: Workload, plan?: Plan): Report {
  const bill = estimateBill(workload);
  const total = withMonitoring(bill);
  const flink = flinkFor(workload);
  return {
    lines: Object.fromEntries(Object.entries(bill.lines).map(([line, amount]) => [line, cents(amount)])),
    monitoring: cents(bill.monitoring),
    total: cents(total),
    flink: cents(flink),
    cheaper: total <= flink ? 'mullion' : 'flink',
    breakEvenRate: breakEvenRate(workload) ?? null,
    streamRate: (shardsOf(workload) === 0 && streamRate(workload)) || null,
    notes: [...savingsOn(workload, total), ...warningsOn(workload, plan)],
  };
}

function describe(workload: Workload): string {
  const { rate, keys, windows, ids, eventsPerMessage, via, keyGroups, later } = workload;
  const keyCount = (count: number): string =>
    count === Infinity ? 'a new key for each event' : counted(count, 'key');
  const groups = keyGroups === undefined ? '' : ` in ${counted(keyGroups, 'group')}`;
  const shards = shardsOf(workload) > 0 ? ` (${counted(shardsOf(workload), 'shard')})` : '';
  const sent = `${figure(eventsPerMessage)} a ${via === 'stream' ? 'record' : 'message'} by ${WAYS[via]}${shards}`;
  return [
    `${counted(rate, 'event')} a second, ${sent}, with${ids ? '' : 'out'} ids`,
    `${showWindows(windows)}, ${keyCount(keys)}${groups}`,
    ...later.map(
      (stage) =>
        `then ${stage.windows ? showWindows(stage.windows) : 'the same windows'}, ` +
        (stage.keys === undefined ? 'the same keys' : keyCount(stage.keys)),
    ),
  ].join('\n');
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
    ...(report.streamRate !== null && report.streamRate > workload.rate
      ? [`A Kinesis stream would be cheaper from about ${figure(report.streamRate)} events a second.`]
      : []),
  ].join('\n');
}

export async function printEstimate(file: string | undefined, flags: EstimateFlags): Promise<void> {
  const plan = file === undefined ? undefined : await (await import('../load/index.ts')).loadPipeline(file);
  const workload = workloadOf(flags, plan);
  const { notes, ...rest } = reportOn(workload, plan);
  const guesses = guessedStages(flags, plan).map(
    (stage) =>
      `Stage ${stage} is taken to have as many keys as the one before. --stage-keys says how many it has.`,
  );
  const report = { ...rest, notes: [...notes, ...guesses] };
  const { format = process.stdout.isTTY ? 'table' : 'json' } = flags;
  await write(`${format === 'json' ? JSON.stringify(report) : tableOf(workload, report)}\n`);
}
