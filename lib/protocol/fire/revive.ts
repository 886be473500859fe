import { TIMEOUT_SECONDS } from '../../aws/environment.ts';
import { earliest } from '../../engine/due.ts';
import { SECOND } from '../../model/duration.ts';
import { messageOf } from '../../model/errors.ts';
import type { KeyId } from '../../model/key.ts';
import type { Deployment } from '../deployment.ts';
import { sendable } from '../outbox.ts';
import { type Aside, type Head, openHead } from '../stored/heads.ts';
import type { Revival, Task } from '../stored/messages.ts';
import { cursorAfter, hasPartials, heldPartials, partialsAt } from '../stored/partials.ts';
import {
  clearSuspect,
  isFollower,
  isToBlame,
  readStuckKey,
  stuckRowKey,
  writeStuckKey,
} from '../stored/stuck.ts';
import { type Attempt, type Commit, chunksOf, dueOfHead, type Job, readJobs, replaceHead } from './commit.ts';
import { deliver } from './deliver.ts';
import { Folding, newBudget } from './fold.ts';
import { perform } from './perform.ts';

/** A patient try leaves time to commit. A quick one is for finding out whether many keys have been fixed. */
const PATIENCE_MS = { patient: 0.75 * TIMEOUT_SECONDS.fire * SECOND, quick: 2 * SECOND } as const;

const MAX_RACES = 4;

/** Tries a key that is set aside, by itself. If that works, its panes go out and it rejoins its address. */
export async function revive(deployment: Deployment, task: Task): Promise<void> {
  const { runtime } = deployment;
  const { id, pace } = task.revive as Revival;
  const startedAt = runtime.now();
  const listed = await readStuckKey(runtime, id);
  // Tries pile up while fire is not running, and one that died is delivered again.
  if (listed === undefined || listed.triedAt >= task.clock) return;
  // A follower's panes from the stage before are all in sealed epochs by now, and have to be held for it first.
  const follows = isFollower(id);
  if (follows) await perform(deployment, task);
  const attempt = { task, invocation: runtime.newId(), budget: newBudget(deployment, PATIENCE_MS[pace]) };
  const [job] = (await readJobs(deployment, task.addresses)) as [Job];
  const head = await openHead(deployment, job.row);
  const [key, aside] = [...head.aside].find(([, each]) => each.id === id) ?? [];
  const done = [stuckRowKey(id)];
  // An earlier try has committed, or the key now waits under another id. An ordinary task sends whatever it did not.
  if (key === undefined || aside === undefined)
    return deliver(deployment, attempt, startedAt, new Map([[job.address, 'lost the race']]), { done });

  const unfolded = partialsAt(deployment, job.address, head.cursor, cursorAfter(task.epoch));
  if (follows && (await hasPartials(deployment, unfolded))) return;

  const behind = { ...head, cursor: aside.cursor, watermark: aside.watermark };
  const folding = new Folding(deployment, behind, attempt.budget);
  const held = heldPartials(deployment, aside.held, aside.cursor, head.cursor);
  // The watermark that a follower's panes found had gone on without it.
  await folding.read(held, { ...task, watermark: head.watermark }, follows ? aside.watermark : Infinity);

  const tried = { ...listed, blamed: isToBlame(listed, startedAt), triedAt: Math.max(startedAt, task.clock) };
  await writeStuckKey(runtime, { ...tried, isRunning: true });
  const failed = await replay(deployment, folding, key).catch(async (error: unknown) => {
    await writeStuckKey(runtime, { ...tried, isRunning: false });
    throw error;
  });
  await writeStuckKey(runtime, { ...tried, blamed: tried.blamed || failed.size > 0, isRunning: false });
  if (failed.size > 0)
    return runtime.log('error', 'A stuck key failed again', { cause: messageOf(failed.get(key)) });

  await clearSuspect(deployment, key);
  for (let races = 0; races < MAX_RACES; races++) {
    const grafted = await graft(deployment, attempt, { key, aside, head, folding });
    if (grafted === 'overtaken') return;
    if (grafted === 'lost the race') continue;
    const closing = grafted.isBack ? { done } : { retry: [id] };
    return deliver(deployment, attempt, startedAt, new Map([[job.address, grafted.commit]]), closing);
  }
}

/** All that may kill the process, which includes making a huge pane into a pointer. */
async function replay({ runtime }: Deployment, folding: Folding, key: KeyId): Promise<Map<KeyId, unknown>> {
  const failed = await folding.replay([key]);
  for (const output of await sendable(runtime, folding.outputs.splice(0))) folding.outputs.push(output);
  return failed;
}

interface Replayed {
  readonly key: KeyId;
  readonly aside: Aside;
  /** As it was read, with the key's new state. */
  readonly head: Head;
  readonly folding: Folding;
}

/**
 * Puts a key's new state into the head as it is now, which its other keys may have moved on meanwhile.
 * The key is back only if they have not. Otherwise it has less to catch up on at the next try.
 */
async function graft(
  deployment: Deployment,
  attempt: Attempt,
  { key, aside, head: { keys }, folding }: Replayed,
): Promise<{ commit: Commit; isBack: boolean } | 'overtaken' | 'lost the race'> {
  const [job] = (await readJobs(deployment, attempt.task.addresses)) as [Job];
  const head = await openHead(deployment, job.row);
  const current = head.aside.get(key);
  if (current?.id !== aside.id || current.turn !== aside.turn) return 'overtaken';
  const named = chunksOf(head);
  const state = keys.get(key);
  if (state === undefined) head.keys.delete(key);
  else head.keys.set(key, state);
  const { cursor, watermark } = folding;
  const isBack = cursor === head.cursor && watermark === head.watermark;
  if (isBack) head.aside.delete(key);
  else head.aside.set(key, { ...aside, turn: aside.turn + 1, cursor, watermark });
  const next = { ...head, due: earliest(head.due, dueOfHead(deployment, head)) };
  const commit = await replaceHead(deployment, attempt, job, { head, named, next, folding, stuck: [] });
  return commit === 'lost the race' ? commit : { commit, isBack };
}
