import type { Runtime } from '../aws/runtime.ts';
import type { ReadListener } from '../engine/digest.ts';
import type { Feed } from '../engine/feed.ts';
import type { Output } from '../engine/output.ts';
import { type Rules, rulesOf, type WindowState } from '../engine/state.ts';
import type { Firing } from '../engine/step.ts';
import { Fingerprint } from '../model/fingerprint.ts';
import type { KeyId } from '../model/key.ts';
import type { Plan, Stage } from '../model/plan.ts';
import { type Shape, shapeOf } from '../model/shape.ts';
import { type Era, firstEra, latenessIn } from './era.ts';
import { requireShape } from './shape.ts';

/** Lets a local host see what the queues do not show. */
export interface Observer {
  readonly read?: ReadListener;
  /** Fire has left work for the next tick. */
  deferred?(): void;
  /** Fire has committed these firings, at the deployment's stage. */
  fired?(deployment: Deployment, firings: readonly Fired[]): void;
}

/** A firing, and what came of it. */
export interface Fired {
  readonly key: KeyId;
  /** It has no accumulator. */
  readonly firing: Firing;
  /** Whether its window has no events, or none that have not been withdrawn. */
  readonly isEmpty: boolean;
  /** The panes that it would take the place of. */
  readonly replaced: WindowState['sent'];
  /** Its messages, as if its stage were the last. */
  readonly outputs: readonly Output[];
  readonly feeds: readonly Feed[];
}

/** One pipeline, running somewhere. */
export interface Deployment {
  readonly plan: Plan;
  /** The aggregation whose rows this reads and writes. */
  readonly stage: Stage;
  /** Its place among the plan's stages, from 0. */
  readonly index: number;
  readonly runtime: Runtime;
  readonly observer: Observer | undefined;
  readonly rules: Rules;
  /** That of this code. */
  readonly shape: Shape;
  /** The table's, as it was in epoch `eraReadIn`. Only `within` makes these true. */
  readonly era: Era;
  readonly eraReadIn: number;
}

/** All that it takes to read and write the control rows. A deploy has this, and no pipeline. */
export type Client = Pick<Deployment, 'runtime' | 'shape'>;

export function deploy(plan: Plan, runtime: Runtime, observer?: Observer): Deployment {
  const shape = shapeOf(plan, runtime.settings.keyGroups);
  const [stage] = plan.stages;
  const rules = rulesOf(stage.windowing, stage.reducer);
  return {
    plan,
    stage,
    index: 0,
    runtime,
    observer,
    rules,
    shape,
    era: firstEra(shape),
    eraReadIn: Infinity,
  };
}

/** The same pipeline, at another of its stages. */
export function atStage(deployment: Deployment, index: number): Deployment {
  if (index === deployment.index) return deployment;
  const stage = deployment.plan.stages[index] as Stage;
  const moved = { ...deployment, stage, index, rules: rulesOf(stage.windowing, stage.reducer) };
  return { ...moved, rules: rulesIn(moved, moved.eraReadIn) };
}

/** The same code, going by what an epoch says of the table. Throws a ShapeMismatch if it cannot. */
export function within(
  deployment: Deployment,
  { era, number }: { readonly era: Era; readonly number: number },
): Deployment {
  requireShape(deployment.shape, era);
  const placed = { ...deployment, era, eraReadIn: number };
  return { ...placed, rules: rulesIn(placed, number) };
}

/** The stage's rules, with the lateness that was published in an epoch. */
export function rulesIn({ rules, era, index }: Deployment, epoch: number): Rules {
  const { allowedLatenessMs, closedUpTo } = latenessIn(era, index, epoch);
  return { ...rules, allowedLatenessMs, closedUpTo };
}

export function isLastStage({ plan, index }: Deployment): boolean {
  return index === plan.stages.length - 1;
}

/**
 * Where a key's rows are: 48 bits of its hash, or with `keyGroups` the number of its group. The rows at
 * an address name their keys in full, so keys that share one by chance work just as a group does.
 */
export type Address = number;

const hash = new Fingerprint();

export function addressOf(key: KeyId, keyGroups: number | undefined): Address {
  const { high, low } = hash.reset().text(key).integer(0);
  const address = (high >>> 16) * 2 ** 32 + (low >>> 0);
  return keyGroups === undefined ? address : address % keyGroups;
}
