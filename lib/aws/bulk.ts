import { Unavailable } from './calls.ts';
import type { Runtime } from './runtime.ts';

/** Under the SDK's 50 sockets. */
export const CONCURRENT_CALLS = 24;

/** With the pauses below, about six seconds without progress. */
const MAX_IDLE_ATTEMPTS = 8;

export function inGroupsOf<Item>(size: number, items: readonly Item[]): Item[][] {
  const groups: Item[][] = [];
  for (let i = 0; i < items.length; i += size) groups.push(items.slice(i, i + size));
  return groups;
}

/**
 * Works through items, a few at a time. After a failure it starts no more, but waits for those under
 * way: Lambda would freeze them, and let them go on in some later invocation.
 */
export async function forEachConcurrently<Item>(
  items: readonly Item[],
  work: (item: Item) => Promise<void>,
  concurrency = CONCURRENT_CALLS,
): Promise<void> {
  const failures: unknown[] = [];
  let next = 0;
  const worker = async (): Promise<void> => {
    while (next < items.length && failures.length === 0) {
      await work(items[next++] as Item).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: Math.min(concurrency, items.length) }, worker));
  if (failures.length > 0) throw failures[0];
}

/** Repeats a bulk call on what it leaves over, backing off while it gets nowhere. */
export async function untilDone<Item>(
  runtime: Runtime,
  what: string,
  items: readonly Item[],
  call: (items: readonly Item[]) => Promise<Item[]>,
): Promise<void> {
  for (let left = items, idle = 0; ; ) {
    const rest = await call(left);
    if (rest.length === 0) return;
    if (rest.length === left.length && ++idle === MAX_IDLE_ATTEMPTS) {
      throw new Unavailable(`${what}: ${rest.length} still left after ${idle} attempts. AWS is throttling.`);
    }
    await runtime.sleep(50 * 2 ** idle);
    left = rest;
  }
}
