import { withMonitoring } from '../../lib/cost/estimate.ts';
import { flinkAlone, flinkMonthly } from '../../lib/cost/prices.ts';
import { dollars } from '../../lib/cost/print.ts';
import { figure } from './report.ts';

const SMALLEST_FLINK = flinkMonthly(0, 0);

/** Equal work differs by up to this much, since more rows are stored and random ids compress unevenly. */
const SAME = 1.005;

/** What both sides pay for the stream is left out. */
export const apartFromStream = ({ bill }) => withMonitoring(bill) - bill.lines.stream;

/** The dollars that are counted and not timed. */
export const countedCost = ({ bill }) => bill.total - bill.lines.lambdaTime;
const ingestWrites = ({ writes }) => writes.partial + writes.note;

export const writesPerPane = ({ usage, panes }) => usage.writeUnits / panes;
export const writesPerEvent = ({ usage, events }) => usage.writeUnits / events;

const atMost = (work, run, most, of, show) => ({
  runs: [run],
  rows: ([result]) => [[work, `at most ${show(most)}`, show(of(result)), of(result) <= most]],
});

const noMore = (work, aim, of, runs) => ({
  runs,
  rows([result], [other]) {
    const ratio = of(result) / of(other);
    return [[work, aim, `${ratio.toFixed(3)} times`, ratio <= SAME]];
  },
});

const underFlink = (ids) => ({
  runs: [`clicks, groups, ${ids}`],
  rows: (phases) =>
    phases.map(({ workload: { via, pollers }, bill }) => [
      `Clicks with keyGroups, ${ids}, by ${via.toUpperCase()}, ${pollers} pollers`,
      `under ${dollars(SMALLEST_FLINK)}, monitoring included`,
      dollars(withMonitoring(bill)),
      withMonitoring(bill) < SMALLEST_FLINK,
    ]),
});

const idleCost = ({ bill }) => bill.total - bill.lines.stream;

const TARGETS = [
  atMost('Idle, monitoring apart', 'idle', 2, idleCost, dollars),
  atMost('Idle, two stages', 'idle, two stages', 2, idleCost, dollars),
  atMost('Idle, with a stream, its shard apart', 'idle, stream', 2, idleCost, dollars),
  atMost('Each key once: write units a (key, window)', 'each key once', 2.5, writesPerPane, figure),
  atMost('100 hot keys: write units an event', 'hot keys', 0.15, writesPerEvent, figure),
  noMore('Sliding 30 s every 5 s', "ingest's writes for fixed 5 s", ingestWrites, [
    'sliding 30s every 5s',
    'fixed 5s',
  ]),
  underFlink('no ids'),
  underFlink('ids'),
  atMost(
    '1,000 records a second with ids, the stream apart',
    'stream, 1,000, ids',
    flinkAlone(0) / 2,
    apartFromStream,
    dollars,
  ),
  atMost(
    '10,000 records a second, the stream apart',
    'stream, 10,000',
    flinkAlone(0),
    apartFromStream,
    dollars,
  ),
  noMore('Windows of 10 minutes', 'the cost with 1 minute', countedCost, [
    'windows of 10 minutes',
    'windows of 1 minute',
  ]),
  noMore('Windows of 100 minutes', 'the cost with 10 minutes', countedCost, [
    'slow, windows of 100 minutes',
    'slow, windows of 10 minutes',
  ]),
  noMore('Ten times the open keys, not due, default layout', 'the same cost', countedCost, [
    'many open keys',
    'few open keys',
  ]),
];

/** Each target whose runs are among the results, as its work, its aim, what was measured and whether that meets it. */
export function targetsOf(results) {
  return TARGETS.filter(({ runs }) => runs.every((run) => run in results)).flatMap(({ runs, rows }) =>
    rows(...runs.map((run) => results[run])),
  );
}
