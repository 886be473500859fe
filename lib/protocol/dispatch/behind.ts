// What a stuck key does to the stages after it. If the next stage keeps the key, only that key need wait there: it is
// set aside too, as a *follower*, and so on down the chain. Any other stage waits whole, as a pane could land anywhere.
import { hasStep, type Plan } from '../../model/plan.ts';
import { followerOf, isFollower, type StuckKey } from '../stored/stuck.ts';

export function keepsKey({ stages }: Plan, stage: number): boolean {
  const next = stages[stage];
  return next !== undefined && next.rekey === undefined && !hasStep(next.before, 'keyBy');
}

/** The keys that hold the whole of the next stage, if there is one, because they have no follower there. */
export function unfollowed(stuck: readonly StuckKey[]): StuckKey[] {
  const ids = new Set(stuck.map(({ id }) => id));
  return stuck.filter(({ id }) => !ids.has(followerOf(id)));
}

/** The followers whose keys are still stuck in the stage before. A key may be so anew, under another id. */
export function stillFollowing(stuck: readonly StuckKey[]): Set<StuckKey> {
  const placeOf = (stage: number, { address, json }: StuckKey): string => `${stage} ${address} ${json}`;
  const ids = new Set(stuck.map(({ id }) => followerOf(id)));
  const places = new Set(unfollowed(stuck).map((each) => placeOf(each.stage + 1, each)));
  return new Set(
    stuck.filter(
      (each) => ids.has(each.id) || (isFollower(each.id) && places.has(placeOf(each.stage, each))),
    ),
  );
}
