import type { Deployment } from '../deployment.ts';
import { ShapeMismatch } from '../shape.ts';
import { type Epoch, type Ledger, swapControl, type Tagged } from '../stored/control.ts';
import { isQuiet, readNotes } from '../stored/notes.ts';
import { isAtRest } from './dispatch.ts';

/** Hands the table to the running code's shape if no window is open. Otherwise throws a ShapeMismatch. */
export async function adoptShape(
  deployment: Deployment,
  epoch: Tagged<Epoch>,
  ledger: Ledger,
): Promise<void> {
  const { runtime, shape } = deployment;
  const refusal = new ShapeMismatch(epoch.value.shape, shape);
  // Every open window has a timer, a task that will file one, or a note that the next tick would file.
  const noTimers = await isAtRest(deployment, ledger);
  const countIsCurrent = runtime.now() - ledger.dispatchedAt >= runtime.settings.depthLagMs;
  if (!noTimers || !countIsCurrent) throw refusal;
  for (const queue of ['work', 'failedTasks'] as const) {
    if ((await runtime.aws.countMessages(queue)) > 0) throw refusal;
  }

  // The same handshake as a tick's: a batch either shows in the notes below, or sees the freeze.
  const frozen = await swapControl(runtime, 'epoch', epoch, { ...epoch.value, frozen: true });
  if (frozen === undefined) return;
  const { number, lanes, lanesBefore } = epoch.value;
  const notes = await readNotes(runtime, number, lanes);
  if (ledger.sealed < number - 1) notes.push(...(await readNotes(runtime, number - 1, lanesBefore)));
  const drained = ledger.sealed >= number - 2 && notes.every(isQuiet);
  await swapControl(runtime, 'epoch', frozen, { ...epoch.value, frozen: false, ...(drained && { shape }) });
  if (!drained) throw refusal;
  runtime.log('info', 'No window was open, so the changed pipeline has taken over', {
    from: epoch.value.shape,
    to: shape,
  });
}
