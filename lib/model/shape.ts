import { fieldsOf } from './combiners/layout.ts';
import { showDuration } from './duration.ts';
import type { Plan, Windowing } from './plan.ts';
import { showWindows, type Windows } from './windows.ts';

/** What one stage's stored state depends on. */
export interface StageShape {
  /** As `showWindows` gives them. */
  readonly windows: string;
  /** The reducer's signature. */
  readonly combiner: string;
  readonly accumulation: Windowing['accumulation'];
  readonly allowedLatenessMs: number;
}

/** All of a pipeline that stored state depends on, as plain data. It is part of the table's format. */
export interface Shape {
  readonly stages: readonly StageShape[];
  readonly keyGroups?: number | undefined;
  /** The first stage's windows, unless they depend on a function. Receipts are made from their slices. */
  readonly windows?: Windows | undefined;
}

export function shapeOf({ stages }: Plan, keyGroups: number | undefined): Shape {
  const { windows } = stages[0].windowing;
  return {
    windows: Object.values(windows).some((option) => typeof option === 'function') ? undefined : windows,
    stages: stages.map(({ windowing, reducer }) => ({
      windows: windowing.kept ? 'the same windows' : showWindows(windowing.windows),
      combiner: reducer.signature,
      accumulation: windowing.accumulation,
      allowedLatenessMs: windowing.allowedLatenessMs,
    })),
    keyGroups,
  };
}

export function showShape({ stages, keyGroups }: Shape): string {
  const shown = stages.map(
    ({ windows, combiner, accumulation, allowedLatenessMs }) =>
      `${windows}, ${combiner}, ${accumulation}, allowedLateness ${showDuration(allowedLatenessMs)}`,
  );
  return `${shown.join('; then ')}${keyGroups === undefined ? '' : `, keyGroups ${keyGroups}`}`;
}

/** What keeps code of one shape from carrying on over the open windows of another. Empty if nothing does. */
export function conflicts(stored: Shape, next: Shape): string[] {
  const found = stored.keyGroups === next.keyGroups ? [] : ['keyGroups'];
  if (stored.stages.length !== next.stages.length) return ['the number of stages', ...found];
  const ofStages = stored.stages.flatMap((stage, index) =>
    stageConflicts(stage, next.stages[index] as StageShape).map((what) =>
      stored.stages.length > 1 ? `${what} of stage ${index + 1}` : what,
    ),
  );
  return [...ofStages, ...found];
}

function stageConflicts(stored: StageShape, next: StageShape): string[] {
  return [
    ...(stored.windows === next.windows ? [] : ['the window']),
    ...combinerConflicts(stored.combiner, next.combiner),
    ...(stored.accumulation === next.accumulation ? [] : ['the accumulation']),
  ];
}

function combinerConflicts(stored: string, next: string): string[] {
  if (stored === next) return [];
  const [before, after] = [fieldsOf(stored), fieldsOf(next)];
  if (before === undefined || after === undefined) return ['the combiner'];
  return [...after]
    .filter(([name, signature]) => (before.get(name) ?? signature) !== signature)
    .map(([name]) => `the combiner of the field ${JSON.stringify(name)}`);
}

/** The message that refuses a change. The shapes come last, since CloudFormation may cut a long one short. */
export function refusalOf(stored: Shape, next: Shape, fix: string): string {
  return (
    `A change to ${conflicts(stored, next).join(' and ')} cannot be made while windows are open. ${fix} ` +
    `The stored state is for ${showShape(stored)}, but the new code is for ${showShape(next)}.`
  );
}
