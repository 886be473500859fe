import { START_OF_TIME } from '../model/instant.ts';
import type { WatermarkPolicy } from '../model/watermarks.ts';
import { type Claim, claimedBy, joined, type Stretch, waitingClaims } from './claims.ts';
import type { BatchOutcome, Patience } from './doubts.ts';
import { type Frontier, moveFrontier, NO_FRONTIER, type Sample } from './frontier.ts';

/** What a committed batch saw of event time. See Digest. */
export interface EventTimes {
  readonly newest: number;
  readonly newestAhead: number;
  readonly lastSentAt: number;
  /** What `newest` was at some earlier send times, so that a window need not wait for the batch's last message. */
  readonly steps?: readonly (readonly [sentAt: number, newest: number])[] | undefined;
}

/** The furthest watermark asked for by `POST /watermark`, and when. */
export interface WatermarkRequest {
  readonly watermark: number;
  readonly at: number;
}

export interface Observation extends Sample {
  /** As it stood before the sample was taken. */
  readonly request: WatermarkRequest;
  /** The send time up to which sources besides the input queue are committed, if there are any. */
  readonly others?: number | undefined;
}

export interface Estimate {
  /** The one to publish. */
  readonly watermark: number;
  /** The input queue's. */
  readonly frontier: Frontier;
  /** The watermark at the prompt frontier of all sources, and at the careful one. */
  readonly prompt: Claim;
  readonly careful: Claim;
  readonly claims: readonly Claim[];
  readonly ahead: readonly Stretch[];
  readonly requests: readonly Claim[];
  readonly lastEventSentAt: number;
}

/** What an estimate depends on, besides what is seen. */
export interface Terms extends Patience {
  readonly policy: WatermarkPolicy;
  /** The least of any window that takes events from the source. */
  readonly allowedLatenessMs: number;
}

const NO_CLAIM: Claim = { sentAt: START_OF_TIME, watermark: START_OF_TIME };

export const NO_ESTIMATE: Estimate = {
  watermark: START_OF_TIME,
  frontier: NO_FRONTIER,
  prompt: NO_CLAIM,
  careful: NO_CLAIM,
  claims: [],
  ahead: [],
  requests: [],
  lastEventSentAt: START_OF_TIME,
};

type Said = Pick<Estimate, 'claims' | 'ahead' | 'lastEventSentAt'>;
type TimedBatch = BatchOutcome & { readonly times?: EventTimes | undefined };

/**
 * The next watermark, from the batches that opened before `now`. It follows the prompt frontier, but lets no window
 * expire before the careful one has ended it. So a batch that Lambda drops costs a late pane at most.
 */
export function estimateWatermark(
  before: Estimate,
  observation: Observation,
  batches: readonly TimedBatch[],
  terms: Terms,
  now = observation.at,
): Estimate {
  const frontier = moveFrontier(before.frontier, observation, batches, terms, now);
  // What other sources committed after `now` is in batches that are yet to be read.
  const { others = Infinity, request } = observation;
  const limit = observation.at > now && others < Infinity ? before.prompt.sentAt : others;
  const said = saidBy(before, batches, terms.policy);

  // Nothing undoes a request, so it waits for the careful frontier, and for `depthLag` if that is longer.
  const sentAt = request.at + Math.max(0, terms.depthLagMs - terms.redeliveryWaitMs);
  const requests = [
    ...before.requests,
    { sentAt: Math.max(sentAt, observation.at), watermark: request.watermark },
  ];
  const requested = claimedBy(requests, Math.min(frontier.careful, limit), START_OF_TIME);
  const reach = (from: Claim, to: number): Claim =>
    advance(from, Math.max(from.sentAt, Math.min(to, limit)), requested, said, terms.policy);
  const [prompt, careful] = [reach(before.prompt, frontier.prompt), reach(before.careful, frontier.careful)];
  const bounded =
    careful.watermark > START_OF_TIME ? careful.watermark + terms.allowedLatenessMs : START_OF_TIME;
  return {
    watermark: Math.max(before.watermark, Math.min(prompt.watermark, bounded)),
    frontier,
    prompt,
    careful,
    claims: waitingClaims(said.claims, careful.watermark),
    ahead: said.ahead.filter(([, to]) => to > careful.sentAt),
    requests: waitingClaims(requests, careful.watermark),
    lastEventSentAt: said.lastEventSentAt,
  };
}

function saidBy(before: Said, batches: readonly TimedBatch[], policy: WatermarkPolicy): Said {
  const [claims, ahead] = [[...before.claims], [...before.ahead]];
  let { lastEventSentAt } = before;
  for (const { times } of batches) {
    if (times === undefined) continue;
    const { newest, newestAhead, lastSentAt, steps = [] } = times;
    lastEventSentAt = Math.max(lastEventSentAt, lastSentAt);
    if (policy.kind !== 'eventTime') continue;
    // An event from the future has no say until its time has come.
    for (const [sentAt, time] of [...steps, [lastSentAt, newest] as const])
      claims.push({ sentAt: Math.max(sentAt, time), watermark: time - policy.lagMs });
    if (newestAhead > START_OF_TIME) ahead.push([newestAhead, newestAhead]);
  }
  return { claims, ahead: joined(ahead), lastEventSentAt };
}

/** The watermark once a frontier has moved on to `sentAt`. Nothing that was sent after that has a say in it. */
function advance(from: Claim, sentAt: number, requested: number, said: Said, policy: WatermarkPolicy): Claim {
  let watermark = claimedBy(said.claims, sentAt, Math.max(from.watermark, requested));
  if (policy.kind === 'arrivalTime') watermark = Math.max(watermark, sentAt - policy.lagMs);
  if (policy.kind !== 'eventTime') return { sentAt, watermark };
  for (const [first, last] of said.ahead)
    if (first <= sentAt) watermark = Math.max(watermark, Math.min(last, sentAt) - policy.lagMs);
  if (watermark > START_OF_TIME && said.lastEventSentAt > START_OF_TIME) {
    const silence = sentAt - Math.max(from.sentAt, said.lastEventSentAt + policy.idleMs);
    watermark = Math.max(watermark, Math.min(watermark + silence, sentAt - policy.lagMs));
  }
  return { sentAt, watermark };
}
