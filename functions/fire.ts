import type { SQSBatchResponse, SQSEvent } from 'aws-lambda';
import { forEachConcurrently } from '../lib/aws/bulk.ts';
import { TIMEOUT_SECONDS } from '../lib/aws/environment.ts';
import { backOff } from '../lib/aws/queues.ts';
import { getRows, writeRows } from '../lib/aws/table.ts';
import { type Due, earliest, NOT_DUE } from '../lib/engine/due.ts';
import { SECOND } from '../lib/model/duration.ts';
import { NEVER } from '../lib/model/instant.ts';
import type { Address, Deployment } from '../lib/protocol/deployment.ts';
import { type Commit, commitAddress, type Job } from '../lib/protocol/fire/commit.ts';
import { newBudget } from '../lib/protocol/fire/fold.ts';
import { sendOutputs } from '../lib/protocol/outbox.ts';
import { ShapeMismatch } from '../lib/protocol/shape.ts';
import { headKey } from '../lib/protocol/stored/heads.ts';
import { readTask, type Task } from '../lib/protocol/stored/messages.ts';
import { postTimers } from '../lib/protocol/stored/notes.ts';
import { chunkKeys } from '../lib/protocol/stored/rows.ts';
import { readSettlements, writeSettlement } from '../lib/protocol/stored/settlements.ts';

/** No new address is started after the first of these, and no message sent after the second. */
const FOLDING_MS = (TIMEOUT_SECONDS.fire / 4) * SECOND;
const SENDING_MS = (TIMEOUT_SECONDS.fire / 1.5) * SECOND;

/** Work queue → panes. Folds each address of a task, commits what it decided, and only then sends it. */
export function fire(deployment: Deployment): (event: SQSEvent) => Promise<SQSBatchResponse> {
  return async ({ Records: records }) => {
    try {
      for (const { body } of records) await perform(deployment, readTask(body));
      return { batchItemFailures: [] };
    } catch (error) {
      await backOff(deployment.runtime, 'work', records);
      throw error;
    }
  };
}

async function perform(deployment: Deployment, task: Task): Promise<void> {
  const { runtime } = deployment;
  if (task.shape !== deployment.shapeId) throw new ShapeMismatch('another pipeline', deployment.shape);
  const startedAt = runtime.now();
  const invocation = runtime.newId();
  const commits = new Map<Address, Commit>();
  const timers = new Map<Address, Due>();
  const exceptions = new Map<Address, number[] | null>();
  const failures: unknown[] = [];
  // Not simply at once: a tick with a slower clock would find a delay that woke this task not yet due.
  const again: Due = { watermark: NEVER, clock: task.clock };

  await forEachConcurrently(await readJobs(deployment, task), async (job) => {
    try {
      const outOfTime = runtime.now() - startedAt > FOLDING_MS && commits.size > 0;
      const outcome = outOfTime ? 'out of time' : await commitAddress(deployment, task, job, invocation);
      if (typeof outcome !== 'string') commits.set(job.address, outcome);
      else if (outcome !== 'nothing to do') timers.set(job.address, again);
    } catch (error) {
      // One address that fails must not keep the others' panes back. Its write may still have landed.
      failures.push(error);
      exceptions.set(job.address, null);
    }
  });

  // Death from here on leaves heads with no settlement. This task comes again, finds their outboxes and
  // sends the same bytes under the same ids.
  const outputs = [...commits.values()].flatMap(({ outbox }) => outbox);
  const sent = await sendOutputs(runtime, outputs, startedAt + SENDING_MS);
  for (const [address, commit] of commits) {
    const unsent = commit.outbox.flatMap((output, place) => (sent.unsent.has(output) ? [place] : []));
    if (unsent.length > 0) exceptions.set(address, unsent);
    const due = earliest(commit.timers, unsent.length > 0 ? again : NOT_DUE);
    if (due.watermark < NEVER || due.clock < NEVER) timers.set(address, due);
  }
  await writeRows(
    runtime,
    [...commits.values()].flatMap(({ garbage }) => garbage.flatMap(chunkKeys)),
  );
  await postTimers(deployment, timers);
  if (commits.size > 0) await writeSettlement(runtime, invocation, exceptions);

  if ([...timers.values()].some(({ clock }) => clock <= task.clock)) deployment.observer?.deferred?.();
  if (failures.length + sent.failures.length > 0) throw failures[0] ?? sent.failures[0];
}

async function readJobs({ runtime }: Deployment, { addresses }: Task): Promise<Job[]> {
  const rows = await getRows(
    runtime,
    addresses.map(([address]) => headKey(address)),
  );
  const settlements = await readSettlements(
    runtime,
    rows.flatMap((row) => row?.tag ?? []),
  );
  const budget = newBudget();
  return addresses.map(([address, wokenIn], index) => {
    const row = rows[index];
    return { address, wokenIn, row, budget, settlement: settlements.get(row?.tag ?? '') };
  });
}
