import { messageOf } from '../model/errors.ts';
import { END_OF_TIME, START_OF_TIME } from '../model/instant.ts';
import type { KeyId } from '../model/key.ts';
import type { EventReader } from '../model/reader.ts';
import { conflicts } from '../model/shape.ts';
import { readStatus, type Status } from '../protocol/api/status.ts';
import { atStage } from '../protocol/deployment.ts';
import type { Wait } from './feed.ts';
import { OpenWindows } from './open-windows.ts';
import { type Routes, sendJson } from './server.ts';
import type { DevSystem } from './system.ts';
import { heedsWatermark, waitOf } from './wait.ts';

/** Under steady traffic, a wait is noticeable once this many ticks have brought no pane. */
const PATIENT_TICKS = 10;

/** Follows the open windows, to say what the next pane is waiting for and how to hurry it. */
export class Waiting {
  readonly routes: Routes = {
    'GET /status': async (_request, response) => {
      const { status, wait } = await this.read();
      const more =
        wait && `${wait.what} ${wait.howLong} To ${wait.action} now, POST /watermark ${wait.request}`;
      sendJson(response, 200, { ...status, reason: more ? `${status.reason} ${more}` : status.reason });
    },
  };
  readonly #system: DevSystem;
  /** By stage. */
  #open: readonly OpenWindows[] = [];
  readonly #ticksWithout = { event: 0, pane: 0 };
  #newestEventTime = START_OF_TIME;
  #lastEventSentAt = START_OF_TIME;

  constructor(system: DevSystem) {
    this.#system = system;
    this.#forget();
    system.on('read', (reader, { sentAt }) => this.#addEvent(reader, sentAt));
    system.on('fired', ({ index }, firings) => {
      if (firings.some(({ firing }) => firing.drained)) return this.#forget();
      for (const { shares } of firings.flatMap(({ feeds }) => feeds))
        for (const [key, slice, , , start] of shares) this.#open[index + 1]?.add(key, slice, start);
    });
    system.on('ticked', () => this.#addTick());
    system.on('delivered', (queue) => {
      if (queue === 'results') this.#ticksWithout.pane = 0;
    });
    system.on(
      'deployed',
      ({ shape }) => conflicts(shape, system.deployment.shape).length > 0 && this.#forget(),
    );
  }

  /** The deployed status, and the wait if nothing but the watermark's policy is in the way. */
  async read(): Promise<{ status: Status; wait: Wait | null }> {
    const status = await readStatus(this.#system.deployment);
    return { status, wait: status.heldBy === 'policy' ? this.#wait() : null };
  }

  /** Whether someone may be wondering: events have paused, or have long brought no pane. */
  get isNoticeable(): boolean {
    return this.#ticksWithout.event > 1 || this.#ticksWithout.pane >= PATIENT_TICKS;
  }

  /** Tells of each noticeable wait once. `url` is the server's. */
  tellTo(say: (line: string) => void, url: string): void {
    let told: string | undefined;
    const tell = async (): Promise<void> => {
      const { wait } = await this.read();
      if (wait === null || wait.what === told) return;
      told = wait.what;
      say(wait.what);
      say(`  ${wait.howLong}`);
      say(`  To ${wait.action} now: curl ${url}/watermark -d '${wait.request}'`);
    };
    this.#system.on('ticked', () => {
      // A session ends later with each event, so steady traffic is told of its wait only once for each pane.
      const isDue = this.#ticksWithout.event > 1 || this.#ticksWithout.pane === PATIENT_TICKS;
      if (isDue && (this.#wait()?.what ?? told) !== told)
        tell().catch((error) => say(`The status could not be read: ${messageOf(error)}`));
    });
  }

  #forget(): void {
    const { deployment } = this.#system;
    this.#open = deployment.plan.stages.map((_, index) => new OpenWindows(atStage(deployment, index).rules));
  }

  #addTick(): void {
    this.#ticksWithout.event++;
    // Asking also forgets the windows that have ended.
    this.#ticksWithout.pane = this.#wait() === null ? 0 : this.#ticksWithout.pane + 1;
    // A stream that is started again after its end begins at any time.
    if (this.#system.watermark >= END_OF_TIME) this.#newestEventTime = START_OF_TIME;
  }

  #addEvent({ size, keys, placings, starts, newest }: EventReader, sentAt: number): void {
    const { assigner } = this.#system.deployment.rules;
    for (let i = 0; i < size; i++)
      this.#open[0]?.add(keys[i] as KeyId, assigner.sliceOf(placings[i] as number), starts?.[i]);
    this.#ticksWithout.event = 0;
    if (newest === undefined) return;
    this.#newestEventTime = Math.max(this.#newestEventTime, newest);
    this.#lastEventSentAt = Math.max(this.#lastEventSentAt, sentAt);
  }

  /**
   * That of the last stage that has an open window, since only the last stage's panes are sent. A stage that goes by
   * its trigger alone may need more from the stages before, so their wait for the watermark comes first.
   */
  #wait(): Wait | null {
    const { watermark, deployment } = this.#system;
    const windows = this.#open.map((open) => open.next(watermark));
    const held = deployment.plan.stages.findLastIndex(
      (each, index) => windows[index] && heedsWatermark(each),
    );
    const stage = held < 0 ? windows.findLastIndex((window) => window !== undefined) : held;
    const window = windows[stage];
    if (window === undefined) return null;
    return waitOf(deployment.plan, stage, window, {
      now: deployment.runtime.now(),
      watermark,
      newestEventTime: this.#newestEventTime,
      lastEventSentAt: this.#lastEventSentAt,
    });
  }
}
