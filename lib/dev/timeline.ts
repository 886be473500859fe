import type { Delivery } from '../engine/digest.ts';
import { parseMessage } from '../input/message.ts';
import { parseSpelled, spelledJson } from '../model/json-numbers.ts';
import type { KeyId } from '../model/key.ts';
import type { Source } from '../model/plan.ts';
import type { EventReader } from '../model/reader.ts';
import type { LateRecord, RejectedRecord } from '../model/records.ts';
import { pastUnwrap } from '../model/wrappers.ts';
import { atStage, type Deployment, type Fired } from '../protocol/deployment.ts';
import { KEPT, type Stray } from './feed.ts';
import { LONGEST, shortened } from './labels.ts';
import { Ring } from './ring.ts';
import { StageTimeline } from './stage-timeline.ts';
import type { DevSystem } from './system.ts';

/** With its id it would be skipped as a repeat, so that is left out unless a schema may require it. */
function sampleOf(event: unknown, { id, schema }: Source): string {
  const dropsId = typeof id === 'string' && schema === undefined && event?.constructor === Object;
  return JSON.stringify(dropsId ? { ...event, [id]: undefined } : event);
}

/** The recent past of one shape of pipeline, for the page to draw. Its size is bounded. */
export class Timeline {
  readonly stages: readonly StageTimeline[];
  readonly late = new Ring<Stray>(KEPT.strays);
  readonly rejected = new Ring<Stray>(KEPT.strays);
  sample: string | null = null;
  readonly #system: DevSystem;
  /** Whether `sample` has been renewed since the last tick. */
  #sampled = false;

  constructor(system: DevSystem) {
    this.#system = system;
    this.stages = system.deployment.plan.stages.map(() => new StageTimeline());
    this.addTick();
  }

  /** Ingest combines events as it reads them, so their own times are got by reading them again. */
  addEvent(reader: EventReader, { body, sentAt }: Delivery, place: number): void {
    const { deployment } = this.#system;
    for (let index = 0; index < reader.size; index++) {
      const [key, time] = [reader.keys[index] as KeyId, reader.times[index] as number];
      const slice = deployment.rules.assigner.sliceOf(reader.placings[index] as number);
      this.stages[0]?.addElement(deployment, { key, time, slice, start: reader.starts?.[index] }, sentAt);
    }
    if (this.#sampled) return;
    // Read again, since the user's steps may have changed it.
    const item = parseMessage(body, deployment.plan.source)[place] as { event: unknown };
    const { source } = deployment.plan;
    const sample = sampleOf(item.event, source);
    if (sample !== undefined && sample.length <= LONGEST.sample)
      this.sample = source.unwrap === undefined ? sample : pastUnwrap(sample);
    this.#sampled = true;
  }

  addTick(): void {
    this.#sampled = false;
    const { watermarks, deployment } = this.#system;
    const now = deployment.runtime.now();
    for (const [index, watermark] of watermarks.entries()) this.stages[index]?.addWatermark(watermark, now);
  }

  /** `deployment` is at the stage that fired. */
  addFirings(deployment: Deployment, firings: readonly Fired[], tickedAt: number): void {
    const [stage, next] = this.stages.slice(deployment.index);
    const ofNext = next && atStage(deployment, deployment.index + 1);
    const now = deployment.runtime.now();
    for (const fired of firings) {
      const name = stage?.addFiring(deployment, fired, now, tickedAt) ?? '';
      if (ofNext) for (const feed of fired.feeds) next.addFeed(ofNext, feed, now, name);
    }
  }

  addStrays(queue: 'late' | 'rejected', bodies: readonly string[]): void {
    const at = this.#system.deployment.runtime.now();
    for (const body of bodies) {
      const { event = null, reason } = parseSpelled(body) as LateRecord | RejectedRecord;
      const text = typeof event === 'string' ? event : spelledJson(event);
      this[queue].push({
        event: shortened(text, LONGEST.value),
        reason: shortened(reason, LONGEST.reason),
        at,
      });
    }
  }
}
