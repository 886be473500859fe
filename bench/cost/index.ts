// npm run bench:cost: drives the real handlers on a simulated clock, prices what they use, and redraws the plot.
// With --short it makes only some of the runs, holds them to the same limits, and writes nothing.
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { printBills, printCrowdedGroups, printEstimates, printLongWindow, printWaysIn } from './bills.ts';
import { plot } from './plot.ts';
import { eachInOwnProcess, inOwnProcess } from './processes.ts';
import { figure, printTable, verdict } from './report.ts';
import { printBusyTick, printDueKeys, printHotKey, printProjections } from './scale.ts';
import { targetsOf } from './targets.ts';
import { FITTED_RUNS, SHORT_RUNS, TARGET_RUNS, UNSEEN_RUNS } from './workloads.ts';

const BUSY_TICK = { addresses: 400_000 };

const { short } = parseArgs({ options: { short: { type: 'boolean' } } }).values;
const all = { ...TARGET_RUNS, ...FITTED_RUNS, ...UNSEEN_RUNS };
const runs = short ? Object.fromEntries(SHORT_RUNS.map((name) => [name, all[name]])) : all;

const results = await eachInOwnProcess('measure', runs);
const windows = Object.values(results).reduce((total, [run]) => total + run.windows, 0);
console.log(`The panes of all ${figure(windows, 9)} windows were right.`);
printTable(
  'Targets',
  ['Work', 'Target', 'Measured', ''],
  targetsOf(results).map(([work, aim, measured, isMet]) => [work, aim, measured, verdict(isMet)]),
);
printLongWindow(await inOwnProcess('long-window', {}));
printEstimates(results);
if (!short) {
  printCrowdedGroups(results);
  printBills(results);
  printWaysIn();
  printDueKeys(results);
  printHotKey(results);
  printBusyTick(BUSY_TICK, await inOwnProcess('busy-tick', BUSY_TICK));
  printProjections();
  writeFileSync(new URL('../../docs/images/cost.svg', import.meta.url), plot(results));
}
