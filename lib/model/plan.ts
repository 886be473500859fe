import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Reducer } from './combiner.ts';
import { DAY, MINUTE } from './duration.ts';
import { ConfigError, show } from './errors.ts';
import type { StepContext } from './records.ts';
import type { TimeFormat } from './time/timestamp.ts';
import { earlyPart, type Trigger } from './triggers.ts';
import type { WatermarkPolicy } from './watermarks.ts';
import type { Windows } from './windows.ts';

/** How long a receipt is kept at the least: as long as SQS can keep a message, and so deliver it again. */
export const RECEIPT_LIFE_MS = 14 * DAY;

export const DEFAULT_REPEAT_HORIZON_MS = 10 * MINUTE;

export type Field = string | ((event: unknown) => unknown);

export interface Source extends TimeFormat {
  readonly time?: Field | undefined;
  readonly id?: Field | undefined;
  readonly schema?: StandardSchemaV1 | undefined;
  readonly unwrap?: ((body: unknown) => unknown) | undefined;
  /** False leaves SNS and EventBridge envelopes shut. */
  readonly envelopes?: boolean | undefined;
  readonly watermark: WatermarkPolicy;
  readonly repeatHorizonMs: number;
}

export interface UserStep {
  readonly kind: 'map' | 'filter' | 'flatMap' | 'withTimestamps' | 'keyBy';
  readonly fn: (event: unknown) => unknown;
}

/** A fork sends each event down all of its branches, which are the sides of a join. */
export type EventStep =
  UserStep | { readonly kind: 'fork'; readonly branches: readonly (readonly EventStep[])[] };

export interface PaneStep {
  readonly kind: 'map' | 'filter' | 'flatMap';
  readonly fn: (value: unknown, context: StepContext) => unknown;
}

export interface Windowing {
  readonly windows: Windows;
  /** True if `windows` are an earlier stage's, and each value stays in the window of its pane. */
  readonly kept?: boolean | undefined;
  readonly trigger: Trigger;
  readonly allowedLatenessMs: number;
  readonly accumulation: 'accumulating' | 'discarding';
  /** How long after a window with events the key's empty windows fire too. */
  readonly fillMs?: number | undefined;
  /** Only the last stage's counts: between stages, panes are always withdrawn. */
  readonly withdrawals?: boolean | undefined;
}

/** One aggregation, with the steps on either side of it. */
export interface Stage {
  /** In a later stage, gives a value its key ahead of `before`. Without it, the pane's key is kept. */
  readonly rekey?: PaneStep['fn'];
  readonly before: readonly EventStep[];
  readonly windowing: Windowing;
  /** In a later stage, a FedReducer. */
  readonly reducer: Reducer;
  readonly after: readonly PaneStep[];
}

/** A finished pipeline as plain data: what every runner is given. */
export interface Plan {
  readonly source: Source;
  /** The first takes the source's events, and each of the others the panes of the one before. */
  readonly stages: readonly [Stage, ...Stage[]];
}

/** The plan of what a user passed as a pipeline. Goes by shape, since it may come from another bundle. */
export function planOf(pipeline: unknown): Plan {
  const { plan, keyBy } = (pipeline ?? {}) as { plan?: Plan; keyBy?: unknown };
  if (plan?.stages !== undefined) return plan;
  throw new ConfigError(
    typeof keyBy === 'function'
      ? 'The pipeline has no aggregation. End it with .combine(…) or .groupByKey().'
      : `Expected a pipeline, but got ${show(pipeline)}. Write: export default events(…).combine(…)`,
  );
}

/** Whether any of the steps is of this kind, in any branch. */
export function hasStep(steps: readonly EventStep[], kind: UserStep['kind']): boolean {
  return steps.some((step) =>
    step.kind === 'fork' ? step.branches.some((branch) => hasStep(branch, kind)) : step.kind === kind,
  );
}

/** Whether the last of these stages can have any key but null. */
export function isKeyed(stages: readonly Stage[]): boolean {
  return stages.some(({ rekey, before }) => rekey !== undefined || hasStep(before, 'keyBy'));
}

/** Refuses a plan that would never send a pane on an endless stream. */
export function requireStreamable({ stages }: Plan): void {
  if (stages.some(({ windowing }) => windowing.windows.kind === 'global' && !earlyPart(windowing.trigger))) {
    throw new ConfigError(
      'The global window never ends on a stream, so its default trigger would never fire. ' +
        `Add a window, as in .window(fixed('1m')), or a trigger that repeats, as in ` +
        `.window(globalWindow(), { trigger: repeatedly(afterDelay('1m')) }).`,
    );
  }
}
