// What events and requests say of the watermark, kept until the frontier reaches the time at which they said it.
import { MINUTE, SECOND } from '../model/duration.ts';

/** A watermark that holds once the frontier reaches `sentAt`. */
export interface Claim {
  readonly sentAt: number;
  readonly watermark: number;
}

/** Event times that were far in the future when they were sent, with no more than a minute between two. */
export type Stretch = readonly [from: number, to: number];

const MAX_KEPT = 96;

/** Keeps the last item of each second, or of as long a step as leaves few enough. That can only delay a watermark. */
export function thinned<Item>(items: readonly Item[], timeOf: (item: Item) => number, most: number): Item[] {
  for (let stepMs = SECOND; ; stepMs *= 2) {
    const kept = new Map(items.map((item) => [Math.floor(timeOf(item) / stepMs), item]));
    if (kept.size <= most) return [...kept.values()];
  }
}

/** The claims that could yet raise a watermark, rising in both fields. */
export function waitingClaims(claims: readonly Claim[], watermark: number): Claim[] {
  const waiting: Claim[] = [];
  for (const claim of [...claims].sort((a, b) => a.sentAt - b.sentAt))
    if (claim.watermark > (waiting.at(-1)?.watermark ?? watermark)) waiting.push(claim);
  return waiting.length > MAX_KEPT ? thinned(waiting, ({ sentAt }) => sentAt, MAX_KEPT) : waiting;
}

/** The furthest watermark that is claimed by a send time. */
export function claimedBy(claims: readonly Claim[], frontier: number, atLeast: number): number {
  return claims.reduce(
    (most, { sentAt, watermark }) => (sentAt <= frontier ? Math.max(most, watermark) : most),
    atLeast,
  );
}

/** A fast clock's times join into one stretch, however far ahead it is and however often it speaks. */
export function joined(stretches: readonly Stretch[]): Stretch[] {
  const kept: Stretch[] = [];
  for (const [from, to] of [...stretches].sort((a, b) => a[0] - b[0])) {
    const last = kept.at(-1);
    if (last === undefined || from > last[1] + MINUTE) kept.push([from, to]);
    else kept[kept.length - 1] = [last[0], Math.max(last[1], to)];
  }
  return thinned(kept, ([from]) => from, MAX_KEPT);
}
