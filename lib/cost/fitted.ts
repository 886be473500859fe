// The constants that the model takes from the benchmark, and the sums that all of its parts use.
import { MEMORY_MB } from '../aws/environment.ts';
import { SECOND } from '../model/duration.ts';
import { RECEIPT_LIFE_MS } from '../model/plan.ts';
import { LOG_BYTES, OVERHEAD_CPU_MS, slowdown } from './assumptions.ts';
import type { Usage } from './prices.ts';

/** Sizes in bytes. `pane`, `session` and `timer` are after compression. */
export const BYTES = {
  partial: 175,
  head: 400,
  note: 350,
  receipt: 8,
  pane: 20,
  session: 15,
  timer: 8,
  settlement: 65,
  /** The JSON around each of a partial's entries, and around a pane on the queue. */
  entry: 5,
  sentPane: 220,
} as const;

/** What deflate leaves of keys and accumulators. A stream's partials have their keys in order, which helps it. */
export const COMPRESSED = { usually: 0.45, inOrder: 0.3 } as const;

/** The handlers' own CPU time in milliseconds, on a whole vCPU. */
export const CPU_MS = {
  invocation: 1,
  posted: 0.0025,
  delivered: 0.008,
  ingested: 0.005,
  arrival: 0.008,
  partial: 0.0375,
  fold: 0.5,
  pane: 0.05,
} as const;

export const KEPT_SECONDS = RECEIPT_LIFE_MS / SECOND;

/** The blocks that things of about this size take on average, when each is rounded up. */
export function blocks(bytes: number, size: number): number {
  return Math.max(1, bytes / size + 0.5 * Math.min(1, (bytes / size) ** 2));
}

/** A function's invocations a second, and what they do in all. `waitMs` is for each, with its calls side by side. */
export function running(
  name: keyof typeof MEMORY_MB,
  invocations: number,
  waitMs: number,
  calls: number,
  cpuMs: number,
): Partial<Usage> {
  const memoryMb = MEMORY_MB[name];
  const perInvocation = OVERHEAD_CPU_MS.perInvocation + CPU_MS.invocation;
  const computing = invocations * perInvocation + calls * OVERHEAD_CPU_MS.perCall + cpuMs;
  const ms = invocations * waitMs + computing * slowdown(memoryMb);
  const logBytes = invocations * (LOG_BYTES.perInvocation + (name === 'http' ? 0 : LOG_BYTES.perMetricsLine));
  return { invocations, gbSeconds: (ms / SECOND) * (memoryMb / 1024), logBytes };
}
