import { sendMessages } from '../../aws/queues.ts';
import { needsHeartbeat } from '../../engine/frontier.ts';
import { type Estimate, estimateWatermark, type Observation } from '../../engine/watermark.ts';
import { MINUTE, SECOND } from '../../model/duration.ts';
import { END_OF_TIME, START_OF_TIME } from '../../model/instant.ts';
import type { Deployment } from '../deployment.ts';
import { type Epoch, type Ledger, readControl, swapControl, type Tagged } from '../stored/control.ts';
import { heartbeat } from '../stored/messages.ts';
import { closedNotes, isQuiet, lanesFor, type Note, outcomesOf, readNotes } from '../stored/notes.ts';
import { adoptShape } from './adopt.ts';
import { dispatch, isTimerNear, laterWatermarks } from './dispatch.ts';

/** Scheduled runs can be this far apart. */
export const SCHEDULE_GAP_MS = 2 * MINUTE;

/** Counts the input queue, and sends a heartbeat to follow what is in it. */
export async function observe(deployment: Deployment): Promise<Observation> {
  const { runtime } = deployment;
  // Read first: all that was accepted before the request is then in the count, or already committed.
  const { request } = await readControl(deployment, 'request');
  const at = runtime.now();
  const depth = await runtime.aws.countMessages('input');
  const countedAt = runtime.now();
  if (needsHeartbeat(depth, runtime.settings)) await sendMessages(runtime, 'input', [heartbeat(at)]);
  return { at, countedAt, depth, request: request.value };
}

/**
 * Publishes a watermark in a new epoch, waits for the batches of the old one, and hands what is due to the
 * fire function. If it dies at any point the next tick finishes the job, and ticks may overlap.
 */
export async function tick(deployment: Deployment, observation: Observation): Promise<void> {
  const { runtime, plan } = deployment;
  const { epoch: seen, ledger } = await readControl(deployment, 'epoch', 'ledger');
  if (seen.value.shape !== deployment.shape) return adoptShape(deployment, seen, ledger.value);
  const estimateWith = (notes: readonly Note[]): Estimate =>
    estimateWatermark(
      ledger.value.estimate,
      observation,
      notes.flatMap(outcomesOf),
      plan.source.watermark,
      runtime.settings,
    );

  const closing = ledger.value.sealed + 1;
  const epoch = seen.value.number === closing ? await publish(deployment, seen, estimateWith) : seen.value;
  if (epoch?.number !== closing + 1) return;
  const notes = await closedNotes(runtime, closing, epoch.lanesBefore, runtime.settings.tickMs / 2);
  if (notes === undefined) return;

  const timers = await dispatch(deployment, epoch, ledger.value, notes);
  const estimate = atLeast(estimateWith(notes), epoch);
  if (await swapControl(runtime, 'ledger', ledger, { ...timers, sealed: closing, estimate })) {
    report(deployment, ledger.value, estimate);
  }
}

/** Undefined if another tick published first. */
async function publish(
  deployment: Deployment,
  seen: Tagged<Epoch>,
  estimateWith: (notes: readonly Note[]) => Estimate,
): Promise<Epoch | undefined> {
  const { runtime } = deployment;
  const { number, lanes, shape } = seen.value;
  const notes = await readNotes(runtime, number, lanes);
  const { watermark, frontier } = estimateWith(notes);
  const published = await swapControl(runtime, 'epoch', seen, {
    number: number + 1,
    watermark,
    later: await laterWatermarks(deployment, seen.value, notes),
    at: runtime.now(),
    frontier: frontier.sentAt,
    givenUpTo: frontier.givenUpTo,
    lanes: lanesFor(notes, runtime.settings.tickMs),
    lanesBefore: lanes,
    shape,
    frozen: false,
  });
  return published?.value;
}

/** What was published stands, though it was worked out from fewer notes, or by another tick. */
function atLeast(estimate: Estimate, epoch: Epoch): Estimate {
  const frontier = { ...estimate.frontier, sentAt: Math.max(estimate.frontier.sentAt, epoch.frontier) };
  return { ...estimate, watermark: Math.max(estimate.watermark, epoch.watermark), frontier };
}

function report({ runtime }: Deployment, before: Ledger, { watermark, frontier }: Estimate): void {
  const now = runtime.now();
  const waitingSince = frontier.sentAt > START_OF_TIME ? frontier.sentAt : (frontier.probes[0]?.at ?? now);
  runtime.metric('WatermarkHeld', Math.max(0, now - waitingSince) / SECOND);
  if (Math.abs(watermark) < END_OF_TIME) runtime.metric('WatermarkLag', (now - watermark) / SECOND);
  if (frontier.holds.length > 0 && before.estimate.frontier.holds.length === 0) {
    runtime.log('warn', 'A batch failed, and the watermark waits for its messages', {
      messages: frontier.holds.length,
    });
  }
}

/** True if a tick could change nothing before the next scheduled run. Skipping those keeps an idle stack cheap. */
export async function isDormant(deployment: Deployment): Promise<boolean> {
  const { runtime, plan } = deployment;
  const { epoch, ledger, request } = await readControl(deployment, 'epoch', 'ledger', 'request');
  const { sealed, estimate } = ledger.value;
  const { watermark, number, lanes, shape } = epoch.value;
  const soon = runtime.now() + SCHEDULE_GAP_MS;
  // With no claim waiting, the watermark moves at the clock's pace at most, once it has caught up.
  const reach = plan.source.watermark.kind === 'manual' ? 0 : soon - estimate.frontier.sentAt;
  const awake =
    shape !== deployment.shape ||
    sealed !== number - 1 ||
    Math.max(request.value.watermark, estimate.watermark) > watermark ||
    estimate.claims.some(({ sentAt }) => sentAt <= soon) ||
    isTimerNear(deployment, epoch.value, ledger.value, reach, soon);
  return !awake && (await readNotes(runtime, number, lanes)).every(isQuiet);
}
