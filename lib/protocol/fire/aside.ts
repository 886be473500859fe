import { getRows } from '../../aws/table.ts';
import { messageOf } from '../../model/errors.ts';
import type { KeyId } from '../../model/key.ts';
import { atStage, type Deployment } from '../deployment.ts';
import { type Head, headKey, openHead } from '../stored/heads.ts';
import type { Task } from '../stored/messages.ts';
import { holdPartials, partialsAt } from '../stored/partials.ts';
import { followerOf, type StuckKey, stuckKeyOf } from '../stored/stuck.ts';
import type { Job } from './commit.ts';
import type { Folding } from './fold.ts';

/** The keys that a fold is to set aside without trying them. */
export interface Leave {
  isSuspect(key: KeyId): boolean;
  /** One that is stuck in the stage before, with the id that it is to wait under. */
  readonly follower: { readonly key: KeyId; readonly id: string } | undefined;
}

/** The follower that a task asks for, if its key is still stuck. A kept key has one address in both stages. */
export async function followerFor(deployment: Deployment, task: Task): Promise<Leave['follower']> {
  const [[address] = []] = task.addresses;
  if (task.follow === undefined || address === undefined) return undefined;
  const before = atStage(deployment, deployment.index - 1);
  const [row] = await getRows(deployment.runtime, [headKey(before, address)]);
  const [key] = [...(await openHead(before, row)).aside].find(([, { id }]) => id === task.follow) ?? [];
  return key === undefined ? undefined : { key, id: followerOf(task.follow) };
}

/**
 * Replays a fold, and leaves behind the keys that fail in it and those that it is told to. Each keeps the state
 * that it had, and from then on gets a copy of its share of every partial that the head moves past.
 * Returns the keys that are to be listed.
 */
export async function replayOrSetAside(
  deployment: Deployment,
  { address, row }: Job,
  head: Head,
  folding: Folding,
  { isSuspect, follower }: Leave,
): Promise<StuckKey[]> {
  const { runtime } = deployment;
  const stuck: StuckKey[] = [];
  const setAside = (key: KeyId, id: string, blamed: boolean): void => {
    const { cursor, watermark } = head;
    head.aside.set(key, { held: runtime.newId(), turn: 0, cursor, watermark, ...head.aside.get(key), id });
    stuck.push(stuckKeyOf(deployment, address, key, id, blamed));
  };
  if (follower !== undefined) setAside(follower.key, follower.id, false);
  for (const key of folding.keys().filter(isSuspect)) setAside(key, runtime.newId(), false);

  const failed = await folding.replay(folding.keys());
  const { keys: unspoilt } = failed.size > 0 ? await openHead(deployment, row) : head;
  for (const key of failed.keys()) {
    const state = unspoilt.get(key);
    if (state === undefined) head.keys.delete(key);
    else head.keys.set(key, state);
    setAside(key, runtime.newId(), true);
  }
  for (const cause of new Set([...failed.values()].map(messageOf)))
    runtime.log('error', 'A key was set aside. GET /status names it.', { cause });

  const fed = [...head.aside].filter(([key]) => folding.hasArrivals(key));
  if (fed.length > 0) {
    const passed = partialsAt(deployment, address, head.cursor, folding.cursor);
    const places = new Map(fed.map(([key, { held }]) => [key, held]));
    await holdPartials(deployment, passed, places, head.tag === null);
  }
  return stuck;
}
