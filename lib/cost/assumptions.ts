// What only an AWS account could measure. The benchmark and the estimate both take these as given.
import type { AwsCalls } from '../aws/calls.ts';

/** The wait for each call's answer. */
export const LATENCY_MS: Readonly<Record<keyof AwsCalls, number>> = {
  getRows: 8,
  queryRows: 8,
  swapRow: 8,
  writeRows: 15,
  sendMessages: 20,
  countMessages: 10,
  redeliverAfter: 10,
  putObject: 50,
  listShards: 20,
  openShard: 10,
  peekShard: 15,
  putRecords: 25,
  streamRetention: 20,
};

/** The SDK's work to sign, send and parse a call, and Lambda's own on an invocation, on a whole vCPU. */
export const OVERHEAD_CPU_MS = { perCall: 1, perKb: 0.02, perInvocation: 1 } as const;

/** The memory size at which a function has a whole vCPU. Below it, computing is slower in proportion. */
const WHOLE_CPU_MB = 1769;

export function slowdown(memoryMb: number): number {
  return Math.max(1, WHOLE_CPU_MB / memoryMb);
}

export const POLLING = {
  /** What the tick queue's event source falls to. */
  fewestPollers: 2,
  /** One with a `maxConcurrency` keeps more, as those of the input and work queues do. */
  cappedPollers: 5,
  /** A poll of an empty queue returns after this long. */
  emptyMs: 20_000,
  /** A poll returns as soon as there is a message, so it brings only what came during one round trip. */
  roundTripMs: 20,
  payloadBytes: 6 * 1024 * 1024,
  /** What each record in that payload has that Mullion does not read, such as its queue's ARN. */
  recordBytes: 500,
} as const;

/** Lambda's START, END and REPORT lines, and the line that carries an invocation's metrics. */
export const LOG_BYTES = { perInvocation: 360, perMetricsLine: 300 } as const;
