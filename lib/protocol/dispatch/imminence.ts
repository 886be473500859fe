import { estimateWatermark } from '../../engine/watermark.ts';
import type { Deployment } from '../deployment.ts';
import { readControl } from '../stored/control.ts';
import { outcomesOf, readNotes } from '../stored/notes.ts';
import { termsOf } from '../terms.ts';
import { firstTimer } from './timers.ts';

/** Tells whether a tick would find a window due, if all input were committed up to some send time. */
export async function firingTest(deployment: Deployment): Promise<(frontier: number) => boolean> {
  const { runtime } = deployment;
  const { epoch, ledger, request } = await readControl(deployment, 'epoch', 'ledger', 'request');
  const notes = await readNotes(runtime, epoch.value.number, epoch.value.lanes);
  let due = firstTimer(ledger.value).watermark;
  for (const note of notes.filter(({ stage }) => stage === 0))
    for (const { watermark } of note.due.values()) due = Math.min(due, watermark);
  const [batches, terms] = [notes.flatMap(outcomesOf), termsOf(deployment)];
  return (others) => {
    const observation = { at: runtime.now(), depth: 0, request: request.value, others };
    return estimateWatermark(ledger.value.estimate, observation, batches, terms).watermark >= due;
  };
}
