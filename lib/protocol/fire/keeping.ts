// For how long a head keeps its receipts. Only ids outlast a message, and only the first stage has them.
import type { Arrival } from '../../engine/keys.ts';
import { idLifeMs, openFrom } from '../../engine/remembering.ts';
import { NEVER, START_OF_TIME } from '../../model/instant.ts';
import { RECEIPT_LIFE_MS } from '../../model/plan.ts';
import type { Deployment } from '../deployment.ts';
import type { Head } from '../stored/heads.ts';
import { addReceipts, type Receipt, type Receipts } from '../stored/receipts.ts';
import { needsRenewal, renewReceipts } from '../stored/renewal.ts';

type Kept = Pick<Head, 'keys' | 'aside' | 'receipts'>;

function hasIds({ plan, index }: Deployment): boolean {
  return plan.source.id !== undefined && index === 0;
}

/** The head keeps the ids of events from this time on. The windows of a key that is set aside may be any. */
export function idsKeptFrom(deployment: Deployment, { keys, aside }: Kept): number {
  if (!hasIds(deployment)) return NEVER;
  return aside.size > 0 ? START_OF_TIME : openFrom(keys.values());
}

/** Whether a head needs a commit for the sake of its receipts. */
export function areIdsRunningOut(deployment: Deployment, head: Kept): boolean {
  return needsRenewal(head.receipts, idsKeptFrom(deployment, head), deployment.runtime.now());
}

/** A head's receipts once a fold has brought its keys forward and counted some more. */
export async function receiptsAfter(
  deployment: Deployment,
  head: Kept,
  counted: readonly (Receipt & Pick<Arrival, 'slice'>)[],
): Promise<Receipts> {
  const { runtime, rules } = deployment;
  const from = idsKeptFrom(deployment, head);
  const lifeMs = hasIds(deployment)
    ? counted.reduce((most, { slice, span }) => Math.max(most, idLifeMs(rules, slice, span[0])), 0)
    : RECEIPT_LIFE_MS;
  return addReceipts(runtime, await renewReceipts(runtime, head.receipts, from), counted, {
    openFrom: from,
    lifeMs,
  });
}
