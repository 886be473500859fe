// What ingest's batches show of old messages that may still be in the input queue.
import { MINUTE, SECOND } from '../model/duration.ts';

/** An input message, as far as the frontier cares. */
export interface MessageMark {
  readonly sentAt: number;
  /** How many times SQS has handed it out. */
  readonly deliveries: number;
  /** For a heartbeat, the time of the tick that sent it. */
  readonly beat?: number | undefined;
}

/** What became of a batch. It is `unavailable` if AWS failed it, and `lost` if it died or was itself at fault. */
export interface BatchOutcome {
  readonly state: 'open' | 'committed' | 'unavailable' | 'lost';
  readonly openedAt: number;
  /** When it came to this state. */
  readonly at: number;
  readonly messages: readonly MessageMark[];
}

/** How the input queue is set up, and how long to wait for it. */
export interface Patience {
  readonly visibilityMs: number;
  readonly windowMs: number;
  /** The longest that Lambda keeps a message from ingest when nothing is wrong. Zero where there is no Lambda. */
  readonly keptMs: number;
  readonly redeliveryWaitMs: number;
  readonly maxHoldMs: number;
  readonly depthLagMs: number;
}

/** Messages sent after `sentAt` may become visible in the queue as late as `until`. */
export interface Doubt {
  /**
   * A batch is `open`, `unavailable` or `lost`. Old messages have come out: of a `backlog`, or `again`. There was
   * a `gap` in which none came out, or an `outage`. An exact `count` shows messages that do not come out.
   * Or there has been an `upgrade` from a version that hid messages for longer.
   */
  readonly cause:
    | Exclude<BatchOutcome['state'], 'committed'>
    | 'backlog'
    | 'again'
    | 'gap'
    | 'outage'
    | 'count'
    | 'upgrade';
  readonly sentAt: number;
  readonly until: number;
}

/** A first delivery that takes longer than this has waited in a backlog. */
export const SLOW_MS = 25 * SECOND;

const LONGEST_HIDDEN_MS = 3 * MINUTE;
const MAX_DOUBTS = 32;

/**
 * The longest that a message of some age stays hidden after a failure. Ingest keeps to this when it backs off.
 * It grows so that an outage must last more than a day to use up the deliveries that SQS allows.
 */
export function hiddenMs(ageMs: number, { visibilityMs }: Pick<Patience, 'visibilityMs'>): number {
  return Math.max(visibilityMs, Math.min(Math.ceil(ageMs / 16), LONGEST_HIDDEN_MS));
}

export function doubtsOf({ state, openedAt, at, messages }: BatchOutcome, patience: Patience): Doubt[] {
  const { visibilityMs, windowMs, depthLagMs } = patience;
  const doubts: Doubt[] = [];
  for (const { sentAt, deliveries, beat } of messages) {
    const age = openedAt - sentAt;
    if (state !== 'committed' && beat === undefined)
      doubts.push({ cause: state, sentAt: sentAt - 1, until: at + hiddenMs(at - sentAt, patience) });
    if (deliveries === 1 && age <= SLOW_MS) continue;
    // Where one old message came from there may be more. SQS keeps no order, so they may be older still.
    const overdue = Math.max(0, age - (deliveries === 1 ? SLOW_MS : visibilityMs + windowMs));
    const more = Math.max(Math.min(overdue, depthLagMs), deliveries > 2 ? hiddenMs(age, patience) : 0);
    const cause = deliveries === 1 ? 'backlog' : 'again';
    doubts.push({ cause, sentAt: sentAt - 1 - overdue, until: openedAt - windowMs + more });
  }
  return doubts;
}

/**
 * A message that comes again shows that Lambda may be dropping batches. So older ones, back to a redelivery before
 * it, are each given the time to come a third time.
 */
export function doubtsOfDrops(doubts: readonly Doubt[], { visibilityMs, windowMs }: Patience): Doubt[] {
  const steps = Array.from({ length: Math.ceil(visibilityMs / windowMs) }, (_, n) => (n + 1) * windowMs);
  return tidied(doubts.filter(({ cause }) => cause === 'again')).flatMap(({ cause, sentAt, until }) =>
    steps.map((ms) => ({ cause, sentAt: sentAt - ms, until: until - ms })),
  );
}

export function isFailure({ cause }: Doubt): boolean {
  return cause === 'lost' || cause === 'unavailable';
}

/** Oldest first, without those that another of the same cause covers. If many are left, neighbours join. */
export function tidied(doubts: readonly Doubt[]): Doubt[] {
  for (let slackMs = 0; ; slackMs = 2 * slackMs + SECOND) {
    const kept: Doubt[] = [];
    for (const doubt of [...doubts].sort((a, b) => a.sentAt - b.sentAt)) {
      const place = kept.findLastIndex(({ cause }) => cause === doubt.cause);
      const older = kept[place];
      if (older === undefined || (doubt.until > older.until && doubt.sentAt > older.sentAt + slackMs))
        kept.push(doubt);
      else kept[place] = { ...older, until: Math.max(older.until, doubt.until) };
    }
    if (kept.length <= MAX_DOUBTS) return kept;
  }
}

/** The few marks of a batch that say all that the rest would: its heartbeats, its newest, and its oldest of each kind. */
export function telling(messages: readonly MessageMark[]): MessageMark[] {
  const kept = new Map<string, MessageMark>();
  const keep = (name: string, mark: MessageMark, sign: number): void => {
    if (sign * (mark.sentAt - (kept.get(name)?.sentAt ?? -sign * Infinity)) > 0) kept.set(name, mark);
  };
  for (const mark of messages) {
    if (mark.beat !== undefined) kept.set(`beat ${mark.beat}`, mark);
    else {
      keep('newest', mark, 1);
      keep(mark.deliveries === 1 ? 'first' : mark.deliveries === 2 ? 'second' : 'later', mark, -1);
    }
  }
  return [...new Set(kept.values())];
}
