import type { Row, RowKey } from '../../aws/calls.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { getRows, writeRows } from '../../aws/table.ts';
import { DAY } from '../../model/duration.ts';
import type { Address } from '../deployment.ts';
import { expiresAt, fitted, openRows, pack, partition } from './rows.ts';

/**
 * Settlement: says that one invocation of fire has sent the outboxes, deleted the garbage and filed the
 * timers of all the heads that it wrote. One row does for hundreds of heads what a second write of each would.
 * Key: (settled#invocation, -). Written once, last. It expires; without it, the work is merely done again.
 *
 * It lists the exceptions: for an address, the places in its outbox that are still unsent, or null if
 * nothing can be said of it.
 */
export type Settlement = ReadonlyMap<Address, readonly number[] | null>;

/** Longer than the longest calendar window, so that a key which goes quiet has nothing sent twice. */
const SETTLEMENT_LIFE_MS = 400 * DAY;

const keyOf = (invocation: string): RowKey => ({ pk: partition('settled', invocation), sk: '-' });

export async function writeSettlement(
  runtime: Runtime,
  invocation: string,
  settlement: Settlement,
): Promise<void> {
  const expires = expiresAt(runtime.now() + SETTLEMENT_LIFE_MS);
  await writeRows(runtime, [
    { ...keyOf(invocation), data: await fitted(runtime, pack([...settlement]), expires), expires },
  ]);
}

/** The settlements of those invocations that have one. */
export async function readSettlements(
  runtime: Runtime,
  invocations: readonly string[],
): Promise<Map<string, Settlement>> {
  const distinct = [...new Set(invocations)];
  const rows = await getRows(runtime, distinct.map(keyOf));
  const settled = distinct.filter((_, index) => rows[index] !== undefined);
  const opened = await openRows<[Address, number[] | null][]>(
    runtime,
    rows.filter((row): row is Row => row !== undefined),
  );
  return new Map(opened.map(({ value }, index) => [settled[index] as string, new Map(value)]));
}
