// Finds the keys that kill the process. A probe replays some of a task's keys and commits nothing. One that
// dies is delivered again, and then sends probes for parts of itself, until a part is a single key.
import type { SQSRecord } from 'aws-lambda';
import { forEachConcurrently, inGroupsOf } from '../../aws/bulk.ts';
import { receiveCount, sendMessages } from '../../aws/queues.ts';
import { shortHash } from '../../engine/output.ts';
import type { KeyId } from '../../model/key.ts';
import type { Deployment } from '../deployment.ts';
import { sendable } from '../outbox.ts';
import { openHead } from '../stored/heads.ts';
import type { Probe, Task } from '../stored/messages.ts';
import { addSuspects, hasBegun, markBegun, markEnded, readSuspects } from '../stored/stuck.ts';
import { readJobs } from './commit.ts';
import { Folding, newBudget } from './fold.ts';

const PARTS = 16;
/** A probe that has not ended in this long is taken for dead. A wrong guess only has a key tried by itself. */
const VERDICT_SECONDS = 10;
const PATIENCE_MS = 2000;

export function sendProbes(
  { runtime }: Deployment,
  task: Task,
  parts: readonly (Pick<Task, 'addresses'> & { readonly probe: Probe })[],
): Promise<void> {
  const messages = parts.map((part) => ({ body: JSON.stringify({ ...task, ...part } satisfies Task) }));
  return sendMessages(runtime, 'work', messages);
}

export async function probe(deployment: Deployment, task: Task, record: SQSRecord): Promise<void> {
  const { runtime } = deployment;
  // A second delivery alone proves nothing: Lambda may have dropped the first, or AWS have failed it.
  const died = receiveCount(record) > 1 && (await hasBegun(runtime, record.messageId));
  if (died && task.addresses.length > 1) {
    const parts = inParts(task.addresses).map((addresses) => ({ addresses, probe: {} }));
    return sendProbes(deployment, task, parts);
  }
  const folds = await read(deployment, task);
  const keys = [...folds.values()].flat();
  if (keys.length === 0) return;
  if (died && keys.length === 1) return addSuspects(deployment, keys);
  if (died) {
    const parts = inParts(keys.map(shortHash).sort()).map((hashes) => ({
      addresses: task.addresses,
      probe: { from: hashes[0], to: hashes.at(-1) },
    }));
    return sendProbes(deployment, task, parts);
  }

  await markBegun(runtime, record.messageId);
  await runtime.aws.redeliverAfter('work', [
    { receiptHandle: record.receiptHandle, seconds: VERDICT_SECONDS },
  ]);
  const failed: KeyId[] = [];
  for (const [folding, own] of folds) {
    for (const key of (await folding.replay(own)).keys()) failed.push(key);
    // A huge pane takes as much memory again to be made into a pointer. Its object is named by its content.
    await sendable(runtime, folding.outputs);
  }
  await addSuspects(deployment, failed);
  await markEnded(runtime, record.messageId);
}

/** Each address's partials, and those of its keys that are in the probe and not known for suspects. */
async function read(deployment: Deployment, task: Task): Promise<Map<Folding, KeyId[]>> {
  const { from = '', to = '~' } = task.probe as Probe;
  const isSuspect = await readSuspects(deployment);
  const isInProbe = (key: KeyId): boolean => {
    const hash = shortHash(key);
    return hash >= from && hash <= to && !isSuspect(key);
  };
  const budget = newBudget(deployment, PATIENCE_MS);
  const folds = new Map<Folding, KeyId[]>();
  await forEachConcurrently(await readJobs(deployment, task.addresses), async ({ address, row }) => {
    const folding = new Folding(deployment, await openHead(deployment, row), budget, 'look');
    await folding.readUpTo(address, task);
    folds.set(folding, folding.keys().filter(isInProbe));
  });
  return folds;
}

function inParts<Item>(items: readonly Item[]): Item[][] {
  return inGroupsOf(Math.ceil(items.length / PARTS), items);
}
