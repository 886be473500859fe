import type { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { readStatus } from '../protocol/api/status.ts';
import { assetRoutes } from './assets.ts';
import { traitsOf } from './explain.ts';
import type { Notice, Summary, Update } from './feed.ts';
import type { Ring } from './ring.ts';
import type { Routes } from './server.ts';
import type { DevSystem } from './system.ts';
import { Timeline } from './timeline.ts';

const UPDATE_MS = 200;
/** A page that opens late catches up in pieces, so that neither end stalls. */
const EVENTS_PER_UPDATE = 20_000;

/** The server's side of the live page: records what the system does, and streams it to each open page. */
export class LivePage {
  notice: Notice | null = null;
  readonly routes: Routes = {
    ...assetRoutes(),
    'GET /page/feed': (_request, response) => this.#feed(response),
  };
  readonly #system: DevSystem;
  readonly #file: string;
  #timeline: Timeline;
  /** Read at most once a tick, and only for an open page. */
  #reason: Promise<string> | undefined;

  constructor(system: DevSystem, file: string) {
    this.#system = system;
    this.#file = file;
    this.#timeline = new Timeline(system);
    system.on('read', (reader, delivery, place) => this.#timeline.addEvent(reader, delivery, place));
    system.on('delivered', (queue, bodies) => this.#timeline.addOutputs(queue, bodies));
    system.on('ticked', () => {
      this.#timeline.addTick();
      this.#reason = undefined;
    });
    system.on('deployed', ({ shape }) => {
      // The old events would be drawn in windows that they were never in.
      if (shape !== system.deployment.shape) this.#timeline = new Timeline(system);
    });
  }

  async #feed(response: ServerResponse): Promise<void> {
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write('retry: 1000\n\n');
    let shown: Timeline | undefined;
    let places: Partial<Record<keyof Update, number>> = {};
    const news = <Item>(name: keyof Update, ring: Ring<Item>, most?: number): Item[] => {
      const [items, next] = ring.read(places[name] ?? 0, most);
      places[name] = next;
      return items;
    };
    for (; !response.destroyed; await sleep(UPDATE_MS)) {
      // A page that is not reading is sent nothing more, and skips what has dropped off by the time it is.
      if (response.writableNeedDrain) continue;
      this.#reason ??= readStatus(this.#system.deployment).then(({ reason }) => reason);
      const summary = this.#summary(await this.#reason);
      const reset = shown !== this.#timeline;
      if (reset) [shown, places] = [this.#timeline, {}];
      const update: Update = {
        ...summary,
        reset,
        events: news('events', this.#timeline.events, EVENTS_PER_UPDATE),
        watermarks: news('watermarks', this.#timeline.watermarks),
        panes: news('panes', this.#timeline.panes),
        late: news('late', this.#timeline.late),
        rejected: news('rejected', this.#timeline.rejected),
      };
      response.write(`data: ${JSON.stringify(update)}\n\n`);
    }
  }

  #summary(reason: string): Summary {
    const { deployment, watermark } = this.#system;
    const { plan, runtime } = deployment;
    const { events, timings, late, rejected, sample } = this.#timeline;
    return {
      now: runtime.now(),
      pipeline: {
        file: this.#file,
        traits: traitsOf(plan),
        windows: plan.stages[0].windowing.windows,
        allowedLatenessMs: plan.stages[0].windowing.allowedLatenessMs,
        keyed: plan.stages[0].before.some(({ kind }) => kind === 'keyBy'),
        timeField: typeof plan.source.time === 'string' ? plan.source.time : null,
      },
      notice: this.notice,
      watermark,
      reason,
      totals: { events: events.total, ...timings, expired: late.total, rejected: rejected.total },
      sample,
    };
  }
}
