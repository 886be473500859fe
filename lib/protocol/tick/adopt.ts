import { MINUTE } from '../../model/duration.ts';
import { drainIfIdle } from '../change/drain.ts';
import type { Deployment } from '../deployment.ts';
import { ShapeMismatch } from '../shape.ts';
import type { Epoch, Ledger, Tagged } from '../stored/control.ts';

/** For this long after a deploy has begun an era, code of another shape is taken to be the code that it replaces. */
const ON_ITS_WAY_OUT_MS = 15 * MINUTE;

/**
 * The tick of code that cannot read the stored state. It waits for a deploy to resume a drained table, and takes
 * over one that has no window open, which it tells. Otherwise it throws a ShapeMismatch.
 */
export async function adoptShape(
  deployment: Deployment,
  epoch: Tagged<Epoch>,
  ledger: Ledger,
): Promise<boolean> {
  const { runtime, shape } = deployment;
  const { era } = epoch.value;
  if (era.drain?.done) return false;
  const mayTakeOver =
    era.drain === undefined && runtime.now() - (era.askedAt ?? -Infinity) >= ON_ITS_WAY_OUT_MS;
  const tookOver = mayTakeOver && (await drainIfIdle(deployment, epoch, ledger, shape));
  if (tookOver === false) throw new ShapeMismatch(era.shape, shape);
  return tookOver ?? false;
}
