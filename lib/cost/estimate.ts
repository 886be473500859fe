import { paneRate, spansOf } from './cadence.ts';
import { flowOf } from './intake.ts';
import { estimateUsage } from './model.ts';
import { type Bill, billFor, flinkAlone, flinkMonthly } from './prices.ts';
import { addressesOf, eventsIn, keysSeenIn, sumOverKeys, type Tier } from './spread.ts';
import { fromEvents } from './stage.ts';
import { shardsOf, stageAfter, type Workload } from './workload.ts';

/** What one group should carry, which leaves it room to grow tenfold. See docs/scale.md. */
const PER_GROUP = { eventsPerSecond: 1000, keysPerWindow: 2500 };

/** What one address can fold. See docs/scale.md. */
const MOST_RECEIPTS_PER_SECOND = 20_000;

/** The rates between which a break-even is looked for. */
const [LEAST_RATE, MOST_RATE] = [0.001, 1_000_000];

export function estimateBill(workload: Workload): Bill {
  return billFor(estimateUsage(workload));
}

export function withMonitoring({ total, monitoring }: Bill): number {
  return total + monitoring;
}

/** Flink reads the workload's own stream if it has one, and else one that is as cheap as can be. */
export function flinkFor(workload: Workload): number {
  const { rate, eventBytes } = workload;
  return shardsOf(workload) > 0
    ? flinkAlone(rate) + estimateBill(workload).lines.stream
    : flinkMonthly(rate, eventBytes);
}

/** The least rate at which Flink costs less, all else being equal. Undefined if it never does. */
export function breakEvenRate(workload: Workload): number | undefined {
  return leastRate(workload, (each) => withMonitoring(estimateBill(each)) > flinkFor(each));
}

/** The least rate at which the same messages cost less as a stream's records, that stream included. */
export function streamRate(workload: Workload): number | undefined {
  const costOf = (each: Workload): number => withMonitoring(estimateBill(each));
  return leastRate(workload, (each) => costOf(each) > costOf({ ...each, via: 'stream' }));
}

function leastRate(workload: Workload, test: (workload: Workload) => boolean): number | undefined {
  const isDearer = (rate: number): boolean => test({ ...workload, rate });
  let rate = LEAST_RATE;
  for (; !isDearer(rate); rate *= 2) if (rate > MOST_RATE) return undefined;
  for (let step = Math.SQRT2; step > 1.001; step = Math.sqrt(step)) if (isDearer(rate / step)) rate /= step;
  return Number(rate.toPrecision(2));
}

function allKeys(workload: Workload): readonly Tier[] {
  return addressesOf({ ...workload, keyGroups: 1 })[0]?.tiers ?? [];
}

function busiestKey(workload: Workload): readonly Tier[] {
  return addressesOf({ ...workload, keyGroups: undefined })[0]?.tiers ?? [];
}

/** How many entries a second some keys' partials have. */
function entriesAt(workload: Workload, tiers: readonly Tier[]): number {
  return workload.rate === 0 ? 0 : fromEvents(workload, flowOf(workload))(tiers).arrivals;
}

/** The first stage, counted from 1, whose busiest key brings more than one fold keeps up with. */
export function stageWithHotKey(workload: Workload): number | undefined {
  let receipts = entriesAt(workload, busiestKey(workload));
  for (let [stage, number] = [workload, 1]; ; number++) {
    if (receipts > MOST_RECEIPTS_PER_SECOND) return number;
    const [next] = stage.later;
    if (next === undefined) return undefined;
    const panes = sumOverKeys(allKeys(stage), paneRate.bind(undefined, stage));
    stage = stageAfter(stage, next);
    receipts = next.keys === undefined ? 0 : (panes * eventsIn(busiestKey(stage), 1)) / stage.rate;
  }
}

/** Fewer groups mostly cost less, so this is as few as can keep up with ease. */
export function suggestedKeyGroups(workload: Workload): number {
  const tiers = allKeys(workload);
  const keys = keysSeenIn(tiers, spansOf(workload.windows).size);
  // A shard's batch without ids comes to fire as one entry for each key.
  const events = workload.via === 'stream' && !workload.ids ? entriesAt(workload, tiers) : workload.rate;
  return Math.ceil(Math.max(1, events / PER_GROUP.eventsPerSecond, keys / PER_GROUP.keysPerWindow));
}
