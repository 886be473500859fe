import { FORMAT_VERSION } from '../../aws/calls.ts';
import { sendMessages } from '../../aws/queues.ts';
import { MINUTE } from '../../model/duration.ts';
import { START_OF_TIME } from '../../model/instant.ts';
import { atStage, type Deployment, isLastStage } from '../deployment.ts';
import type { Ledger } from '../stored/control.ts';
import type { Revival, Task } from '../stored/messages.ts';
import type { Report } from '../stored/notes.ts';
import { isToBlame, readStuckKeys, STUCK_PARTITION, type StuckKey } from '../stored/stuck.ts';
import type { Moment } from './timers.ts';

/** At most one patient try begins in this time unless one succeeds, so keys that hang take one invocation in all. */
const ROUND_MS = MINUTE;
const LONGEST_PAUSE_MS = 5 * MINUTE;
const QUICK_TRIES = 100;

/** Has the stuck keys tried again, and reports how many there are. It reads nothing while there is none. */
export async function retryStuck(
  deployment: Deployment,
  moments: readonly Moment[],
  before: Ledger['stuck'],
  reports: readonly Report[],
): Promise<Ledger['stuck']> {
  const { runtime } = deployment;
  const { clock } = moments[0] as Moment;
  const asked = new Set(reports.flatMap(({ retry }) => retry));
  const oneIsBack = reports.some(({ done }) => done.some(({ pk }) => pk === STUCK_PARTITION));
  const isNewRound = before !== undefined && Math.abs(clock - before.roundAt) >= ROUND_MS;
  if (asked.size === 0 && !oneIsBack && !isNewRound) return before;

  const stuck = (await readStuckKeys(runtime)).sort((a, b) => a.triedAt - b.triedAt);
  const blamed = stuck.filter((each) => isToBlame(each, clock));
  runtime.metric('StuckKeys', blamed.length);
  const startsRound = before === undefined || isNewRound || oneIsBack;
  // A key that was only slow, and has more to catch up on, has earned the same patience again.
  const isCatchingUp = (each: StuckKey): boolean => asked.has(each.id) && each.triedAt > START_OF_TIME;
  const next = startsRound ? blamed.find((each) => oneIsBack || hasRested(each, clock)) : undefined;
  const patient = stuck.filter((each) => each === next || (each.blamed && isCatchingUp(each)));
  const quick = stuck.filter((each) => {
    if (patient.includes(each)) return false;
    return isToBlame(each, clock) ? oneIsBack : asked.has(each.id) || (startsRound && !each.isRunning);
  });

  const taskFor = ({ id, stage, address }: StuckKey, pace: Revival['pace']): { body: string } => {
    const hold = isLastStage(atStage(deployment, stage)) ? undefined : START_OF_TIME;
    const moment = moments[stage] as Moment;
    const addresses = [[address, moment.epoch] as const];
    const task: Task = { v: FORMAT_VERSION, ...moment, addresses, hold, revive: { id, pace } };
    return { body: JSON.stringify(task) };
  };
  await sendMessages(runtime, 'work', [
    ...patient.map((each) => taskFor(each, 'patient')),
    ...quick.slice(0, QUICK_TRIES).map((each) => taskFor(each, 'quick')),
  ]);
  return stuck.length === 0 ? undefined : { roundAt: startsRound ? clock : (before?.roundAt as number) };
}

/** The longer a key has been stuck, the longer the pause between its tries. */
function hasRested({ since, triedAt }: StuckKey, now: number): boolean {
  return now - triedAt >= Math.min((now - since) / 10, LONGEST_PAUSE_MS);
}
