import { isFailure } from '../../engine/doubts.ts';
import { type Estimate, estimateWatermark, type Observation } from '../../engine/watermark.ts';
import { MINUTE, SECOND } from '../../model/duration.ts';
import { END_OF_TIME, START_OF_TIME } from '../../model/instant.ts';
import { showShape } from '../../model/shape.ts';
import { finishDrain } from '../change/drain.ts';
import type { Deployment } from '../deployment.ts';
import { dispatch, isTimerNear, laterWatermarks } from '../dispatch/dispatch.ts';
import { canFollow, followed } from '../era.ts';
import { sourcesOf } from '../sources/index.ts';
import {
  type Epoch,
  type Ledger,
  ledgerIn,
  readControl,
  requestIn,
  swapControl,
  type Tagged,
  trueWatermark,
  watermarkOf,
} from '../stored/control.ts';
import { closedNotes, isQuiet, lanesFor, type Note, outcomesOf, readNotes } from '../stored/notes.ts';
import { termsOf } from '../terms.ts';
import { adoptShape } from './adopt.ts';

/** Scheduled runs can be this far apart. */
export const SCHEDULE_GAP_MS = 2 * MINUTE;

/** Asks each source how far its input is committed. */
export async function observe(deployment: Deployment): Promise<Observation> {
  // Read first: all that was accepted before the request is then in what the sources look at.
  const { request } = await readControl(deployment, 'request');
  let observation: Observation = { at: deployment.runtime.now(), request: request.value };
  for (const source of sourcesOf(deployment.runtime))
    observation = { ...observation, ...(await source.observe(deployment)) };
  return observation;
}

/**
 * Publishes a watermark in a new epoch, waits for the batches of the old one, and hands what is due to the
 * fire function. If it dies at any point the next tick finishes the job, and ticks may overlap.
 */
export async function tick(deployment: Deployment, observation: Observation): Promise<void> {
  const first = await seal(deployment, observation);
  // To finish another tick's epoch publishes nothing new.
  const last = (first?.isOwn === false && (await seal(deployment, observation))) || first;
  if (first && last) report(deployment, first.before, last.estimate);
}

/** Undefined unless it is this call that seals an epoch. */
async function seal(
  deployment: Deployment,
  observation: Observation,
): Promise<{ isOwn: boolean; before: Ledger; estimate: Estimate } | undefined> {
  const { runtime } = deployment;
  const { epoch: seen, ledger: stored } = await readControl(deployment, 'epoch', 'ledger');
  const { era } = seen.value;
  const ledger = { ...stored, value: ledgerIn(era, stored.value) };
  if (!canFollow(era, deployment.shape))
    return (await adoptShape(deployment, seen, ledger.value)) ? seal(deployment, observation) : undefined;
  const observed = { ...observation, request: requestIn(era, observation.request) };
  const terms = termsOf(deployment);
  const estimateWith = (notes: readonly Note[], now?: number): Estimate =>
    estimateWatermark(ledger.value.estimate, observed, notes.flatMap(outcomesOf), terms, now);

  const closing = ledger.value.sealed + 1;
  const isOwn = seen.value.number === closing;
  const epoch = isOwn ? await publish(deployment, seen, estimateWith) : seen.value;
  if (epoch?.number !== closing + 1) return undefined;
  const notes = await closedNotes(runtime, closing, epoch.lanesBefore, runtime.settings.tickMs / 2);
  if (notes === undefined) return undefined;

  const timers = await dispatch(deployment, epoch, ledger.value, notes);
  // These notes say nothing of the time since the epoch ended, which may be long if another tick ended it.
  const fromAll = estimateWith(notes, isOwn ? observation.at : Math.min(observation.at, epoch.at));
  // What was published stands, though it was worked out from fewer notes.
  const estimate = { ...fromAll, watermark: Math.max(fromAll.watermark, trueWatermark(epoch)) };
  const sealed = await swapControl(runtime, 'ledger', ledger, { ...timers, sealed: closing, estimate });
  if (sealed && era.drain !== undefined) await finishDrain(deployment);
  return sealed && { isOwn, before: ledger.value, estimate };
}

/** Undefined if another tick published first. */
async function publish(
  deployment: Deployment,
  seen: Tagged<Epoch>,
  estimateWith: (notes: readonly Note[]) => Estimate,
): Promise<Epoch | undefined> {
  const { runtime, shape } = deployment;
  const { number, lanes, era } = seen.value;
  const before = shape.stages.map((_, stage) => watermarkOf(seen.value, stage));
  const notes = await readNotes(runtime, number, lanes);
  const { watermark, frontier, prompt, careful } = estimateWith(notes);
  const reach = Math.min(prompt.sentAt, careful.sentAt + termsOf(deployment).allowedLatenessMs);
  const published = await swapControl(runtime, 'epoch', seen, {
    number: number + 1,
    watermark: era.drain === undefined ? watermark : END_OF_TIME,
    later: await laterWatermarks(deployment, seen.value, notes),
    at: runtime.now(),
    frontier: careful.sentAt > START_OF_TIME ? Math.max(seen.value.frontier, reach) : START_OF_TIME,
    givenUpTo: frontier.givenUpTo,
    diedUpTo: frontier.diedUpTo,
    lanes: lanesFor(notes, runtime.settings.tickMs),
    lanesBefore: lanes,
    era: followed(era, shape, number + 1, before, runtime.now()),
    frozen: false,
  });
  return published?.value;
}

function report({ runtime }: Deployment, before: Ledger, { watermark, frontier, prompt }: Estimate): void {
  const now = runtime.now();
  const waitingSince = prompt.sentAt > START_OF_TIME ? prompt.sentAt : (frontier.awaited[0] ?? now);
  runtime.metric('WatermarkHeld', Math.max(0, now - waitingSince) / SECOND);
  if (Math.abs(watermark) < END_OF_TIME) runtime.metric('WatermarkLag', (now - watermark) / SECOND);
  if (frontier.doubts.some(isFailure) && !before.estimate.frontier.doubts.some(isFailure))
    runtime.log('warn', 'A batch failed, and the watermark waits for its messages');
}

/** True if a tick could change nothing before the next scheduled run. Skipping those keeps an idle stack cheap. */
export async function isDormant(deployment: Deployment): Promise<boolean> {
  const { runtime, plan } = deployment;
  const { epoch, ledger, request } = await readControl(deployment, 'epoch', 'ledger', 'request');
  const { sealed, estimate } = ledger.value;
  const { watermark, number, lanes, era } = epoch.value;
  const soon = runtime.now() + SCHEDULE_GAP_MS;
  // With no claim waiting, the watermark moves at the clock's pace at most, once it has caught up.
  const reach = plan.source.watermark.kind === 'manual' ? 0 : soon - estimate.careful.sentAt;
  const awake =
    (era.drain
      ? !era.drain.done
      : number < era.since || showShape(era.shape) !== showShape(deployment.shape)) ||
    sealed !== number - 1 ||
    Math.max(requestIn(era, request.value).watermark, estimate.watermark) > watermark ||
    estimate.claims.some(({ sentAt }) => sentAt <= soon) ||
    estimate.ahead.some(([from]) => from <= soon) ||
    isTimerNear(deployment, epoch.value, ledger.value, reach, soon);
  return !awake && (await readNotes(runtime, number, lanes)).every(isQuiet);
}
