import { type EventMark, FATE, type PaneMark } from '../feed.ts';
import { Brush } from './brush.ts';
import { byId } from './dom.ts';
import { dotX } from './dots.ts';
import { lookOf, showSpan, showTime } from './format.ts';
import { drawFocus, drawPicture, type Pile } from './picture.ts';
import type { Scene } from './scene.ts';
import { type Point, type Ranges, View, wholeOf } from './view.ts';

export interface PaneChoice {
  hover(pane: PaneMark | undefined): void;
  select(pane: PaneMark | undefined): void;
}

/** How near, in pixels, the pointer must be to a thing. */
const REACH = 7;

const FATES = {
  [FATE.inTime]: 'In time for its window',
  [FATE.late]: 'Late, but counted: its window had ended',
  [FATE.expired]: 'Late: its window had expired',
};

function describeEvent([time, arrivedAt, key, fate, extra]: EventMark): string {
  if (extra?.from !== undefined)
    return `A pane's value, with key ${key}\nTimed ${showTime(time)}\n${FATES[fate]}`;
  const gap = `${showSpan(Math.abs(arrivedAt - time))} ${arrivedAt < time ? 'earlier' : 'later'}`;
  return `Event with key ${key}\nHappened ${showTime(time)}, arrived ${gap}\n${FATES[fate]}`;
}

function describePile({ panes }: Pile): string {
  const lines = panes.slice(0, 5).map(({ key, value }) => `${key}: ${value.slice(0, 80)}`);
  const more = panes.length > lines.length ? [`and ${panes.length - lines.length} more`] : [];
  const { title } = lookOf(panes[0]);
  return [panes.length > 1 ? title.replace(/pane|Withdrawal/, '$&s') : title, ...lines, ...more].join('\n');
}

/** The two canvases, and what the pointer does on them. It draws at most once a frame. */
export class Plot {
  readonly #picture = byId<HTMLCanvasElement>('picture');
  readonly #overlay = byId<HTMLCanvasElement>('overlay');
  readonly #choice: PaneChoice;
  #shown: { readonly scene: Scene; readonly now: number } | undefined;
  #drawn: { readonly view: View; readonly piles: readonly Pile[] } | undefined;
  /** Set once the user has zoomed or panned. */
  #chosen: Ranges | undefined;
  #focus: PaneMark | undefined;
  #drag: { readonly from: Point; readonly view: View; moved: boolean } | undefined;
  #stale = true;
  #frame: number | undefined;

  constructor(choice: PaneChoice) {
    this.#choice = choice;
    new ResizeObserver(() => this.#redraw()).observe(this.#picture);
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.#redraw());
    byId('fit').addEventListener('click', () => this.look(undefined));
    const overlay = this.#overlay;
    overlay.addEventListener('dblclick', () => this.look(undefined));
    overlay.addEventListener('wheel', (event) => this.#zoom(event), { passive: false });
    overlay.addEventListener('pointerdown', (event) => this.#press(event));
    overlay.addEventListener('pointermove', (event) => this.#move({ x: event.offsetX, y: event.offsetY }));
    overlay.addEventListener('pointerup', (event) => this.#release({ x: event.offsetX, y: event.offsetY }));
    overlay.addEventListener('pointerleave', () => {
      this.#drag = undefined;
      byId('tip').hidden = true;
      choice.hover(undefined);
    });
  }

  /** `changed` is false if only the clock has moved, which needs no drawing once the view has stopped following it. */
  show(scene: Scene, now: number, changed: boolean): void {
    this.#shown = { scene, now };
    byId('nothing').hidden = scene.events.length + scene.panes.length > 0;
    const ranges = this.#chosen ?? wholeOf(scene, now);
    if (changed || ranges.clock.to !== this.#drawn?.view.ranges.clock.to) this.#redraw();
  }

  /** With no ranges, it shows everything and follows what comes. */
  look(ranges: Ranges | undefined): void {
    this.#chosen = ranges;
    byId<HTMLButtonElement>('fit').disabled = ranges === undefined;
    this.#redraw();
  }

  focus(pane: PaneMark | undefined): void {
    if (pane === this.#focus) return;
    this.#focus = pane;
    this.#frame ??= requestAnimationFrame(() => this.#draw());
  }

  #redraw(): void {
    this.#stale = true;
    this.#frame ??= requestAnimationFrame(() => this.#draw());
  }

  #view(ranges: Ranges): View {
    return new View(ranges, this.#picture.clientWidth, this.#picture.clientHeight);
  }

  #draw(): void {
    this.#frame = undefined;
    if (this.#shown === undefined) return;
    const { scene, now } = this.#shown;
    if (this.#stale || this.#drawn === undefined) {
      const view = this.#view(this.#chosen ?? wholeOf(scene, now));
      this.#drawn = { view, piles: drawPicture(new Brush(this.#picture, view), scene) };
      this.#stale = false;
    }
    const brush = new Brush(this.#overlay, this.#drawn.view);
    if (this.#focus !== undefined) drawFocus(brush, scene, this.#focus);
  }

  #zoom(event: WheelEvent): void {
    if (this.#drawn === undefined) return;
    event.preventDefault();
    const view = this.#view(this.#chosen ?? this.#drawn.view.ranges);
    this.look(view.zoomed({ x: event.offsetX, y: event.offsetY }, Math.exp(event.deltaY / 400)));
  }

  #press({ offsetX: x, offsetY: y, pointerId, button }: PointerEvent): void {
    if (this.#drawn === undefined || button !== 0) return;
    this.#overlay.setPointerCapture(pointerId);
    this.#drag = { from: { x, y }, view: this.#drawn.view, moved: false };
  }

  #release(point: Point): void {
    if (this.#drag?.moved === false) this.#choice.select(this.#pileAt(point)?.panes[0]);
    this.#drag = undefined;
  }

  #move(point: Point): void {
    const drag = this.#drag;
    if (drag === undefined) {
      this.#point(point);
      return;
    }
    const by = { x: point.x - drag.from.x, y: point.y - drag.from.y };
    drag.moved ||= Math.hypot(by.x, by.y) > REACH / 2;
    byId('tip').hidden = true;
    if (drag.moved) this.look(drag.view.panned(by));
  }

  #point(point: Point): void {
    const pile = this.#pileAt(point);
    const event = pile === undefined ? this.#eventAt(point) : undefined;
    this.#choice.hover(pile?.panes[0]);
    this.#overlay.style.cursor = pile === undefined ? 'crosshair' : 'pointer';
    const tip = byId('tip');
    tip.textContent = (pile && describePile(pile)) ?? (event && describeEvent(event)) ?? '';
    tip.hidden = tip.textContent === '';
    const inside = (at: number, size: number, room: number): string =>
      `${Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14)}px`;
    tip.style.left = inside(point.x, tip.offsetWidth, this.#overlay.clientWidth);
    tip.style.top = inside(point.y, tip.offsetHeight, this.#overlay.clientHeight);
  }

  #pileAt({ x, y }: Point): Pile | undefined {
    // Among bars that overlap, the one whose mark is nearest wins.
    const distance = (pile: Pile): number => Math.abs(pile.y - y) + Math.abs(pile.right - x) / 100;
    return this.#drawn?.piles
      .filter((pile) => Math.abs(pile.y - y) < REACH - 2 && x >= pile.left && x < pile.right + REACH)
      .sort((a, b) => distance(a) - distance(b))[0];
  }

  #eventAt({ x, y }: Point): EventMark | undefined {
    const view = this.#drawn?.view;
    if (!view?.contains(x, y)) return undefined;
    let [nearest, least] = [undefined as EventMark | undefined, REACH];
    for (const event of this.#shown?.scene.events ?? []) {
      const dy = view.y(event[1]) - y;
      const distance = Math.abs(dy) < least ? Math.hypot(dotX(view, event) - x, dy) : least;
      if (distance < least) [nearest, least] = [event, distance];
    }
    return nearest;
  }
}
