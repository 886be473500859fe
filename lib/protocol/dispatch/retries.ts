import { FORMAT_VERSION } from '../../aws/calls.ts';
import { sendMessages } from '../../aws/queues.ts';
import { MINUTE } from '../../model/duration.ts';
import { START_OF_TIME } from '../../model/instant.ts';
import type { Deployment } from '../deployment.ts';
import type { Ledger } from '../stored/control.ts';
import type { Task } from '../stored/messages.ts';
import type { Report } from '../stored/notes.ts';
import { holdOf, readPending } from '../stored/pending.ts';
import { isFollower, isToBlame, readStuckKeys, STUCK_PARTITION, type StuckKey } from '../stored/stuck.ts';
import { keepsKey, stillFollowing, unfollowed } from './behind.ts';
import type { Moment } from './timers.ts';

/** At most one patient try begins in this time unless one succeeds, so keys that hang take one invocation in all. */
const ROUND_MS = MINUTE;
const LONGEST_PAUSE_MS = 5 * MINUTE;
/** Of each other kind of task, in one tick. */
const MOST_TASKS = 100;

/**
 * Has the stuck keys tried again, and reports how many there are. It reads nothing while it knows of none,
 * unless it is told to `look`.
 */
export async function retryStuck(
  deployment: Deployment,
  moments: readonly Moment[],
  before: Ledger['stuck'],
  reports: readonly Report[],
  look: boolean,
): Promise<Ledger['stuck']> {
  const { runtime, plan } = deployment;
  const { clock } = moments[0] as Moment;
  const asked = new Set(reports.flatMap(({ retry }) => retry));
  const oneIsBack = reports.some(({ done }) => done.some(({ pk }) => pk === STUCK_PARTITION));
  const isNewRound = before === undefined ? look : Math.abs(clock - before.roundAt) >= ROUND_MS;
  if (asked.size === 0 && !oneIsBack && !isNewRound && !before?.isUrgent) return before;

  const stuck = (await readStuckKeys(runtime)).sort((a, b) => a.triedAt - b.triedAt);
  runtime.metric('StuckKeys', stuck.filter((each) => isToBlame(each, clock)).length);
  const following = stillFollowing(stuck);
  const free = stuck.filter((each) => !following.has(each));
  const ready = await withAllTheirInput(deployment, moments, free);
  const startsRound = before === undefined || isNewRound || oneIsBack;
  const isUntried = ({ triedAt }: StuckKey): boolean => triedAt === START_OF_TIME;
  const next = ready.find(
    (each) => startsRound && isToBlame(each, clock) && (oneIsBack || hasRested(each, clock)),
  );
  // A key that was only slow, and has more to catch up on, has earned the same patience again.
  const patient = ready.filter(
    (each) => each === next || (each.blamed && asked.has(each.id) && !isUntried(each)),
  );
  const quick = ready.filter((each) => {
    if (patient.includes(each)) return false;
    if (isToBlame(each, clock)) return oneIsBack;
    return asked.has(each.id) || isUntried(each) || (startsRound && !each.isRunning);
  });
  const toFollow = unfollowed(stuck).filter(({ stage }) => keepsKey(plan, stage + 1));

  const taskAt = (stage: number, { address }: StuckKey, kind: Pick<Task, 'revive' | 'follow'>): Task => {
    const moment = moments[stage] as Moment;
    const hold = stage < moments.length - 1 ? START_OF_TIME : undefined;
    return { v: FORMAT_VERSION, ...moment, addresses: [[address, moment.epoch]], hold, ...kind };
  };
  const tasks = [
    ...patient.map((each) => taskAt(each.stage, each, { revive: { id: each.id, pace: 'patient' } })),
    ...quick
      .slice(0, MOST_TASKS)
      .map((each) => taskAt(each.stage, each, { revive: { id: each.id, pace: 'quick' } })),
    ...toFollow.slice(0, MOST_TASKS).map((each) => taskAt(each.stage + 1, each, { follow: each.id })),
  ];
  await sendMessages(
    runtime,
    'work',
    tasks.map((task) => ({ body: JSON.stringify(task) })),
  );
  if (stuck.length === 0) return undefined;
  // Whatever is sent or put off here is for a later stage's sake, so it is worth a look at each tick that fire is alive.
  const isUrgent = ready.length < free.length || (reports.length > 0 && quick.length + toFollow.length > 0);
  return { roundAt: startsRound ? clock : (before?.roundAt as number), isUrgent };
}

/** Leaves out the followers in any stage whose watermark is still ahead of a pane that is on its way to it. */
async function withAllTheirInput(
  { runtime }: Deployment,
  moments: readonly Moment[],
  keys: readonly StuckKey[],
): Promise<StuckKey[]> {
  const ahead = new Set<number>();
  for (const stage of new Set(keys.filter(({ id }) => isFollower(id)).map((each) => each.stage))) {
    const [task] = await readPending(runtime, stage - 1, 1);
    if (task !== undefined && holdOf(task) < (moments[stage] as Moment).watermark) ahead.add(stage);
  }
  return keys.filter(({ id, stage }) => !isFollower(id) || !ahead.has(stage));
}

/** The longer a key has been stuck, the longer the pause between its tries. */
function hasRested({ since, triedAt }: StuckKey, now: number): boolean {
  return now - triedAt >= Math.min((now - since) / 10, LONGEST_PAUSE_MS);
}
