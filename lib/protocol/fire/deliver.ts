import type { RowKey } from '../../aws/calls.ts';
import { TIMEOUT_SECONDS } from '../../aws/environment.ts';
import { writeRows } from '../../aws/table.ts';
import { type Due, earliest, NOT_DUE } from '../../engine/due.ts';
import { SECOND } from '../../model/duration.ts';
import { NEVER } from '../../model/instant.ts';
import { type Address, type Deployment, isLastStage } from '../deployment.ts';
import { sendOutputs } from '../outbox.ts';
import type { Parcel } from '../stored/heads.ts';
import type { Task } from '../stored/messages.ts';
import { postNote } from '../stored/notes.ts';
import { chunkKeys } from '../stored/rows.ts';
import { writeSettlement } from '../stored/settlements.ts';
import { listStuck } from '../stored/stuck.ts';
import type { Attempt, Commit, NoCommit } from './commit.ts';
import { forward } from './forward.ts';

/** No message is sent after this much of an invocation. */
const SENDING_MS = (TIMEOUT_SECONDS.fire / 1.5) * SECOND;

export type Outcome = Commit | NoCommit | 'out of time' | { readonly error: unknown };

/** What the next tick should do once all has gone well. */
export interface Closing {
  /** Rows that stood for this work, and can go. */
  readonly done?: readonly RowKey[];
  /** The ids of stuck keys to try at once. */
  readonly retry?: readonly string[];
}

/**
 * Sends what an attempt has committed, and tells the next tick what is left. Death in here leaves heads with
 * no settlement. The task comes again, finds their outboxes and sends the same bytes under the same ids.
 */
export async function deliver(
  deployment: Deployment,
  { task, invocation }: Attempt,
  startedAt: number,
  outcomes: ReadonlyMap<Address, Outcome>,
  { done = [], retry = [] }: Closing,
): Promise<void> {
  const { runtime, index: stage } = deployment;
  const commits = [...outcomes.values()].filter(isCommit);
  const parcels = commits.flatMap(({ outbox }) => outbox);
  const { unsent, failures } = await send(deployment, parcels, startedAt + SENDING_MS);

  const timers = new Map<Address, Due>();
  const exceptions = new Map<Address, number[] | null>();
  let firstDue = NEVER;
  for (const [address, , hold] of task.addresses) {
    const outcome = outcomes.get(address) as Outcome;
    let due = NOT_DUE;
    if (typeof outcome === 'string') due = again(task, hold);
    else if ('idleUntil' in outcome) firstDue = Math.min(firstDue, outcome.idleUntil.watermark);
    else if ('error' in outcome) {
      // Its write may still have landed.
      failures.unshift(outcome.error);
      exceptions.set(address, null);
    } else {
      const places = outcome.outbox.flatMap((output, place) => (unsent.has(output) ? [place] : []));
      if (places.length > 0) exceptions.set(address, places);
      const isBehind = places.length > 0 || outcome.due.clock <= task.clock;
      due = earliest(outcome.timers, isBehind ? again(task, hold) : NOT_DUE);
      firstDue = Math.min(firstDue, outcome.due.watermark);
    }
    firstDue = Math.min(firstDue, due.watermark);
    if (due.watermark < NEVER || due.clock < NEVER) timers.set(address, due);
  }

  await writeRows(
    runtime,
    commits.flatMap(({ garbage }) => garbage.flatMap(chunkKeys)),
  );
  const stuck = commits.flatMap((commit) => commit.stuck);
  await listStuck(runtime, stuck);
  const report = {
    done: failures.length > 0 ? [] : done,
    retry: [...retry, ...stuck.map(({ id }) => id)],
    hold: isLastStage(deployment) ? NEVER : firstDue - 1,
  };
  const hasReport = report.done.length + report.retry.length > 0 || !isLastStage(deployment);
  if (timers.size > 0 || hasReport)
    await postNote(deployment, { due: timers, stage, report: hasReport ? report : undefined });
  if (commits.length > 0) await writeSettlement(runtime, invocation, exceptions);

  if (hasReport || [...timers.values()].some(({ clock }) => clock <= task.clock))
    deployment.observer?.deferred?.();
  if (failures.length > 0) throw failures[0];
}

async function send(
  deployment: Deployment,
  parcels: readonly Parcel[],
  deadline: number,
): Promise<{ unsent: Set<Parcel>; failures: unknown[] }> {
  const outputs = parcels.filter((parcel) => parcel.queue !== 'next');
  const feeds = parcels.filter((parcel) => parcel.queue === 'next');
  const results = await Promise.all([
    sendOutputs(deployment.runtime, outputs, deadline),
    forward(deployment, feeds, deadline),
  ]);
  return {
    unsent: new Set(results.flatMap(({ unsent }) => [...unsent])),
    failures: results.flatMap(({ failures }) => failures),
  };
}

function isCommit(outcome: Outcome): outcome is Commit {
  return typeof outcome === 'object' && 'outbox' in outcome;
}

/**
 * Leaves an address to the next tick, with its hold on the next stage. The clock is not simply the start of
 * time: a tick with a slower clock would find a delay that woke this task not yet due.
 */
function again({ clock, hold: ofTask = NEVER }: Task, hold = ofTask): Due {
  return { watermark: hold, clock };
}
