// The tables of docs/cost.md.
import {
  breakEvenRate,
  estimateBill,
  flinkFor,
  streamRate,
  suggestedKeyGroups,
  withMonitoring,
} from '../../lib/cost/estimate.ts';
import { LINE_NAMES } from '../../lib/cost/prices.ts';
import { dollars } from '../../lib/cost/print.ts';
import { DEFAULT_WORKLOAD } from '../../lib/cost/workload.ts';
import { SERIES } from './plot.ts';
import { figure, printTable, verdict } from './report.ts';
import { apartFromStream, countedCost } from './targets.ts';
import { CLICKS, UNSEEN_RUNS } from './workloads.ts';

const MOST_ESTIMATE_ERROR = 0.2;
/** The lists of older ids deepen with the logarithm of their number, and a head names a few of each depth. */
const MOST_GROWTH_IN_A_YEAR = 1.1;

/** The one target that groups give up: a key that fires has all the open keys of its group rewritten. */
export function printCrowdedGroups(results) {
  const rows = ['', ', groups'].map((layout) => {
    const [few, many] = ['few', 'many'].map((keys) => countedCost(results[`${keys} open keys${layout}`][0]));
    return [
      layout ? 'keyGroups' : 'default',
      dollars(few),
      dollars(many),
      `${(many / few).toFixed(2)} times`,
    ];
  });
  printTable(
    'Two keys that fire each minute, among others that wait',
    ['Layout', '500 wait', '5,000 wait', ''],
    rows,
  );
}

export function printBills(results) {
  const names = [
    ...[
      'idle',
      'clicks, groups, no ids',
      'clicks, groups, ids',
      'clicks, default, no ids',
      'clicks, default, ids',
    ],
    ...['stream, 1,000, ids', 'stream, 10,000'],
  ];
  const row = (name, of) => [name, ...names.map((each) => of(...results[each]))];
  const totalWith =
    (test) =>
    (...phases) => {
      const found = phases.find(({ workload }) => test(workload));
      return found ? dollars(found.bill.total) : '';
    };
  printTable(
    'A month of clicks',
    ['', ...names],
    [
      ...Object.entries(LINE_NAMES)
        .filter(([line]) => line !== 'api')
        .map(([line, name]) => row(name, ({ bill }) => dollars(bill.lines[line]))),
      row('Total', ({ bill }) => dollars(bill.total)),
      row(
        'Total by HTTP',
        totalWith(({ via }) => via === 'http'),
      ),
      row(
        'Total with two pollers',
        totalWith(({ pollers }) => pollers === 2),
      ),
      row('Alarms and metrics, apart', ({ bill }) => dollars(bill.monitoring)),
      row('With those, less Kinesis', (result) => dollars(apartFromStream(result))),
    ],
  );
  const units =
    (kind) =>
    ({ writes, reads }) =>
      `${figure(writes[kind] ?? 0, 2)} / ${figure(reads[kind] ?? 0, 2)}`;
  const kinds = ['partial', 'head', 'chunk', 'note', 'timer', 'shard', 'settled', 'control'];
  printTable(
    'The same in units a second: written / read',
    ['', ...names],
    [
      ...kinds.map((kind) => row(kind, units(kind))),
      row('all', ({ usage }) => `${figure(usage.writeUnits)} / ${figure(usage.readUnits)}`),
      row('panes', ({ panes }) => figure(panes)),
      row('Lambda GB-seconds', ({ usage }) => figure(usage.gbSeconds, 2)),
    ],
  );
}

export function printLongWindow(quarters) {
  const isFlat = (each, units) => each[units] <= MOST_GROWTH_IN_A_YEAR * quarters[0][units];
  printTable(
    'Ids in a window of a year: units for 1,000 events',
    ['Quarter', 'Written', 'Read', 'No dearer than the first'],
    quarters.map((each, nth) => [
      nth + 1,
      figure(each.writes),
      figure(each.reads),
      verdict(isFlat(each, 'writes') && isFlat(each, 'reads')),
    ]),
  );
}

export function printEstimates(results) {
  const rows = Object.entries(results).flatMap(([name, phases]) =>
    phases
      // The estimate has no notion of a burst, or of another batch size than the construct's.
      .filter(({ workload }) => !workload.extraKeys && !workload.batchSize)
      .map(({ workload, bill }) => {
        const { total } = estimateBill(workload);
        const error = total / bill.total - 1;
        return [
          phases.length > 1 ? `${name}, ${workload.via}, ${workload.pollers} pollers` : name,
          name in UNSEEN_RUNS ? 'no' : 'yes',
          dollars(bill.total),
          dollars(total),
          `${(100 * error).toFixed(1)}%`,
          verdict(Math.abs(error) <= MOST_ESTIMATE_ERROR),
        ];
      }),
  );
  printTable('mullion estimate', ['Work', 'Fitted on', 'Benchmark', 'Estimate', 'Error', 'Within 20%'], rows);
}

/** The clicks with ids, in as many groups as are suggested, by each way in. */
export function printWaysIn() {
  const ways = {
    'HTTP, 1': { via: 'http', eventsPerMessage: 1 },
    'SQS, 1': { eventsPerMessage: 1 },
    'Stream, 1': { via: 'stream', eventsPerMessage: 1 },
    'HTTP, 100': { via: 'http' },
    'SQS, 100': {},
    'Stream, 100': { via: 'stream' },
  };
  const at = (rate, way) => {
    const workload = { ...DEFAULT_WORKLOAD, ...CLICKS, ids: true, ...way, rate };
    return { ...workload, keyGroups: suggestedKeyGroups(workload) };
  };
  const rows = [1, 10, 100, 1000, 10_000].map((rate) => [
    figure(rate),
    ...Object.values(ways).map((way) => dollars(withMonitoring(estimateBill(at(rate, way))))),
    ...[ways['Stream, 1'], ways['Stream, 100']].map((way) => dollars(flinkFor(at(rate, way)))),
  ]);
  const from = (name, rateOf, rate) => [
    name,
    ...Object.values(ways).map((way) => rateOf(at(rate, way))?.toLocaleString('en-US') ?? ''),
    '',
    '',
  ];
  printTable(
    'Each way in, with so many events at a time, by the estimate',
    ['Events a second', ...Object.keys(ways), 'Flink, 1', 'Flink, 100'],
    [
      ...rows,
      from('A stream is cheaper from', streamRate, 100),
      from('Flink is cheaper from', breakEvenRate, 1000),
    ],
  );
  const breakEvens = SERIES.map(([name, , workload]) => [name, figure(breakEvenRate(workload))]);
  printTable('Where Flink becomes cheaper, by the estimate', ['Clicks', 'Events a second'], breakEvens);
}
