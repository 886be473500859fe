import { type Assigner, assignerFor, KEPT_WINDOWS } from '../../engine/assign.ts';
import { END_OF_TIME, NEVER, START_OF_TIME } from '../../model/instant.ts';
import { type EventMark, FATE, type PaneMark, type StageView } from '../feed.ts';
import { type History, search } from './history.ts';
import { isIn } from './lineage.ts';

/** A window on the plot. Keys share one box, unless the windows are sessions. */
export interface Box {
  readonly start: number;
  readonly end: number;
  /** When its first event arrived. */
  readonly openedAt: number;
}

/** More overlapping windows than this could not be told apart. */
const MOST_BOXES_PER_SLICE = 60;

/** The least and the greatest of some instants, leaving out the ends of time. */
export class Extent {
  from = Infinity;
  to = -Infinity;

  include(instant: number): void {
    if (Math.abs(instant) >= END_OF_TIME) return;
    this.from = Math.min(this.from, instant);
    this.to = Math.max(this.to, instant);
  }
}

/** What there is to draw of a stage, for one key, or for all: events, panes, and the windows that they make. */
export class Scene {
  readonly events: EventMark[] = [];
  readonly panes: PaneMark[] = [];
  readonly boxes = new Set<Box>();
  /** In event time, of all that counted and of all that did not. */
  readonly counted = new Extent();
  readonly expired = new Extent();
  readonly clock = new Extent();
  readonly history: History;
  readonly stage: StageView;

  readonly #key: string | undefined;
  readonly #assigner: Assigner;
  readonly #slices = new Set<number>();
  /** The bounds of the boxes so far. */
  readonly #windows = new Set<string>();
  /** Each key's sessions that may still grow, in order. */
  readonly #sessions = new Map<string, Box[]>();

  constructor(history: History, stage: StageView, key: string | undefined) {
    this.history = history;
    this.stage = stage;
    this.#key = key;
    this.#assigner = stage.windows === null ? KEPT_WINDOWS : assignerFor(stage.windows);
    this.add(history);
  }

  add({
    events,
    panes,
  }: {
    readonly events: readonly EventMark[];
    readonly panes: readonly PaneMark[];
  }): void {
    for (const event of events) {
      const [time, arrivedAt, key, fate, extra] = event;
      if (!this.shows(key)) continue;
      this.events.push(event);
      this.clock.include(arrivedAt);
      (fate === FATE.expired ? this.expired : this.counted).include(time);
      if (extra?.window !== undefined) this.#addWindow(extra.window.start, extra.window.end, arrivedAt);
      else if (this.stage.windows?.kind !== 'sessions') this.#addToWindows(time, arrivedAt);
      else if (fate !== FATE.expired) this.#addToSessions(key, time, arrivedAt);
    }
    for (const pane of panes) {
      if (!this.shows(pane.key)) continue;
      this.panes.push(pane);
      this.clock.include(pane.firedAt);
      this.counted.include(pane.end);
      if (pane.kind === 'empty') this.#addWindow(pane.start, pane.end, pane.firedAt);
    }
  }

  shows(key: string): boolean {
    return this.#key === undefined || key === this.#key;
  }

  /** The clock time at which the window with this end expired, or NEVER. */
  expiredAt(end: number): number {
    return this.history.reachedAt(Math.min(end + this.stage.allowedLatenessMs, END_OF_TIME));
  }

  /** The events of a pane's key and window that had arrived when it fired. */
  eventsOf(pane: PaneMark): EventMark[] {
    const before = Math.min(pane.firedAt, this.expiredAt(pane.end));
    return this.events.filter((event) => event[1] < before && isIn(event, pane));
  }

  /** The watermark that a pane fired at. Under load, later ticks may have run before it was delivered. */
  watermarkOf({ timing, last, end, firedAt }: PaneMark): number {
    const endedAt = this.history.reachedAt(end);
    const latest = { early: endedAt - 1, on_time: endedAt, late: this.expiredAt(end) - (last ? 0 : 1) }[
      timing
    ];
    return this.history.watermarkAt(Math.min(firedAt, latest));
  }

  #addBox(box: Box): void {
    this.boxes.add(box);
    this.counted.include(box.start);
    this.counted.include(box.end);
  }

  #addWindow(start: number, end: number, openedAt: number): void {
    if (this.#windows.has(`${start} ${end}`) || this.expiredAt(end) <= openedAt) return;
    this.#windows.add(`${start} ${end}`);
    this.#addBox({ start, end, openedAt });
  }

  #addToWindows(time: number, openedAt: number): void {
    const slice = this.#assigner.sliceOf(time);
    if (this.#slices.has(slice)) return;
    this.#slices.add(slice);
    let end = this.#assigner.endAfter(slice, START_OF_TIME);
    for (let count = 0; end !== NEVER && count < MOST_BOXES_PER_SLICE; count++) {
      this.#addWindow(this.#assigner.startOf(slice, end), end, openedAt);
      end = this.#assigner.endAfter(slice, end);
    }
  }

  #addToSessions(key: string, time: number, arrivedAt: number): void {
    const sessions = this.#sessions.get(key) ?? [];
    this.#sessions.set(key, sessions);
    const merged = { start: time, end: this.#assigner.endAfter(time, time), openedAt: arrivedAt };
    const first = search(sessions, ({ end }) => end > merged.start);
    const last = search(sessions, ({ start }) => start >= merged.end);
    for (const session of sessions.splice(first, last - first, merged)) {
      if (this.expiredAt(session.end) <= arrivedAt) continue;
      this.boxes.delete(session);
      merged.start = Math.min(merged.start, session.start);
      merged.end = Math.max(merged.end, session.end);
      merged.openedAt = Math.min(merged.openedAt, session.openedAt);
    }
    this.#addBox(merged);
  }
}
