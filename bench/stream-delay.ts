// The part of bench:delay that is for a stream.
import { DEFAULT_SETTINGS } from '../lib/aws/environment.ts';
import { MISCOUNTS } from '../simulator/faults.ts';
import { NO_QUIRKS } from '../simulator/kinesis.ts';
import { percentile, Traffic } from '../simulator/traffic.ts';
import { printTable, verdict } from './cost/report.ts';

const [SECOND, MINUTE] = [1000, 60_000];
const LIMIT_MS = DEFAULT_SETTINGS.tickMs + 5 * SECOND;
/** No multiple of the tick, so that windows end at every phase of it. */
const WINDOW_MS = 3300;

/** Events a second, and shards. An on-demand stream starts with four, and a shard takes 1,000 records a second. */
const LOADS = [
  [10, 1],
  [10, 4],
  [100, 4],
  [1000, 2],
  [10_000, 12],
];

/** Throws unless every pane is right. */
async function measure(rate, shards) {
  // The unused input queue must not matter, whatever its count says.
  const traffic = new Traffic(rate, {
    rate,
    shards,
    windowMs: WINDOW_MS,
    faults: { miscount: MISCOUNTS.oneOver },
  });
  const { world } = traffic;
  world.cloud.stream.quirks = { ...NO_QUIRKS, sharedQuota: 0.02, emptyPage: 0.02 };
  // A stack may take a minute to begin ticking, and then looks into that count.
  await world.clock.run(5 * MINUTE);
  await traffic.run(MINUTE);
  const [from, calmMs] = [traffic.now, rate > 1000 ? 200 * SECOND : 10 * MINUTE];
  await traffic.run(calmMs + LIMIT_MS);
  const calm = traffic.delays(from, from + calmMs);

  traffic.failOneBatch('dropped');
  await traffic.run(LIMIT_MS);
  traffic.failOneBatch('killed');
  await traffic.run(3 * LIMIT_MS);
  const wrong = [...traffic.taken('late'), ...traffic.wrong(traffic.now - 2 * LIMIT_MS), ...world.bugs];
  if (wrong.length > 0) throw new Error(`At ${rate} events a second: ${JSON.stringify(wrong[0])}`);
  return [percentile(calm, 0.5), percentile(calm, 0.95), traffic.delays(from + calmMs, traffic.now).at(-1)];
}

export async function printStreamDelays(rates) {
  const rows = [];
  for (const [rate, shards] of LOADS.filter(([each]) => rates.length === 0 || rates.includes(each))) {
    const delays = await measure(rate, shards);
    const cells = delays.map((seconds) => seconds.toFixed(1));
    rows.push([
      rate.toLocaleString('en-US'),
      String(shards),
      ...cells,
      verdict(delays[1] * SECOND <= LIMIT_MS),
    ]);
  }
  printTable(
    'Through a stream, with no lateness allowed: seconds from the event that lets a window close to its pane',
    [
      'Events a second',
      'Shards',
      'Median',
      '95th percentile',
      'Longest after a failed batch',
      'A tick and 5 s',
    ],
    rows,
  );
}
