// How long a deployed stack takes over a pane, in simulation: npm run bench:delay [-- [defaults | queue | stream] RATE...]
import { MISCOUNTS } from '../simulator/faults.ts';
import { percentile, Traffic } from '../simulator/traffic.ts';
import { printTable, verdict } from './cost/report.ts';
import { printDefaultDelays } from './default-delay.ts';
import { printStreamDelays } from './stream-delay.ts';

const [SECOND, MINUTE] = [1000, 60_000];
const ARGUMENTS = process.argv.slice(2);
const ASKED = ARGUMENTS.map(Number).filter((rate) => rate > 0);
const RATES = ASKED.length > 0 ? ASKED : [1, 10, 100, 1000, 5000];
/** No multiple of the tick, so that windows end at every phase of it. */
const WINDOW_MS = 3300;
/** Lambda keeps the batches of queues up to this rate. */
const QUIET_RATE = 10;
const QUIET_SECONDS = 20;

const SETUPS = [
  { name: 'A minute of lateness', limit: 25, allowedLateness: MINUTE, failures: ['dropped', 'killed'] },
  { name: 'No lateness', limit: 60, failures: ['dropped', 'killed'] },
  // A dropped batch would be late.
  { name: 'No lateness, no wait', limit: 25, settings: { redeliveryWaitMs: 0 }, failures: ['killed'] },
];

/** The 95th percentile when calm, and the longest delay after any one failed batch. Throws unless every pane is right. */
async function measure(rate, quiet, { failures, limit, ...options }) {
  const faults = { quiet, miscount: MISCOUNTS.wild, staleDepthMs: MINUTE, order: 'any' };
  const traffic = new Traffic(rate, { ...options, rate, windowMs: WINDOW_MS, faults });
  // A stack may take a minute to begin ticking.
  await traffic.world.clock.run(MINUTE);
  await traffic.run(MINUTE);
  const [from, usualMs] = [traffic.now, (limit + (quiet ? QUIET_SECONDS : 0)) * SECOND];
  const calmMs = rate > 100 ? 100 * SECOND : 15 * MINUTE;
  await traffic.run(calmMs + usualMs);
  const calm = percentile(traffic.delays(from, from + calmMs), 0.95);

  for (const how of failures) {
    traffic.failOneBatch(how);
    await traffic.run(usualMs + MINUTE);
  }
  const failed = traffic.delays(from + calmMs, traffic.now).at(-1);
  const wrong = [
    ...traffic.taken('late'),
    ...traffic.wrong(traffic.now - usualMs - 30 * SECOND),
    ...traffic.world.bugs,
  ];
  if (wrong.length > 0) throw new Error(`At ${rate} messages a second: ${JSON.stringify(wrong[0])}`);
  return { calm, failed, isMet: calm * SECOND <= usualMs };
}

async function printQueueDelays() {
  const rows = [];
  for (const quiet of [undefined, 'polls']) {
    for (const rate of RATES.filter((each) => !quiet || each <= QUIET_RATE)) {
      const results = [];
      for (const setup of SETUPS) results.push(await measure(rate, quiet, setup));
      rows.push([
        `${rate.toLocaleString('en-US')}${quiet ? ', kept by Lambda' : ''}`,
        ...results.map(({ calm, failed }) => `${Math.round(calm)} / ${Math.round(failed)}`),
        verdict(results.every(({ isMet }) => isMet)),
      ]);
    }
  }
  printTable(
    'Seconds from the event that lets a window close to its pane: 95th percentile when calm / longest after a failed batch',
    ['Messages a second', ...SETUPS.map(({ name }) => name), 'Limits'],
    rows,
  );
}

const TABLES = {
  defaults: printDefaultDelays,
  queue: printQueueDelays,
  stream: () => printStreamDelays(ASKED),
};
const named = Object.keys(TABLES).filter((name) => ARGUMENTS.includes(name));
for (const name of named.length > 0 ? named : Object.keys(TABLES)) await TABLES[name]();
