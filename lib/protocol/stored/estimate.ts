// Opens the watermark's estimate as format 1 stored it, when the frontier went by counting messages.
import type { Claim } from '../../engine/claims.ts';
import { NO_FRONTIER } from '../../engine/frontier.ts';
import { type Estimate, NO_ESTIMATE } from '../../engine/watermark.ts';
import { SECOND } from '../../model/duration.ts';

interface CountedEstimate {
  readonly watermark: number;
  readonly frontier: { readonly sentAt: number; readonly givenUpTo: number; readonly at: number };
  readonly claims: readonly Claim[];
  readonly lastEventSentAt: number;
}

/** That version hid a message for up to 185 s, and its ingest may run on for a while beside this one's. */
const HIDDEN_BY_FORMAT_1_MS = 215 * SECOND;

/** The old frontier stands, and holds until every message that may have been hidden behind it has come again. */
export function currentEstimate(stored: Estimate | CountedEstimate, now: number): Estimate {
  if ('careful' in stored) return stored;
  const { sentAt, givenUpTo, at } = stored.frontier;
  const reached = { sentAt, watermark: stored.watermark };
  const doubts = [{ cause: 'upgrade', sentAt, until: now + HIDDEN_BY_FORMAT_1_MS } as const];
  const frontier = { ...NO_FRONTIER, prompt: sentAt, careful: sentAt, at, newest: sentAt, givenUpTo, doubts };
  return { ...NO_ESTIMATE, ...stored, frontier, prompt: reached, careful: reached };
}
