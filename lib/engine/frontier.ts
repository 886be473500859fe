// How far the input queue has been read. SQS cannot say, so this goes by what comes out of it, and when.
import { MINUTE, SECOND } from '../model/duration.ts';
import { START_OF_TIME } from '../model/instant.ts';
import {
  type BatchOutcome,
  type Doubt,
  doubtsOf,
  doubtsOfDrops,
  hiddenMs,
  type Patience,
  SLOW_MS,
  tidied,
} from './doubts.ts';

/** One look at the input queue. Unless it was empty, a heartbeat was then sent through it. */
export interface Sample {
  readonly at: number;
  /** Its count, where that is exact. */
  readonly depth?: number | undefined;
}

/** All that the watermark needs of a source: the send times up to which its input is committed. */
export interface Reach {
  /** True unless Lambda has dropped a batch. */
  readonly prompt: number;
  /** True even then. */
  readonly careful: number;
}

export interface Frontier extends Reach {
  /** When the queue was last looked at. */
  readonly at: number;
  /** When something last came out of it, or it was empty. */
  readonly heardAt: number;
  /** The send times of the newest message to have come out, and of the newest that was no heartbeat. */
  readonly newest: number;
  readonly newestEvent: number;
  /** The longest that a message has lately taken to come out. */
  readonly transitMs: number;
  /** The heartbeats that are on their way, and the newest that is not. */
  readonly awaited: readonly number[];
  readonly newestBeat: number;
  readonly doubts: readonly Doubt[];
  /** For how long something has kept failing while the rest went well. */
  readonly failingMs: number;
  /** The longest that a message has meanwhile taken to be committed at a later delivery. */
  readonly sortedInMs?: number;
  /** Messages sent up to this time have been waited for as long as they will be. */
  readonly givenUpTo: number;
  /** Messages sent after this time have been in no batch that died. */
  readonly diedUpTo: number;
}

export const NO_FRONTIER: Frontier = {
  prompt: START_OF_TIME,
  careful: START_OF_TIME,
  at: START_OF_TIME,
  heardAt: START_OF_TIME,
  newest: START_OF_TIME,
  newestEvent: START_OF_TIME,
  transitMs: 0,
  awaited: [],
  newestBeat: START_OF_TIME,
  doubts: [],
  failingMs: 0,
  givenUpTo: START_OF_TIME,
  diedUpTo: START_OF_TIME,
};

/** For a cold start, and for the next message to be a little slower than any so far. */
const MARGIN_MS = 2 * SECOND;
/** Each batch leaves a long transit this share of its weight as a guide to the next. */
const REMEMBERED = 0.97;
/** The next batch may be kept this many times as far past its window as any has lately been. */
const OVERRUNS = 4;
/** Scheduled runs can be two minutes apart. A longer gap is an outage. */
const OUTAGE_MS = 2.5 * MINUTE;
/** In this time ingest tells a few messages that kill it from the others in their batches, and commits those. */
const SORTING_OUT_MS = 4 * MINUTE;
const MAX_AWAITED = 32;

/** Moves the frontier on a new sample. `outcomes` are of the batches that opened since the last call and before `now`. */
export function moveFrontier(
  before: Frontier,
  sample: Sample,
  outcomes: readonly BatchOutcome[],
  patience: Patience,
  now = sample.at,
): Frontier {
  const batches = outcomes.filter(({ messages }) => messages.length > 0);
  const emptyAt = sample.depth === 0 && sample.at <= now ? sample.at : START_OF_TIME;
  const heard = listen(before, sample, batches, patience);
  const shown = batches.flatMap((batch) => doubtsOf(batch, patience));
  const raised = [
    ...shown,
    ...doubtsOfDrops(shown, patience),
    ...doubtsOfGaps(before, batches, patience),
    ...doubtsOfCount(before, heard, sample, patience),
  ];
  const endured = endure(before, heard, batches, raised, patience);
  const { givenUpTo } = endured;
  const awaited = heard.awaited.filter((beat) => beat > Math.max(givenUpTo, emptyAt));

  // A heartbeat that is overdue is in a backlog, which may have begun before it was sent.
  const beats = awaited.map((beat) => (now - beat > SLOW_MS ? Math.min(beat, before.prompt) : beat));
  // All that became visible up to this time has come out.
  const flow = Math.min(flowOf(heard, now, patience), ...beats);
  const carefulFlow = flow - patience.redeliveryWaitMs;
  const doubts = tidied(
    [...before.doubts, ...raised].filter(({ sentAt, until }) => until > carefulFlow && sentAt >= emptyAt),
  );
  const reach = (from: number, upTo: number, holding: readonly Doubt[]): number =>
    Math.max(from, emptyAt, Math.min(upTo, ...holding.map(({ sentAt }) => Math.max(sentAt, givenUpTo))));
  const pressing = doubts.filter(({ cause, until }) => until > flow && cause !== 'gap');
  const prompt = reach(before.prompt, flow, pressing);
  const careful = reach(before.careful, carefulFlow, doubts);
  return { ...heard, ...endured, prompt, careful, awaited, doubts };
}

/** Takes in what has come out of the queue, whatever then became of it. */
function listen(
  before: Frontier,
  { at, depth }: Sample,
  batches: readonly BatchOutcome[],
  { keptMs, windowMs }: Patience,
): Frontier {
  let { newest, newestEvent, newestBeat, diedUpTo } = before;
  let transitMs = Math.floor(windowMs + (before.transitMs - windowMs) * REMEMBERED ** batches.length);
  // A tick that overlaps this one may have heard its heartbeat already.
  const awaited = new Set(depth === 0 || at <= newestBeat ? before.awaited : [...before.awaited, at]);
  for (const { state, openedAt, messages } of batches) {
    for (const { sentAt, deliveries, beat } of messages) {
      newest = Math.max(newest, sentAt);
      if (deliveries === 1) transitMs = Math.max(transitMs, Math.min(openedAt - sentAt, keptMs));
      if (beat === undefined) {
        newestEvent = Math.max(newestEvent, sentAt);
        if (state === 'lost') diedUpTo = Math.max(diedUpTo, sentAt);
      } else {
        awaited.delete(beat);
        // A producer can put any time in a message.
        newestBeat = Math.max(newestBeat, Math.min(beat, sentAt + SLOW_MS));
      }
    }
  }
  return {
    ...before,
    at: Math.max(before.at, at),
    heardAt: batches.reduce(
      (last, { openedAt }) => Math.max(last, openedAt),
      depth === 0 ? at : before.heardAt,
    ),
    newest,
    newestEvent,
    transitMs,
    awaited: [...awaited].sort((a, b) => a - b).slice(0, MAX_AWAITED),
    newestBeat,
    diedUpTo,
  };
}

/**
 * A message that has come out shows that older ones had been taken, but another poller may still be keeping
 * them. While events flow, that lasts a batch window, and more if Lambda has lately overrun one. When they
 * stop, it may last for all of `keptMs`.
 */
function flowOf(heard: Frontier, at: number, patience: Patience): number {
  const { newest, newestEvent, transitMs, heardAt } = heard;
  const { windowMs, keptMs, redeliveryWaitMs } = patience;
  // Since the last batch came out, Lambda may have dropped all that it was keeping. Only the wait covers those.
  const now = Math.min(at, heardAt + redeliveryWaitMs);
  const busy = Math.min(
    newestEvent - windowMs,
    now - windowMs - OVERRUNS * Math.max(0, transitMs - windowMs) - MARGIN_MS,
  );
  return Math.max(busy, Math.min(newest, now - keptMs));
}

/** While nothing came out, Lambda or ingest may have been dropping everything, again and again. */
function doubtsOfGaps(before: Frontier, batches: readonly BatchOutcome[], patience: Patience): Doubt[] {
  const { windowMs, keptMs, redeliveryWaitMs } = patience;
  if (keptMs === 0) return [];
  const times = [before.heardAt, ...batches.map(({ openedAt }) => openedAt)].sort((a, b) => a - b);
  return times.slice(1).flatMap((at, index) => {
    const last = times[index] as number;
    // A new stack knows nothing yet of how Lambda treats its queue.
    const gapMs = last === START_OF_TIME ? OUTAGE_MS : at - last;
    if (gapMs <= Math.max(before.transitMs, windowMs) + 2 * windowMs) return [];
    const until = at + hiddenMs(gapMs, patience);
    const sentAt = before.prompt;
    if (gapMs > OUTAGE_MS) return { cause: 'outage', sentAt, until };
    // An idle stack's heartbeats leave such gaps too, so they hold only the careful frontier, for one redelivery.
    return { cause: 'gap', sentAt, until: Math.max(at, until + windowMs - redeliveryWaitMs) };
  });
}

/** An exact count can show messages that stay in the queue while heartbeats pass them. */
function doubtsOfCount(
  before: Frontier,
  heard: Frontier,
  { at, depth = 0 }: Sample,
  patience: Patience,
): Doubt[] {
  const isSilent = before.at > Math.max(START_OF_TIME, heard.newestEvent + patience.keptMs);
  const isOvertaken = before.awaited.length > 0 && heard.awaited.length === 1;
  return depth > 0 && isSilent && isOvertaken
    ? [{ cause: 'count', sentAt: before.prompt, until: at + patience.visibilityMs }]
    : [];
}

/**
 * Patience is used up while something keeps failing and the rest goes well. It is the same for all such messages,
 * so any number of them hold the frontier for `maxHold` in all. An outage or a backlog gives it back.
 */
function endure(
  before: Frontier,
  { at, newest, awaited }: Frontier,
  batches: readonly BatchOutcome[],
  raised: readonly Doubt[],
  { maxHoldMs }: Patience,
): Pick<Frontier, 'failingMs' | 'sortedInMs' | 'givenUpTo'> {
  // A long `redeliveryWait` keeps a doubt well after the failure is over.
  const recent = [...before.doubts, ...raised].filter(({ until }) => until > at - MINUTE);
  // Messages that an outage or a drain has turned away are in the count too, and are not to blame.
  const isCountExplained = recent.some(({ cause }) => cause === 'unavailable');
  const isFailing =
    recent.some(({ cause }) => cause === 'lost' || (cause === 'count' && !isCountExplained)) ||
    awaited.some((beat) => beat < newest - SLOW_MS);
  const isHealthy =
    at - newest < OUTAGE_MS &&
    !raised.some(({ cause }) => cause === 'unavailable' || cause === 'backlog' || cause === 'outage');
  const elapsedMs = before.at === START_OF_TIME ? 0 : at - before.at;
  const spentMs = Math.max(0, before.failingMs + (isHealthy ? elapsedMs : -elapsedMs));
  const failingMs = isFailing ? Math.min(spentMs, maxHoldMs) : 0;
  const givesUp = isHealthy && failingMs === maxHoldMs;
  // The more killers there are, the longer their batch-mates take, and the further back the frontier then trails.
  const sortedInMs = isFailing ? batches.reduce(slowestRetry, before.sortedInMs ?? 0) : 0;
  const trailMs = Math.max(SORTING_OUT_MS, Math.min(2 * sortedInMs, maxHoldMs));
  const givenUpTo = Math.max(before.givenUpTo, givesUp ? newest - trailMs : START_OF_TIME);
  return { failingMs, sortedInMs, givenUpTo };
}

function slowestRetry(slowestMs: number, { state, at, messages }: BatchOutcome): number {
  const retried = state === 'committed' ? messages.filter(({ deliveries }) => deliveries > 1) : [];
  return Math.max(slowestMs, ...retried.map(({ sentAt }) => at - sentAt));
}
