import type { Runtime } from '../aws/runtime.ts';
import type { ReadListener } from '../engine/digest.ts';
import type { Feed } from '../engine/feed.ts';
import { type Output, shortHash } from '../engine/output.ts';
import { type Rules, rulesOf, type WindowState } from '../engine/state.ts';
import type { Firing } from '../engine/step.ts';
import { Fingerprint } from '../model/fingerprint.ts';
import type { KeyId } from '../model/key.ts';
import { type Plan, type Stage, shapeOf } from '../model/plan.ts';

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
  /** What stored state depends on, in words. */
  readonly shape: string;
  /** The same in a few characters, for every head and partial to carry. */
  readonly shapeId: string;
}

export function deploy(plan: Plan, runtime: Runtime, observer?: Observer): Deployment {
  const shape = shapeOf(plan, runtime.settings.keyGroups);
  const [stage] = plan.stages;
  return {
    plan,
    stage,
    index: 0,
    runtime,
    observer,
    rules: rulesOf(stage.windowing, stage.reducer),
    shape,
    shapeId: shortHash(shape).slice(0, 8),
  };
}

/** The same pipeline, at another of its stages. */
export function atStage(deployment: Deployment, index: number): Deployment {
  if (index === deployment.index) return deployment;
  const stage = deployment.plan.stages[index] as Stage;
  return { ...deployment, stage, index, rules: rulesOf(stage.windowing, stage.reducer) };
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
