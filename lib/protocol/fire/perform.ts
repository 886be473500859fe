import { forEachConcurrently } from '../../aws/bulk.ts';
import { TIMEOUT_SECONDS } from '../../aws/environment.ts';
import { SECOND } from '../../model/duration.ts';
import type { KeyId } from '../../model/key.ts';
import type { Address, Deployment } from '../deployment.ts';
import type { Task } from '../stored/messages.ts';
import { pendingKey } from '../stored/pending.ts';
import { followerFor } from './aside.ts';
import { commitAddress, readJobs } from './commit.ts';
import { deliver, type Outcome } from './deliver.ts';
import { newBudget } from './fold.ts';

/** No new address is started after this much of an invocation. */
const FOLDING_MS = (TIMEOUT_SECONDS.fire / 4) * SECOND;

/** Folds each address of a task, commits what it decided, and only then sends it. */
export async function perform(
  deployment: Deployment,
  task: Task,
  isSuspect: (key: KeyId) => boolean = () => false,
): Promise<void> {
  const { runtime } = deployment;
  const startedAt = runtime.now();
  const attempt = { task, invocation: runtime.newId(), budget: newBudget(deployment) };
  const jobs = await readJobs(deployment, task.addresses);
  // After the heads are read, so that the commit fails if the key has come and gone meanwhile.
  const leave = { isSuspect, follower: await followerFor(deployment, task) };
  const outcomes = new Map<Address, Outcome>();
  await forEachConcurrently(jobs, async (job) => {
    const outOfTime = runtime.now() - startedAt > FOLDING_MS && outcomes.size > 0;
    // One address that fails must not keep the others' panes back.
    const outcome = outOfTime
      ? 'out of time'
      : await commitAddress(deployment, attempt, job, leave).catch((error: unknown) => ({ error }));
    outcomes.set(job.address, outcome);
  });
  await deliver(deployment, attempt, startedAt, outcomes, {
    done: task.id === undefined ? [] : [pendingKey(task)],
  });
}
