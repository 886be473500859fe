import type { Delivery } from '../engine/digest.ts';
import { type Output, shortHash } from '../engine/output.ts';
import { expiredUpTo } from '../engine/state.ts';
import { parseMessage } from '../input/message.ts';
import { END_OF_TIME, START_OF_TIME } from '../model/instant.ts';
import { parseSpelled, spelledJson } from '../model/json-numbers.ts';
import { type KeyId, keyIdOf, keyJson } from '../model/key.ts';
import type { Source } from '../model/plan.ts';
import type { EventReader } from '../model/reader.ts';
import type { LateRecord, Pane, RejectedRecord } from '../model/records.ts';
import { pastUnwrap } from '../model/wrappers.ts';
import { whyFired } from './explain.ts';
import { type EventMark, FATE, KEPT, type PaneMark, type Stray, type WatermarkMark } from './feed.ts';
import { Ring } from './ring.ts';
import type { DevSystem } from './system.ts';

const LONGEST = { key: 80, value: 500, reason: 1000, sample: 2000 } as const;

function shortened(text: string, most: number): string {
  // A slice would keep the whole text alive, so it is copied.
  return text.length <= most ? text : Buffer.from(`${text.slice(0, most)}…`).toString();
}

/** Long keys that start alike are still told apart. */
function keyLabel(key: KeyId): string {
  const json = keyJson(key);
  return json.length <= LONGEST.key ? json : shortened(json, LONGEST.key) + shortHash(json).slice(0, 6);
}

/** With its id it would be skipped as a repeat, so that is left out unless a schema may require it. */
function sampleOf(event: unknown, { id, schema }: Source): string {
  const dropsId = typeof id === 'string' && schema === undefined && event?.constructor === Object;
  return JSON.stringify(dropsId ? { ...event, [id]: undefined } : event);
}

/** The recent past of one shape of pipeline, for the page to draw. Its size is bounded. */
export class Timeline {
  readonly events = new Ring<EventMark>(KEPT.events);
  readonly watermarks = new Ring<WatermarkMark>(KEPT.watermarks);
  readonly panes = new Ring<PaneMark>(KEPT.panes);
  readonly late = new Ring<Stray>(KEPT.strays);
  readonly rejected = new Ring<Stray>(KEPT.strays);
  readonly timings = { early: 0, on_time: 0, late: 0 };
  sample: string | null = null;
  readonly #system: DevSystem;
  #published: WatermarkMark = [START_OF_TIME, START_OF_TIME];
  /** Whether `sample` has been renewed since the last tick. */
  #sampled = false;

  constructor(system: DevSystem) {
    this.#system = system;
  }

  /** Ingest combines events as it reads them, so their own times are got by reading them again. */
  addEvent(reader: EventReader, { body, sentAt }: Delivery, place: number): void {
    const { watermark, deployment } = this.#system;
    const { assigner } = deployment.rules;
    const expired = expiredUpTo(deployment.rules, watermark);
    // One that was still in the queue when the watermark moved belongs above that step, since it was judged by it.
    const arrivedAt = Math.max(sentAt, this.#published[1]);
    for (let index = 0; index < reader.size; index++) {
      const time = reader.times[index] as number;
      const slice = assigner.sliceOf(time);
      const end = assigner.endAfter(slice, slice);
      const fate = end > watermark ? FATE.inTime : end > expired ? FATE.late : FATE.expired;
      this.events.push([time, arrivedAt, keyLabel(reader.keys[index] as KeyId), fate]);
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
    const { watermark, deployment } = this.#system;
    if (watermark <= this.#published[0]) return;
    this.#published = [watermark, deployment.runtime.now()];
    this.watermarks.push(this.#published);
  }

  addOutputs(queue: Output['queue'], bodies: readonly string[]): void {
    const at = this.#system.deployment.runtime.now();
    for (const body of bodies) {
      if (queue === 'results') this.#addPane(JSON.parse(body) as Pane, at);
      else {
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

  #addPane({ key, window, pane, value, replaces }: Pane, firedAt: number): void {
    const { watermark, deployment } = this.#system;
    this.timings[pane.timing]++;
    this.panes.push({
      key: keyLabel(keyIdOf(key)),
      start: window.start === null ? START_OF_TIME : Date.parse(window.start),
      end: window.end === null ? END_OF_TIME : Date.parse(window.end),
      index: pane.index,
      timing: pane.timing,
      last: pane.last,
      firedAt,
      value: shortened(JSON.stringify(value), LONGEST.value),
      replaces: replaces.length,
      why: whyFired(deployment.stage.windowing, pane, watermark),
    });
  }
}
