import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Reducer } from './combiner.ts';
import { DAY, showDuration } from './duration.ts';
import { ConfigError, show } from './errors.ts';
import type { PaneContext } from './records.ts';
import type { TimeFormat } from './time/timestamp.ts';
import { earlyPart, type Trigger } from './triggers.ts';
import type { WatermarkPolicy } from './watermarks.ts';
import { showWindows, type Windows } from './windows.ts';

/** How long a receipt is kept: as long as SQS can keep a message, and so deliver it again. */
export const RECEIPT_LIFE_MS = 14 * DAY;

export type Field = string | ((event: unknown) => unknown);

export interface Source extends TimeFormat {
  readonly time?: Field | undefined;
  readonly id?: Field | undefined;
  readonly schema?: StandardSchemaV1 | undefined;
  readonly watermark: WatermarkPolicy;
  readonly repeatHorizonMs: number;
}

export interface EventStep {
  readonly kind: 'map' | 'filter' | 'flatMap' | 'withTimestamps' | 'keyBy';
  readonly fn: (event: unknown) => unknown;
}

export interface PaneStep {
  readonly kind: 'map' | 'filter' | 'flatMap';
  readonly fn: (value: unknown, context: PaneContext) => unknown;
}

export interface Windowing {
  readonly windows: Windows;
  readonly trigger: Trigger;
  readonly allowedLatenessMs: number;
  readonly accumulation: 'accumulating' | 'discarding';
}

/** One aggregation, with the steps on either side of it. */
export interface Stage {
  readonly before: readonly EventStep[];
  readonly windowing: Windowing;
  readonly reducer: Reducer;
  readonly after: readonly PaneStep[];
}

/** A finished pipeline as plain data: what every runner is given. */
export interface Plan {
  readonly source: Source;
  /** The first takes the source's events. */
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

/** Refuses a plan that would never send a pane on an endless stream. */
export function requireStreamable({ stages: [{ windowing }] }: Plan): void {
  if (windowing.windows.kind === 'global' && earlyPart(windowing.trigger) === null) {
    throw new ConfigError(
      'The global window never ends on a stream, so its default trigger would never fire. ' +
        `Add a window, as in .window(fixed('1m')), or a trigger that repeats, as in ` +
        `.window(globalWindow(), { trigger: repeatedly(afterDelay('1m')) }).`,
    );
  }
}

/** All of a plan that stored state depends on. Code with another shape must not read that state. */
export function shapeOf({ stages: [{ windowing, reducer }] }: Plan, keyGroups: number | undefined): string {
  const lateness = `allowedLateness ${showDuration(windowing.allowedLatenessMs)}`;
  const groups = keyGroups === undefined ? [] : [`keyGroups ${keyGroups}`];
  return [
    showWindows(windowing.windows),
    reducer.signature,
    windowing.accumulation,
    lateness,
    ...groups,
  ].join(', ');
}
