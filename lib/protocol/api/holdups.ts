// What keeps panes back after the watermark has let them go: stuck keys, and a fire function that is behind.
import { getRows } from '../../aws/table.ts';
import { isDue } from '../../engine/due.ts';
import { isoOrNull } from '../../model/instant.ts';
import { atStage, type Deployment } from '../deployment.ts';
import { SAMPLE_MS } from '../dispatch/dispatch.ts';
import type { Ledger } from '../stored/control.ts';
import { headKey, Overtaken, openHead } from '../stored/heads.ts';
import type { Task } from '../stored/messages.ts';
import { cursorAfter, hasPartials, partialsAt } from '../stored/partials.ts';
import { isToBlame, type StuckKey } from '../stored/stuck.ts';

/** The keys on which the fire function fails. Their panes wait, and come once it no longer does. */
export interface Stuck {
  readonly count: number;
  /** Up to 100, the oldest first. Stages count from 1. */
  readonly keys: readonly { readonly key: unknown; readonly stage: number; readonly since: string }[];
}

const MAX_NAMED = 100;

export function stuckOf(listed: readonly StuckKey[], now: number): Stuck | undefined {
  const blamed = listed.filter((each) => isToBlame(each, now));
  const keys = blamed.slice(0, MAX_NAMED).map(({ json, stage, since }) => ({
    key: JSON.parse(json) as unknown,
    stage: stage + 1,
    since: isoOrNull(since) as string,
  }));
  return blamed.length > 0 ? { count: blamed.length, keys } : undefined;
}

/** When a task that is overdue was sent. The ledger keeps a sample, so only a request for the status pays to check. */
export async function overdueSince(
  deployment: Deployment,
  { samples = [] }: Ledger,
): Promise<number | undefined> {
  for (const task of samples) {
    const isOld = deployment.runtime.now() - task.clock >= SAMPLE_MS;
    if (isOld && !(await isDone(atStage(deployment, task.stage ?? 0), task))) return task.clock;
  }
  return undefined;
}

async function isDone(deployment: Deployment, { addresses, watermark, clock }: Task): Promise<boolean> {
  const { runtime } = deployment;
  const [[address, wokenIn]] = addresses as [Task['addresses'][number]];
  const [row] = await getRows(runtime, [headKey(deployment, address)]);
  const head = await openHead(deployment, row).catch((error: unknown) => {
    if (!(error instanceof Overtaken)) throw error;
  });
  if (head === undefined) return true;
  const { due, cursor } = head;
  if (isDue(due, watermark, clock)) return false;
  return !(await hasPartials(deployment, partialsAt(deployment, address, cursor, cursorAfter(wokenIn))));
}
