import type { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { conflicts } from '../model/shape.ts';
import { assetRoutes } from './assets.ts';
import { viewOf } from './explain.ts';
import type { Notice, StageUpdate, Update } from './feed.ts';
import type { Ring } from './ring.ts';
import type { Routes } from './server.ts';
import type { StageTimeline } from './stage-timeline.ts';
import type { DevSystem } from './system.ts';
import { Timeline } from './timeline.ts';
import { Waiting } from './waiting.ts';

const UPDATE_MS = 200;
/** A page that opens late catches up in pieces, so that neither end stalls. */
const EVENTS_PER_UPDATE = 20_000;

/** The items of a ring that one page has not been sent. */
type News = <Item>(ring: Ring<Item>, most?: number) => Item[];

type Standing = Awaited<ReturnType<Waiting['read']>>;

/** The server's side of the live page: records what the system does, and streams it to each open page. */
export class LivePage {
  notice: Notice | null = null;
  readonly routes: Routes = {
    ...assetRoutes(),
    'GET /page/feed': (_request, response) => this.#feed(response),
  };
  readonly #system: DevSystem;
  readonly #file: string;
  readonly #waiting: Waiting;
  #timeline: Timeline;
  /** Read at most once a tick, and only for an open page. */
  #standing: Promise<Standing> | undefined;

  constructor(system: DevSystem, file: string, waiting = new Waiting(system)) {
    this.#waiting = waiting;
    this.#system = system;
    this.#file = file;
    this.#timeline = new Timeline(system);
    system.on('read', (reader, delivery, place) => this.#timeline.addEvent(reader, delivery, place));
    system.on('fired', (...firings) => this.#timeline.addFirings(...firings));
    system.on('delivered', (queue, bodies) => queue !== 'results' && this.#timeline.addStrays(queue, bodies));
    system.on('ticked', () => {
      this.#timeline.addTick();
      this.#standing = undefined;
    });
    system.on('deployed', ({ shape }) => {
      // The old events would be drawn in windows that they were never in.
      if (conflicts(shape, system.deployment.shape).length > 0) this.#timeline = new Timeline(system);
    });
  }

  async #feed(response: ServerResponse): Promise<void> {
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write('retry: 1000\n\n');
    let shown: Timeline | undefined;
    const places = new Map<Ring<unknown>, number>();
    const news: News = (ring, most) => {
      const [items, next] = ring.read(places.get(ring) ?? 0, most);
      places.set(ring, next);
      return items;
    };
    for (; !response.destroyed; await sleep(UPDATE_MS)) {
      // A page that is not reading is sent nothing more, and skips what has dropped off by the time it is.
      if (response.writableNeedDrain) continue;
      this.#standing ??= this.#waiting.read();
      const standing = await this.#standing;
      const reset = shown !== this.#timeline;
      if (reset) places.clear();
      shown = this.#timeline;
      response.write(`data: ${JSON.stringify(this.#update(reset, standing, news))}\n\n`);
    }
  }

  #update(reset: boolean, { status, wait }: Standing, news: News): Update {
    const { plan, runtime } = this.#system.deployment;
    const { stages, late, rejected, sample } = this.#timeline;
    const updateOf = (stage: StageTimeline, index: number): StageUpdate => ({
      view: viewOf(plan, index),
      watermark: stage.watermark,
      reason:
        index === 0
          ? status.reason
          : `It follows that of stage ${index}, once the panes from there have come.`,
      totals: { events: stage.events.total, ...stage.totals },
      events: news(stage.events, EVENTS_PER_UPDATE),
      watermarks: news(stage.watermarks),
      panes: news(stage.panes),
    });
    return {
      reset,
      now: runtime.now(),
      file: this.#file,
      notice: this.notice,
      // While panes keep coming it would only flicker.
      wait: this.#waiting.isNoticeable ? wait : null,
      timeField: typeof plan.source.time === 'string' ? plan.source.time : null,
      sample,
      stages: stages.map(updateOf),
      totals: { expired: late.total, rejected: rejected.total },
      late: news(late),
      rejected: news(rejected),
    };
  }
}
