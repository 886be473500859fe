import { NEVER, START_OF_TIME } from '../../model/instant.ts';
import {
  type EventMark,
  KEPT,
  nameOf,
  type PaneMark,
  type StageUpdate,
  type WatermarkMark,
} from '../feed.ts';

/** Lists are cut back only once they are this much too long, since each cut rebuilds the scene. */
const SLACK = 1.25;

/** The first index at which `isPast` holds, given that it holds from there on. */
export function search<Item>(items: readonly Item[], isPast: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isPast(items[middle] as Item)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Returns whether old items were dropped. */
function extend<Item>(list: Item[], items: readonly Item[], kept: number): boolean {
  for (const item of items) list.push(item);
  return list.length > kept * SLACK && list.splice(0, list.length - kept).length > 0;
}

/** All that the page has been told of one stage, for every key. */
export class History {
  readonly events: EventMark[] = [];
  readonly panes: PaneMark[] = [];
  readonly watermarks: WatermarkMark[] = [];
  readonly #named = new Map<string, PaneMark>();
  /** By the name of the pane whose place it takes. */
  readonly #successors = new Map<string, PaneMark>();

  /** Returns whether old events or panes were dropped to make room. */
  add({ events, panes, watermarks }: StageUpdate): boolean {
    extend(this.watermarks, watermarks, KEPT.watermarks);
    const droppedPanes = extend(this.panes, panes, KEPT.panes);
    if (droppedPanes) for (const index of [this.#named, this.#successors]) index.clear();
    for (const pane of droppedPanes ? this.panes : panes) {
      this.#named.set(nameOf(pane), pane);
      for (const name of pane.replaced) this.#successors.set(name, pane);
    }
    return extend(this.events, events, KEPT.events) || droppedPanes;
  }

  paneNamed(name: string): PaneMark | undefined {
    return this.#named.get(name);
  }

  /** The pane that replaced or withdrew this one, in a stage that feeds another. */
  successorOf(pane: PaneMark): PaneMark | undefined {
    return this.#successors.get(nameOf(pane));
  }

  /** The clock time at which the watermark reached an event time, or NEVER. */
  reachedAt(time: number): number {
    return this.watermarks[search(this.watermarks, ([watermark]) => watermark >= time)]?.[1] ?? NEVER;
  }

  watermarkAt(clock: number): number {
    return this.watermarks[search(this.watermarks, ([, at]) => at > clock) - 1]?.[0] ?? START_OF_TIME;
  }
}
