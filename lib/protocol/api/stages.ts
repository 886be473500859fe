import { END_OF_TIME, isoOrNull } from '../../model/instant.ts';
import type { Deployment } from '../deployment.ts';
import { unfollowed } from '../dispatch/behind.ts';
import { SAMPLE_MS } from '../dispatch/dispatch.ts';
import { type Epoch, trueWatermark, watermarkOf } from '../stored/control.ts';
import { readPending } from '../stored/pending.ts';
import { isToBlame, type StuckKey } from '../stored/stuck.ts';

/** One stage of a chain, in the answer to `GET /status`. */
export interface StageStatus {
  /** From 1. */
  readonly stage: number;
  readonly watermark: string | null;
  readonly ended: boolean;
  /** For the first stage, a word of the status's own. For a later one `stage`, `stuck`, `fire` or `end`. */
  readonly heldBy: string;
  readonly reason: string;
}

type Why = readonly [heldBy: string, reason: string];

export async function readStages(
  deployment: Deployment,
  epoch: Epoch,
  stuck: readonly StuckKey[],
  first: Why,
): Promise<StageStatus[]> {
  const stages: StageStatus[] = [];
  for (const index of deployment.plan.stages.keys()) {
    const watermark = Math.min(watermarkOf(epoch, index), trueWatermark(epoch));
    const ended = watermark >= END_OF_TIME;
    const [heldBy, reason] = index === 0 ? first : await explain(deployment, index, ended, stuck);
    stages.push({ stage: index + 1, watermark: isoOrNull(watermark), ended, heldBy, reason });
  }
  return stages;
}

/** As users count from 1, `index` is also the number of the stage before. */
async function explain(
  { runtime }: Deployment,
  index: number,
  ended: boolean,
  stuck: readonly StuckKey[],
): Promise<Why> {
  if (ended) return ['end', 'The stream has ended.'];
  const now = runtime.now();
  const isBlamed = stuck.some((each) => each.stage < index && isToBlame(each, now));
  if (isBlamed && unfollowed(stuck).some(({ stage }) => stage === index - 1)) {
    return [
      'stuck',
      `It waits for a stuck key's panes from stage ${index}, which could go to any of its keys.`,
    ];
  }
  const [task] = await readPending(runtime, index - 1, 1);
  return task !== undefined && now - task.clock >= SAMPLE_MS
    ? ['fire', `It waits for panes that stage ${index} has owed since ${isoOrNull(task.clock)}.`]
    : ['stage', `It follows stage ${index}.`];
}
