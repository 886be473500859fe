import { messageOf } from '../../model/errors.ts';
import type { KeyId } from '../../model/key.ts';
import type { Deployment } from '../deployment.ts';
import { type Head, openHead } from '../stored/heads.ts';
import { holdPartials, partialsAt } from '../stored/partials.ts';
import { type StuckKey, stuckKeyOf } from '../stored/stuck.ts';
import type { Job } from './commit.ts';
import type { Folding } from './fold.ts';

/**
 * Leaves keys behind a fold: those that failed in it, and the suspects that it did not try. Each keeps the
 * state that it had, and from then on gets a copy of its share of every partial that the head moves past.
 */
export async function setAside(
  deployment: Deployment,
  { address, row }: Job,
  head: Head,
  folding: Folding,
  failed: ReadonlyMap<KeyId, unknown>,
  suspects: readonly KeyId[],
): Promise<StuckKey[]> {
  const { runtime } = deployment;
  const { keys: unspoilt } = failed.size > 0 ? await openHead(deployment, row) : head;
  const stuck = [...failed.keys(), ...suspects].map((key) => {
    const [id, state] = [runtime.newId(), unspoilt.get(key)];
    if (state === undefined) head.keys.delete(key);
    else head.keys.set(key, state);
    head.aside.set(key, { id, held: id, turn: 0, cursor: head.cursor, watermark: head.watermark });
    return stuckKeyOf(deployment, address, key, id, failed.has(key));
  });
  for (const cause of new Set([...failed.values()].map(messageOf))) {
    runtime.log('error', 'A key was set aside. GET /status names it.', { cause });
  }
  const fed = [...head.aside].filter(([key]) => folding.hasArrivals(key));
  if (fed.length > 0) {
    const passed = partialsAt(deployment, address, head.cursor, folding.cursor);
    await holdPartials(
      deployment,
      passed,
      new Map(fed.map(([key, { held }]) => [key, held])),
      head.tag === null,
    );
  }
  return stuck;
}
