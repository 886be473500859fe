import type { Due } from '../../engine/due.ts';
import { contributionsOf, type Feed } from '../../engine/feed.ts';
import { type Address, atStage, type Deployment } from '../deployment.ts';
import { commitBatch, failBatch, openBatch } from '../ingest/batch.ts';
import type { Parcel } from '../stored/heads.ts';
import { groupsOf, writePartials } from '../stored/partials.ts';

/** About a thousand small panes: what a throttled table still takes within a batch's lease. */
const LOT_CHARACTERS = 128 * 1024;

/**
 * A feed is timed by the clock at which it was decided. Receipts are looked up by time, and by its window's
 * end every early pane of a long window would have to be compared with all those before it.
 */
export function parcelOf(feed: Feed, now: number): Parcel {
  return { queue: 'next', id: '', follows: false, body: JSON.stringify({ ...feed, time: now }) };
}

/**
 * Adds panes to the next stage until `deadline`, as ingest adds events to the first: in batches, with receipts
 * that make a second sending harmless. Returns those that were not added, and the failure if there was one.
 */
export async function forward(
  deployment: Deployment,
  parcels: readonly Parcel[],
  deadline: number,
): Promise<{ unsent: Set<Parcel>; failures: unknown[] }> {
  const unsent = new Set(parcels);
  try {
    for (const lot of lotsOf(parcels)) {
      await addLot(atStage(deployment, deployment.index + 1), lot);
      for (const parcel of lot) unsent.delete(parcel);
      if (deployment.runtime.now() > deadline) break;
    }
    return { unsent, failures: [] };
  } catch (error) {
    return { unsent, failures: [error] };
  }
}

async function addLot(next: Deployment, lot: readonly Parcel[]): Promise<void> {
  const { runtime, stage } = next;
  const contributions = lot.flatMap(({ body }) => {
    const feed = JSON.parse(body) as Feed;
    return contributionsOf(stage.reducer, [feed], feed.time);
  });
  const batch = await openBatch(next, [], runtime.now());
  try {
    const due = new Map<Address, Due>();
    await writePartials(next, batch, groupsOf(next, contributions), due);
    await commitBatch(runtime, batch, { due, entries: contributions.length });
  } catch (error) {
    await failBatch(runtime, batch, error);
    throw error;
  }
}

function lotsOf(parcels: readonly Parcel[]): Parcel[][] {
  const lots: Parcel[][] = [];
  let size = Infinity;
  for (const parcel of parcels) {
    if (size >= LOT_CHARACTERS) {
      lots.push([]);
      size = 0;
    }
    lots.at(-1)?.push(parcel);
    size += parcel.body.length;
  }
  return lots;
}
