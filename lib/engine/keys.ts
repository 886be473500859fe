import { isoOrNull } from '../model/instant.ts';
import { jsonAround } from '../model/json-numbers.ts';
import { type KeyId, keyValue } from '../model/key.ts';
import type { LateRecord, WindowBounds } from '../model/records.ts';
import type { WatermarkPolicy } from '../model/watermarks.ts';
import { type Due, earliest, NOT_DUE, nextDue } from './due.ts';
import { lateJson } from './items.ts';
import { type Output, shortHash } from './output.ts';
import { boundsOf } from './panes.ts';
import { emptyKey, expiredUpTo, isEmpty, type KeyState, type Part, type Rules } from './state.ts';
import { type Firing, step } from './step.ts';

/** A contribution whose receipt is new. */
export interface Arrival {
  readonly receipt: bigint;
  readonly key: KeyId;
  readonly slice: number;
  /** Its window's start, where the rules have `givenBounds`. */
  readonly start?: number | undefined;
  readonly count: number;
  readonly acc: unknown;
  readonly late: readonly unknown[] | undefined;
}

/** Keys with open windows. */
export type Keys = Map<KeyId, KeyState>;

/** A firing of some key. Use it before asking for the next. */
export type KeyFiring = readonly [KeyId, Firing];

/** Adds one bundle that was read at `watermark`. A key first catches up with that time. */
export function* addBundle(
  rules: Rules,
  keys: Keys,
  arrivals: readonly Arrival[],
  watermark: number,
  clock: number,
): Generator<KeyFiring> {
  const bundles = new Map<KeyId, Part[]>();
  for (const { key, slice, start = slice, count, acc } of arrivals) {
    const part = { start, end: rules.assigner.endAfter(slice, slice), count, acc };
    if (bundles.get(key)?.push(part) === undefined) bundles.set(key, [part]);
  }
  for (const [key, bundle] of bundles) {
    const state = keys.get(key) ?? emptyKey();
    for (const firing of step(rules, state, [], watermark, clock, key)) yield [key, firing];
    for (const firing of step(rules, state, bundle, watermark, clock, key)) yield [key, firing];
    if (isEmpty(state)) keys.delete(key);
    else keys.set(key, state);
  }
}

/** Brings every key to a watermark and a clock reading. */
export function* advance(rules: Rules, keys: Keys, watermark: number, clock: number): Generator<KeyFiring> {
  for (const [key, state] of keys) {
    for (const firing of step(rules, state, [], watermark, clock, key)) yield [key, firing];
    if (isEmpty(state)) keys.delete(key);
  }
}

export function dueOf(rules: Rules, keys: Keys): Due {
  let due = NOT_DUE;
  for (const state of keys.values()) due = earliest(due, nextDue(rules, state));
  return due;
}

const RAISE_LAG = "Raise allowedLateness or the watermark's lag to count such events";

const LATE_ADVICE: Record<WatermarkPolicy['kind'], string> = {
  eventTime:
    `${RAISE_LAG}. If producers pause, as between uploads, ` +
    "raise eventTime's idle, after which the watermark moves on without them",
  arrivalTime: RAISE_LAG,
  manual: 'Raise allowedLateness, or wait longer before moving the watermark, to count such events',
};

/** The late queue's records for an arrival that was read at `watermark`. */
export function lateOutputs(
  rules: Rules,
  { receipt, key, slice, start, late }: Arrival,
  watermark: number,
  policy: WatermarkPolicy,
): Output[] {
  if (late === undefined) return [];
  const { assigner } = rules;
  const windows: WindowBounds[] = [];
  const expired = expiredUpTo(rules, watermark);
  for (let end = assigner.endAfter(slice, slice); end <= expired; end = assigner.endAfter(slice, end)) {
    windows.push(boundsOf(start ?? assigner.startOf(slice, end), end));
  }
  const at = isoOrNull(watermark);
  const reason =
    at === null
      ? 'late: the stream had ended'
      : `late: its window had expired, with the watermark at ${at}. ${LATE_ADVICE[policy.kind]}`;
  return late.map(lateJson).map((event, nth) => {
    const id = `${receipt.toString(36)}-${shortHash(event)}-${nth}`;
    const record: LateRecord = { id, event: null, reason, key: keyValue(key), windows };
    return { queue: 'late', id, body: jsonAround(record, 'event', event), follows: false };
  });
}
