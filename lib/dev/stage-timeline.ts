import type { Feed } from '../engine/feed.ts';
import { expiredUpTo, type Route } from '../engine/state.ts';
import { isVacated } from '../model/combiners/fed.ts';
import { START_OF_TIME } from '../model/instant.ts';
import type { KeyId } from '../model/key.ts';
import type { Pane } from '../model/records.ts';
import type { Deployment, Fired } from '../protocol/deployment.ts';
import { whyFired, whyWithdrawn } from './explain.ts';
import { type EventMark, FATE, KEPT, nameOf, type PaneMark, type WatermarkMark } from './feed.ts';
import { keyLabel, LONGEST, shortened } from './labels.ts';
import { Ring } from './ring.ts';

/** An element as its stage places it. `start` is its window's, if the stage has `givenBounds`. */
interface Element {
  readonly key: KeyId;
  readonly time: number;
  readonly slice: number;
  readonly start: number | undefined;
}

/** The recent past of one stage. Each method is given the deployment at that stage. */
export class StageTimeline {
  readonly events = new Ring<EventMark>(KEPT.events);
  readonly watermarks = new Ring<WatermarkMark>(KEPT.watermarks);
  readonly panes = new Ring<PaneMark>(KEPT.panes);
  readonly totals = { early: 0, on_time: 0, late: 0, withdrawn: 0 };
  #published: WatermarkMark = [START_OF_TIME, START_OF_TIME];

  get watermark(): number {
    return this.#published[0];
  }

  addWatermark(watermark: number, at: number): void {
    if (watermark <= this.watermark) return;
    this.#published = [watermark, at];
    this.watermarks.push(this.#published);
  }

  /** `from` names the pane that it came from, in a later stage. */
  addElement(
    { rules }: Deployment,
    { key, time, slice, start }: Element,
    sentAt: number,
    from?: string,
  ): void {
    const { watermark } = this;
    const end = rules.assigner.endAfter(slice, slice);
    const fate =
      end > watermark ? FATE.inTime : end > expiredUpTo(rules, watermark) ? FATE.late : FATE.expired;
    // One that was still in the queue when the watermark moved belongs above that step, since it was judged by it.
    const mark = [time, Math.max(sentAt, this.#published[1]), keyLabel(key), fate] as const;
    const window = start === undefined ? undefined : { start, end };
    this.events.push(window === undefined && from === undefined ? mark : [...mark, { window, from }]);
  }

  /** The values that a pane of the stage before has brought. */
  addFeed(deployment: Deployment, { time, shares }: Feed, at: number, from: string): void {
    const { reducer } = deployment.stage;
    for (const [key, slice, , acc, start] of shares) {
      if (isVacated(reducer, reducer.decode(acc))) continue;
      // A feed does not say what time `withTimestamps` gave a value, but only its slice.
      const isOwnTime =
        start === undefined
          ? deployment.rules.assigner.sliceOf(time) === slice
          : time >= start && time <= slice;
      this.addElement(deployment, { key, time: isOwnTime ? time : slice, slice, start }, at, from);
    }
  }

  /** Adds the marks of a firing. `tickedAt` is when the tick that caused it began. Gives the name of its pane. */
  addFiring(deployment: Deployment, fired: Fired, firedAt: number, tickedAt: number): string {
    const { window, index, timing, last, overtaken, drained } = fired.firing;
    const { index: number, stage, plan } = deployment;
    const key = keyLabel(fired.key);
    const routes = fired.replaced.filter((pane): pane is Route => typeof pane !== 'string');
    const shared = { key, start: window.start, end: window.end, index, timing, last, firedAt, tickedAt };
    const replaces = fired.replaced.length;
    const replaced = routes.map((route) => nameOf({ ...route, key }));
    const values = fired.outputs.flatMap(({ queue, body }) => {
      const pane = JSON.parse(body) as Pane;
      return queue === 'results' && 'value' in pane ? [JSON.stringify(pane.value)] : [];
    });

    if (values.length > 0) {
      const kind = fired.isEmpty ? 'empty' : undefined;
      const pane = { index, timing, last, first: index === 0, drained };
      const why = whyFired(stage.windowing, pane, this.watermark, { stage: number, isEmpty: fired.isEmpty });
      // Only the last stage sends a pane for each of a flatMap's values.
      const texts = number === plan.stages.length - 1 ? values : [values.join(', ')];
      texts.forEach((text, nth) => {
        const value = shortened(text, LONGEST.value);
        this.totals[timing]++;
        this.panes.push({ ...shared, kind, value, replaces: nth === 0 ? replaces : 0, replaced, why });
      });
    } else if (routes.length > 0 || (replaces > 0 && stage.windowing.withdrawals)) {
      const cause = overtaken ? 'outgrown' : fired.isEmpty ? 'vacated' : 'dropped';
      const why = whyWithdrawn(cause, number);
      this.totals.withdrawn++;
      this.panes.push({ ...shared, kind: 'withdrawn', value: 'no value', replaces, replaced, why });
    }
    return nameOf(shared);
  }
}
