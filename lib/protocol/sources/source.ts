import type { Runtime } from '../../aws/runtime.ts';
import type { Delivery } from '../../engine/digest.ts';
import type { Observation } from '../../engine/watermark.ts';
import type { Deployment } from '../deployment.ts';
import type { Ledger } from '../stored/control.ts';

/** A way in for events. Each has batches that commit notes and partials, and none knows of another. */
export interface Source {
  /** Makes the messages of a request durable, so that they count once however often it is made. */
  accept(runtime: Runtime, messages: readonly Delivery[]): Promise<void>;
  /** Its part of what a tick needs, to learn how far input is committed. */
  observe(deployment: Deployment): Promise<Partial<Observation>>;
  describe(deployment: Deployment, ledger: Ledger): Promise<Description>;
}

/** What a source has to say in the status. */
export interface Description {
  /** How it holds the watermark, if it does so for longer than it always must. */
  readonly held: ['retry' | 'backlog', string] | undefined;
  readonly stream?: StreamStatus;
}

export interface StreamStatus {
  /** The shard whose records are furthest behind. Null until a tick has read the stream. */
  readonly slowestShard: string | null;
  /** All records that arrived before this time have been counted. */
  readonly frontier: string | null;
}
