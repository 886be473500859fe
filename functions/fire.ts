import type { SQSBatchResponse, SQSEvent, SQSRecord } from 'aws-lambda';
import { forEachConcurrently } from '../lib/aws/bulk.ts';
import { Unavailable } from '../lib/aws/calls.ts';
import { TIMEOUT_SECONDS } from '../lib/aws/environment.ts';
import { backOff, receiveCount } from '../lib/aws/queues.ts';
import { SECOND } from '../lib/model/duration.ts';
import { messageOf } from '../lib/model/errors.ts';
import type { KeyId } from '../lib/model/key.ts';
import { type Address, atStage, type Deployment } from '../lib/protocol/deployment.ts';
import { commitAddress, readJobs } from '../lib/protocol/fire/commit.ts';
import { deliver, type Outcome } from '../lib/protocol/fire/deliver.ts';
import { newBudget } from '../lib/protocol/fire/fold.ts';
import { probe, sendProbes } from '../lib/protocol/fire/probe.ts';
import { revive } from '../lib/protocol/fire/revive.ts';
import { ShapeMismatch } from '../lib/protocol/shape.ts';
import { readTask, type Task } from '../lib/protocol/stored/messages.ts';
import { pendingKey } from '../lib/protocol/stored/pending.ts';
import { MissingChunk } from '../lib/protocol/stored/rows.ts';
import { readSuspects } from '../lib/protocol/stored/stuck.ts';

/** No new address is started after this much of an invocation. */
const FOLDING_MS = (TIMEOUT_SECONDS.fire / 4) * SECOND;

/** Work queue → panes. Folds each address of a task, commits what it decided, and only then sends it. */
export function fire(deployment: Deployment): (event: SQSEvent) => Promise<SQSBatchResponse> {
  return async ({ Records: records }) => {
    try {
      for (const record of records) await handle(deployment, record);
      return { batchItemFailures: [] };
    } catch (error) {
      await backOff(deployment.runtime, 'work', records);
      throw error;
    }
  };
}

async function handle(pipeline: Deployment, record: SQSRecord): Promise<void> {
  const task = readTask(record.body);
  if (task.shape !== pipeline.shapeId) throw new ShapeMismatch('another pipeline', pipeline.shape);
  const deployment = atStage(pipeline, task.stage ?? 0);
  if (task.probe !== undefined) return once(deployment, probe(deployment, task, record));
  if (task.revive !== undefined) return once(deployment, revive(deployment, task));
  if (receiveCount(record) === 1) return perform(deployment, task, () => false);
  // A key may have killed the last delivery, and may kill this one. By the next, the probe will have found it.
  await once(deployment, sendProbes(deployment, task, [{ addresses: task.addresses, probe: {} }]));
  return perform(deployment, task, await readSuspects(deployment));
}

/** For work that is asked for again for as long as it is needed, so that an outage need not keep its message. */
async function once({ runtime }: Deployment, work: Promise<void>): Promise<void> {
  try {
    await work;
  } catch (error) {
    if (!(error instanceof Unavailable || error instanceof MissingChunk)) throw error;
    runtime.log('warn', 'The search for a stuck key, or a try of one, was cut short', {
      cause: messageOf(error),
    });
  }
}

async function perform(
  deployment: Deployment,
  task: Task,
  isSuspect: (key: KeyId) => boolean,
): Promise<void> {
  const { runtime } = deployment;
  const startedAt = runtime.now();
  const attempt = { task, invocation: runtime.newId(), budget: newBudget(deployment) };
  const outcomes = new Map<Address, Outcome>();
  await forEachConcurrently(await readJobs(deployment, task.addresses), async (job) => {
    const outOfTime = runtime.now() - startedAt > FOLDING_MS && outcomes.size > 0;
    // One address that fails must not keep the others' panes back.
    const outcome = outOfTime
      ? 'out of time'
      : await commitAddress(deployment, attempt, job, isSuspect).catch((error: unknown) => ({ error }));
    outcomes.set(job.address, outcome);
  });
  await deliver(deployment, attempt, startedAt, outcomes, {
    done: task.id === undefined ? [] : [pendingKey(task)],
  });
}
