// The whole wait for a pane with default settings, from its window's end by the clock: npm run bench:delay -- defaults
import { MISCOUNTS } from '../simulator/faults.ts';
import { percentile, Traffic } from '../simulator/traffic.ts';
import { printTable } from './cost/report.ts';

const [SECOND, MINUTE] = [1000, 60_000];
const DEFAULTS = {
  lagMs: 10 * SECOND,
  faults: { miscount: MISCOUNTS.wild, staleDepthMs: MINUTE, order: 'any' },
};
const LONE_EVENTS = 30;

const waitOf = ({ end, closed }) => (closed - end) / SECOND;

/** Ten minutes of windows at ten messages a second. They are no multiple of the tick, so they end at every phase of it. */
async function steady(allowedLateness) {
  const traffic = new Traffic(10, { ...DEFAULTS, rate: 10, windowMs: 3300, allowedLateness });
  await traffic.world.clock.run(MINUTE);
  await traffic.run(MINUTE);
  const from = traffic.now;
  await traffic.run(12 * MINUTE);
  return [...traffic.windows.values()]
    .filter(({ end }) => end > from && end < from + 10 * MINUTE)
    .map(waitOf);
}

/** One event and then silence, in a stack of its own, at each of many moments in a one-minute window. */
async function silent(allowedLateness) {
  const waits = [];
  for (let nth = 0; nth < LONE_EVENTS; nth++) {
    const traffic = new Traffic(nth + 1, { ...DEFAULTS, windowMs: MINUTE, allowedLateness });
    await traffic.world.clock.run(6 * MINUTE - (traffic.now % MINUTE) + (nth * MINUTE) / LONE_EVENTS);
    traffic.sendOne();
    await traffic.world.clock.run(6 * MINUTE);
    waits.push(...[...traffic.windows.values()].map(waitOf));
  }
  return waits;
}

function cellOf(waits) {
  if (waits.some(Number.isNaN)) throw new Error('A window gave no pane.');
  const sorted = waits.toSorted((a, b) => a - b);
  return [0.5, 0.95].map((share) => Math.round(percentile(sorted, share))).join(' / ');
}

export async function printDefaultDelays() {
  const rows = [];
  for (const [name, measure] of [
    ['Events keep coming', steady],
    ['One event, then silence', silent],
  ])
    rows.push([name, cellOf(await measure(0)), cellOf(await measure(MINUTE))]);
  printTable(
    "Seconds from a window's end to its pane, with default settings: median / 95th percentile",
    ['Input', 'No lateness', 'A minute of lateness'],
    rows,
  );
}
