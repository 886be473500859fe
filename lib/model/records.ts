// The messages on the three output queues.

export type Timing = 'early' | 'on_time' | 'late';

/** `[start, end)` in ISO 8601. Both are null for the global window. */
export interface WindowBounds {
  readonly start: string | null;
  readonly end: string | null;
}

export interface PaneInfo {
  /** Counts this window's panes from 0. */
  readonly index: number;
  readonly timing: Timing;
  readonly first: boolean;
  /** True if the window's expiry caused this pane. */
  readonly last: boolean;
  /** Set if a drain closed the window early. Its later events come in panes that do not replace this one. */
  readonly drained?: true;
}

/** Which key, window and firing a pane is of. */
export interface PaneContext<Key = unknown> {
  readonly key: Key;
  readonly window: WindowBounds;
  readonly pane: PaneInfo;
}

/** It is declared as a class's getter because the compiler then leaves it out of a spread, as JavaScript does. */
declare class WithPeriod {
  /**
   * A calendar window's local name, from the date on which it starts: `2026-03-29` for a day or a week, `2026-03`,
   * `2026-Q1` or `2026`. Reading it for any other window throws. A spread of the context leaves it out.
   */
  get period(): string;
}

/** What a step after the aggregation knows of its pane. */
export interface StepContext<Key = unknown> extends PaneContext<Key>, WithPeriod {}

/** One result. */
export interface Pane<Key = unknown, Value = unknown> extends PaneContext<Key> {
  /** The same on every resend. */
  readonly id: string;
  readonly value: Value;
  /** The ids of the panes that this one supersedes. Empty when discarding. */
  readonly replaces: readonly string[];
  /** The fields that have missed some of the window's events, since a redeploy added them. Absent if there are none. */
  readonly incomplete?: readonly string[];
  /** Never set: it tells a pane from a Withdrawal. */
  readonly withdrawn?: undefined;
}

/** Says that nothing takes the place of the panes in `replaces`. Sent only with `withdrawals: true`. */
export interface Withdrawal<Key = unknown> extends PaneContext<Key> {
  /** The same on every resend. */
  readonly id: string;
  readonly withdrawn: true;
  readonly replaces: readonly string[];
  readonly value?: undefined;
}

/** What a results queue holds. */
export type Result<Key, Value, Withdraws> = [Withdraws] extends [true]
  ? Pane<Key, Value> | Withdrawal<Key>
  : Pane<Key, Value>;

/** An event that came after one or more of its windows had expired. */
export interface LateRecord<Event = unknown, Key = unknown> {
  /** The same on every resend. */
  readonly id: string;
  readonly event: Event;
  readonly reason: string;
  readonly key: Key;
  /** The windows that it missed. */
  readonly windows: readonly WindowBounds[];
}

/** An event that could not be used, or a pane whose value could not be worked out. */
export interface RejectedRecord {
  /** The same on every resend. */
  readonly id: string;
  /** The event, or its text if it was not JSON. For a pane, the value before the step that failed. */
  readonly event: unknown;
  readonly reason: string;
  /** Set for a pane only. */
  readonly key?: unknown;
  /** Set for a pane only. */
  readonly window?: WindowBounds;
}

/** Stands on a queue for a record too big for SQS. The object holds the whole record as JSON. */
export interface Pointer {
  readonly id: string;
  readonly s3: { readonly bucket: string; readonly key: string };
}
