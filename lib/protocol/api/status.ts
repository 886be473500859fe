import { MINUTE, showDuration } from '../../model/duration.ts';
import { END_OF_TIME, isoOrNull, START_OF_TIME } from '../../model/instant.ts';
import { showShape } from '../../model/shape.ts';
import { type Deployment, within } from '../deployment.ts';
import { canFollow } from '../era.ts';
import { ShapeMismatch } from '../shape.ts';
import { sourcesOf } from '../sources/index.ts';
import type { Description, StreamStatus } from '../sources/source.ts';
import {
  type Epoch,
  isPaused,
  type Ledger,
  ledgerIn,
  readControl,
  requestIn,
  trueWatermark,
} from '../stored/control.ts';
import { readStuckKeys } from '../stored/stuck.ts';
import { SCHEDULE_GAP_MS } from '../tick/tick.ts';
import { overdueSince, type Stuck, stuckOf } from './holdups.ts';
import { readStages, type StageStatus } from './stages.ts';

/** The answer to `GET /status`. */
export interface Status {
  /** Null before there is one, and after the end. */
  readonly watermark: string | null;
  readonly ended: boolean;
  readonly policy: 'eventTime' | 'arrivalTime' | 'manual';
  /** Why the watermark is no further on, or why panes wait though it has passed them. */
  readonly heldBy:
    | 'end'
    | 'drain'
    | 'redeploy'
    | 'ticks'
    | 'retry'
    | 'backlog'
    | 'stuck'
    | 'fire'
    | 'request'
    | 'policy';
  /** The same in a sentence. */
  readonly reason: string;
  /** All that was sent up to this time is thought to have been counted. */
  readonly frontier: string | null;
  readonly lastTick: string | null;
  /** The window, combiner and options that the stored state belongs to. */
  readonly pipeline: string;
  /** Left out if there is no stream. */
  readonly stream?: StreamStatus;
  /** Ingest is paused unless this is null. It is `drained` once every window is closed, until a deploy or a resume. */
  readonly drain: 'draining' | 'drained' | null;
  /** Left out while no key is stuck. */
  readonly stuck?: Stuck;
  /** Left out unless the pipeline is a chain. */
  readonly stages?: readonly StageStatus[];
}

export async function readStatus(deployment: Deployment): Promise<Status> {
  const { epoch, ledger: stored, request } = await readControl(deployment, 'epoch', 'ledger', 'request');
  const { era } = epoch.value;
  const ledger = ledgerIn(era, stored.value);
  const watermark = trueWatermark(epoch.value);
  const listed = ledger.stuck === undefined ? [] : await readStuckKeys(deployment.runtime);
  const stuck = stuckOf(listed, deployment.runtime.now());
  const said: Description[] = [];
  for (const source of sourcesOf(deployment.runtime)) said.push(await source.describe(deployment, ledger));
  const { held } = said.find((each) => each.held) ?? {};
  const { stream } = said.find((each) => each.stream) ?? {};
  const ofWatermark = explain(deployment, epoch.value, ledger, requestIn(era, request.value).watermark, held);
  const isChain = deployment.plan.stages.length > 1 && canFollow(era, deployment.shape);
  const stages = isChain ? await readStages(deployment, epoch.value, listed, ofWatermark) : undefined;
  const isHealthy =
    ['policy', 'request', 'end'].includes(ofWatermark[0]) || (ofWatermark[0] === 'drain' && !era.drain?.done);
  const [heldBy, reason] =
    (isHealthy && (await explainPanes(within(deployment, epoch.value), ledger, stuck, stages))) ||
    ofWatermark;
  return {
    watermark: isoOrNull(watermark),
    ended: watermark >= END_OF_TIME,
    policy: deployment.plan.source.watermark.kind,
    heldBy,
    reason,
    frontier: isoOrNull(epoch.value.frontier),
    lastTick: isoOrNull(ledger.estimate.frontier.at),
    pipeline: showShape(era.shape),
    drain: era.drain?.done ? 'drained' : isPaused(epoch.value) ? 'draining' : null,
    ...(stream && { stream }),
    ...(stuck && { stuck }),
    ...(stages && { stages }),
  };
}

async function explainPanes(
  deployment: Deployment,
  ledger: Ledger,
  stuck: Stuck | undefined,
  stages: readonly StageStatus[] = [],
): Promise<[Status['heldBy'], string] | undefined> {
  if (stuck !== undefined) {
    const keys = stuck.count === 1 ? 'one key' : `${stuck.count} keys`;
    const held = stages.find(({ heldBy }) => heldBy === 'stuck');
    const others = held === undefined ? 'Other keys are not affected.' : `Stage ${held.stage} waits too.`;
    return [
      'stuck',
      `The fire function fails on ${keys}, named in "stuck". The panes are kept, and come once the code is fixed. ${others}`,
    ];
  }
  const since = await overdueSince(deployment, ledger);
  const waiting = stages.find(({ heldBy }) => heldBy === 'fire');
  if (since === undefined) return waiting && ['fire', `Stage ${waiting.stage} is held. ${waiting.reason}`];
  return [
    'fire',
    `Panes that were due at ${isoOrNull(since)} have not been made. Check the fire function's event source, throttles and log.`,
  ];
}

function explain(
  deployment: Deployment,
  epoch: Epoch,
  ledger: Ledger,
  requested: number,
  held: Description['held'],
): [Status['heldBy'], string] {
  const { frontier, lastEventSentAt } = ledger.estimate;
  const { runtime, shape, plan } = deployment;
  const { era } = epoch;
  if (era.drain?.done)
    return [
      'drain',
      'Every window is closed. Events wait for the next deploy, or for mullion drain --resume.',
    ];
  if (!canFollow(era, shape)) return ['redeploy', new ShapeMismatch(era.shape, shape).message];
  if (epoch.watermark >= END_OF_TIME && !isPaused(epoch))
    return ['end', 'The stream has ended, and any further event is late until mullion restart is run.'];
  if (frontier.at === START_OF_TIME)
    return ['ticks', 'No tick has run yet. The first comes within two minutes of the deploy.'];
  if (runtime.now() - frontier.at > SCHEDULE_GAP_MS + MINUTE) {
    return [
      'ticks',
      `No tick has finished since ${isoOrNull(frontier.at)}. Check the schedule and the watermark function's log.`,
    ];
  }
  if (era.drain !== undefined) return ['drain', 'Events wait while every open window is closed.'];
  if (isPaused(epoch)) return ['drain', 'Events are processed again from the next tick.'];
  if (held !== undefined) return held;
  if (requested > epoch.watermark)
    return ['request', 'A requested watermark waits behind the events accepted before it.'];

  const policy = plan.source.watermark;
  if (policy.kind === 'manual') return ['policy', 'It moves only by POST /watermark.'];
  const lag = showDuration(policy.lagMs);
  if (requested > START_OF_TIME && requested === epoch.watermark) {
    const next =
      policy.kind === 'arrivalTime'
        ? `send time is over ${lag} past it`
        : `an event is over ${lag} past it, or when events have stopped for ${showDuration(policy.idleMs)}`;
    return ['policy', `POST /watermark moved it here. It moves on when ${next}.`];
  }
  if (policy.kind === 'arrivalTime') return ['policy', `It follows send time, ${lag} behind.`];
  if (lastEventSentAt === START_OF_TIME)
    return ['policy', 'It waits for the first usable event. Rejected events do not move it.'];
  return epoch.frontier > lastEventSentAt + policy.idleMs
    ? [
        'policy',
        `No event has been sent since ${isoOrNull(lastEventSentAt)}, so it moves at the clock's pace.`,
      ]
    : ['policy', `It follows the newest event time, ${lag} behind, and never goes back.`];
}
