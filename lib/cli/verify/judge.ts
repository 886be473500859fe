// Compares what a deployment gave with what it was sent. It shares no code with the engine.
import { isDeepStrictEqual } from 'node:util';
import type { Pane } from '../../model/records.ts';

export const WINDOW_MS = 10_000;
export const LAG_MS = 10_000;

export interface TrialEvent {
  readonly id: string;
  /** The sender's clock as it sent the event. */
  readonly at: number;
  readonly user: string;
  readonly units: number;
}

interface Total {
  readonly events: number;
  readonly ids: number;
  readonly units: number;
}

export interface Received {
  readonly pane: Pane<string, Total>;
  readonly at: number;
}

const nameOf = (user: string, start: number): string => `${user} from ${new Date(start).toISOString()}`;

function totalsOf(sent: readonly TrialEvent[]): Map<string, Total> {
  const totals = new Map<string, Total>();
  for (const { user, at, units } of sent) {
    const name = nameOf(user, at - (at % WINDOW_MS));
    const before = totals.get(name) ?? { events: 0, ids: 0, units: 0 };
    totals.set(name, { events: before.events + 1, ids: before.ids + 1, units: before.units + units });
  }
  return totals;
}

/** What is wrong or missing so far, in words. `sent` has each event once, however often it was sent. */
export function faultsOf(sent: readonly TrialEvent[], received: readonly Received[]): string[] {
  const faults: string[] = [];
  const byId = new Map<string, Received['pane']>();
  for (const { pane } of received) {
    if (!isDeepStrictEqual(byId.get(pane.id) ?? pane, pane))
      faults.push(`The pane ${pane.id} came with two bodies.`);
    byId.set(pane.id, pane);
  }
  const replaced = new Set([...byId.values()].flatMap(({ replaces }) => replaces));
  const expected = totalsOf(sent);
  const missing = new Set(expected.keys());
  for (const { id, key, window, value } of byId.values()) {
    const name = nameOf(key, Date.parse(window.start as string));
    const right = expected.get(name);
    const isRight = replaced.has(id)
      ? value.events === value.ids && value.events < (right?.events ?? 0)
      : missing.delete(name) && isDeepStrictEqual(value, right);
    if (!isRight)
      faults.push(`The pane ${id} of ${name} has ${JSON.stringify(value)}, of ${JSON.stringify(right)}.`);
  }
  return [...faults, ...[...missing].map((name) => `There is no pane of ${name}.`)];
}

/** For each window that an event let close, the time from that event's sending to each on-time pane. */
export function delaysOf(sent: readonly TrialEvent[], received: readonly Received[]): number[] {
  const delays = new Map<string, number>();
  for (const { pane, at } of received) {
    const closing = sent.find((event) => event.at >= Date.parse(pane.window.end as string) + LAG_MS);
    if (closing !== undefined && pane.pane.timing === 'on_time' && !delays.has(pane.id))
      delays.set(pane.id, at - closing.at);
  }
  return [...delays.values()].sort((a, b) => a - b);
}

/** SQS's count of a queue, beside what the queue was known to hold. */
export interface Reading {
  readonly at: number;
  readonly count: number;
  readonly truth: number;
}

export interface CountErrors {
  readonly readings: number;
  readonly exact: number;
  readonly mostTooHigh: number;
  readonly mostTooLow: number;
  /** The longest that the count went without being right. */
  readonly longestWrongMs: number;
}

export function countErrorsOf(readings: readonly Reading[]): CountErrors {
  const errors = readings.map(({ count, truth }) => count - truth);
  let rightAt = readings[0]?.at ?? 0;
  let longestWrongMs = 0;
  for (const { at, count, truth } of readings) {
    if (count === truth) rightAt = at;
    longestWrongMs = Math.max(longestWrongMs, at - rightAt);
  }
  return {
    readings: readings.length,
    exact: errors.filter((error) => error === 0).length,
    mostTooHigh: Math.max(0, ...errors),
    mostTooLow: Math.max(0, ...errors.map((error) => -error)),
    longestWrongMs,
  };
}
