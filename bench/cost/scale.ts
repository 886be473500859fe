// The tables of docs/scale.md.
import { MEMORY_MB, TIMEOUT_SECONDS } from '../../lib/aws/environment.ts';
import { suggestedKeyGroups } from '../../lib/cost/estimate.ts';
import { estimateUsage } from '../../lib/cost/model.ts';
import { dollars } from '../../lib/cost/print.ts';
import { DEFAULT_WORKLOAD } from '../../lib/cost/workload.ts';
import { figure, printTable, verdict } from './report.ts';
import { CLICKS, DUE_KEYS } from './workloads.ts';

/** An invocation is near its timeout past this share of it. */
const NEAR_TIMEOUT = 0.25;
/** Spreading a key must leave each fold no more than this share of the work. */
const MOST_SPREAD_SHARE = 0.5;

const seconds = (ms) => `${figure(ms / 1000, 2)} s`;

export function printDueKeys(results) {
  const functions = ['fire', 'watermark', 'ingest'];
  const rows = ['many due, default', 'many due, groups'].map((name) => {
    const [{ tasksInOneTick, longestMs, windows }] = results[name];
    const isShared = tasksInOneTick > 1 && windows >= DUE_KEYS;
    const hasRoom = functions.every((each) => longestMs[each] < NEAR_TIMEOUT * 1000 * TIMEOUT_SECONDS[each]);
    return [
      name,
      tasksInOneTick,
      ...functions.map((each) => seconds(longestMs[each])),
      verdict(isShared && hasRoom),
    ];
  });
  const longest = functions.map((each) => `Longest ${each} (of ${TIMEOUT_SECONDS[each]} s)`);
  printTable(
    `${figure(DUE_KEYS)} keys due at once`,
    ['Work', 'Most tasks in a tick', ...longest, 'Under a quarter'],
    rows,
  );
}

export function printHotKey(results) {
  const [whole] = results['hot key'];
  const rows = ['hot key', 'hot key, spread'].map((name) => {
    const [{ tasksInOneTick, longestMs, longestDelayMs, bill, workload }] = results[name];
    const isShared = longestMs.fire <= MOST_SPREAD_SHARE * whole.longestMs.fire;
    const check = workload.parts ? verdict(isShared) : '';
    return [
      name,
      tasksInOneTick,
      seconds(longestMs.fire),
      seconds(longestDelayMs),
      dollars(bill.total),
      check,
    ];
  });
  printTable(
    `One key with ${figure(whole.events)} events a second, with ids`,
    ['Work', 'Most tasks in a tick', 'Longest fire', 'Longest delay', 'A month', 'Shared out'],
    rows,
  );
}

export function printBusyTick({ addresses }, { ms, memoryMb, noteUnits, timerUnits }) {
  printTable(
    `One busy tick, with ${MEMORY_MB.watermark} MB`,
    ['Addresses', 'Time', 'Memory', 'Write units for notes', 'For timers'],
    [
      [
        figure(addresses),
        seconds(ms),
        `${figure(memoryMb, 2)} MB`,
        figure(noteUnits, 2),
        figure(timerUnits, 2),
      ],
    ],
  );
}

/** The clicks and their users, a hundred and a thousand times over. */
export function printProjections() {
  const rows = [100_000, 1_000_000].flatMap((rate) => {
    const plain = { ...DEFAULT_WORKLOAD, ...CLICKS, ids: true, rate, keys: 10 * rate };
    return [{ ...plain, keyGroups: suggestedKeyGroups(plain) }, plain].map((workload) => {
      const { writeUnits, readUnits, fifoRequests, invocations, gbSeconds } = estimateUsage(workload);
      const amounts = [writeUnits, readUnits, fifoRequests, invocations, gbSeconds];
      return [figure(rate), workload.keyGroups ?? 'none', ...amounts.map((amount) => figure(amount, 2))];
    });
  });
  const heading = [
    'Events',
    'keyGroups',
    'Write units',
    'Read units',
    'FIFO calls',
    'Invocations',
    'GB-seconds',
  ];
  printTable('A second of many more clicks, by the estimate', heading, rows);
}
