// Repeats of events that an earlier era counted, when its windows or key groups were not today's. The fold cannot
// know them, so ingest works out the receipts that they had, and looks for those. They no longer change.
import { forEachConcurrently } from '../../aws/bulk.ts';
import { getRows } from '../../aws/table.ts';
import { type Assigner, assignerFor } from '../../engine/assign.ts';
import { computeReceipt, type Element, type Lineage } from '../../engine/receipt.ts';
import { HOUR } from '../../model/duration.ts';
import { asBigInt, Fingerprint } from '../../model/fingerprint.ts';
import type { KeyId } from '../../model/key.ts';
import { RECEIPT_LIFE_MS, type Source } from '../../model/plan.ts';
import { type Address, addressOf, type Deployment } from '../deployment.ts';
import type { FormerReceipts } from '../era.ts';
import { headKey, peekHead } from '../stored/heads.ts';
import { type Receipt, uncounted } from '../stored/receipts.ts';

type Former = FormerReceipts & { readonly assigner: Assigner | undefined };

/**
 * Has a batch read by `digest`, and gives the outcome. Only if some of its events were counted in an earlier era
 * is it read a second time, with those left out. `digest` is then given the `first` outcome.
 */
export async function withoutFormerRepeats<Outcome>(
  deployment: Deployment,
  digest: (lineage: Lineage, first?: Outcome) => Outcome,
): Promise<Outcome> {
  const { era, runtime, plan } = deployment;
  const salt = era.receiptSalt;
  const formers = era.former
    .filter(({ keptUntil }) => keptUntil > runtime.now())
    .map((former): Former => ({ ...former, assigner: former.windows && assignerFor(former.windows) }));
  if (formers.length === 0) return digest({ salt });

  const receiptsOf = (element: Element, sentAt: number): [Former, bigint][] =>
    formers
      .filter((former) => couldRepeat(plan.source, former, timeOf(element), sentAt))
      .map((former) => [former, receiptIn(former, element)]);
  const wanted = new Map<Address, Receipt[]>();
  const want = (element: Element, sentAt: number): boolean => {
    for (const [{ keyGroups }, receipt] of receiptsOf(element, sentAt)) {
      const address = addressOf(element.reader.keys[element.index] as KeyId, keyGroups);
      const each: Receipt = { receipt, span: [timeOf(element), timeOf(element), sentAt, sentAt] };
      if (wanted.get(address)?.push(each) === undefined) wanted.set(address, [each]);
    }
    return false;
  };
  const outcome = digest({ salt, wasCounted: want });
  const counted = await countedAmong(deployment, wanted);
  if (counted.size === 0) return outcome;
  const wasCounted = (element: Element, sentAt: number): boolean =>
    receiptsOf(element, sentAt).some(([, receipt]) => counted.has(receipt));
  return digest({ salt, wasCounted }, outcome);
}

function timeOf({ reader, index }: Element): number {
  return reader.times[index] as number;
}

/** A repeat has the time of its first copy, or is sent soon after it. Only `eventTime` bounds how far ahead that time was. */
function couldRepeat(
  { watermark, repeatHorizonMs }: Source,
  { endedAt }: Former,
  time: number,
  sentAt: number,
): boolean {
  const isBounded = watermark.kind === 'eventTime';
  const aheadMs = Math.max(HOUR, isBounded ? watermark.maxAheadMs : 0);
  return time <= endedAt + aheadMs || sentAt <= endedAt + (isBounded ? repeatHorizonMs : RECEIPT_LIFE_MS);
}

const hash = new Fingerprint();

/** Windows that depended on a function cannot be made again. Today's stand in, which is right if they are the same. */
function receiptIn({ assigner, salt }: Former, element: Element): bigint {
  const slices = assigner && {
    slice: assigner.sliceOf(timeOf(element)),
    firstSlice: assigner.sliceOf(element.reader.times[0] as number),
  };
  return asBigInt(computeReceipt(hash, { ...element, ...slices }, salt));
}

async function countedAmong(
  deployment: Deployment,
  wanted: ReadonlyMap<Address, Receipt[]>,
): Promise<Set<bigint>> {
  const { runtime, plan } = deployment;
  const rows = await getRows(
    runtime,
    [...wanted.keys()].map((address) => headKey(deployment, address)),
  );
  const counted = new Set<bigint>();
  await forEachConcurrently([...[...wanted.values()].entries()], async ([place, candidates]) => {
    const row = rows[place];
    if (row === undefined) return;
    const { receipts } = await peekHead(runtime, row);
    const unseen = await uncounted(runtime, receipts, candidates, plan.source.repeatHorizonMs);
    for (const { receipt } of candidates) if (!unseen.has(receipt)) counted.add(receipt);
  });
  return counted;
}
