// The plot itself. It is drawn again when the data or the view changes, and not as the pointer moves.
import type { PaneMark } from '../feed.ts';
import { drawAxes } from './axes.ts';
import { type Brush, colourOf } from './brush.ts';
import { drawDots } from './dots.ts';
import type { Scene } from './scene.ts';
import type { View } from './view.ts';

/** The newest of each are drawn. Zooming in, or choosing a key, shows the others. */
const MOST = { boxes: 600, panes: 800, labels: 60 } as const;
const LONGEST_LABEL = 22;

/** Panes that fall on one spot, as those of many keys do. */
export interface Pile {
  readonly panes: [PaneMark, ...PaneMark[]];
  readonly left: number;
  readonly right: number;
  readonly y: number;
}

/** Where a pane is drawn: a bar as wide as its window, at the height at which it fired. */
export function pileOf(view: View, pane: PaneMark): Pile {
  const right = Math.min(view.x(pane.end), view.right - 8);
  return { panes: [pane], left: Math.max(view.x(pane.start), view.left), right, y: view.y(pane.firedAt) };
}

function pilesOf(view: View, panes: readonly PaneMark[]): Pile[] {
  const piles = new Map<string, Pile>();
  for (let index = panes.length - 1; index >= 0 && piles.size < MOST.panes; index--) {
    const pane = panes[index] as PaneMark;
    const pile = pileOf(view, pane);
    if (!view.contains(pile.right, pile.y) || pile.left > view.right) continue;
    const spot = `${pane.timing} ${pane.kind} ${pile.left >> 2} ${pile.right >> 2} ${pile.y >> 2}`;
    if (piles.get(spot)?.panes.push(pane) === undefined) piles.set(spot, pile);
  }
  return [...piles.values()];
}

function drawBoxes(brush: Brush, scene: Scene): void {
  const { view } = brush;
  const { time, clock } = view.ranges;
  const boxes = [...scene.boxes]
    .filter(({ start, end, openedAt }) => end > time.from && start < time.to && openedAt < clock.to)
    .filter(({ end }) => scene.expiredAt(end) > clock.from)
    .slice(-MOST.boxes);
  // Where many overlap, each is fainter.
  const covered = boxes.reduce((total, { start, end }) => total + view.x(end) - view.x(start), 0);
  const strength = Math.min(1, Math.sqrt(view.width / covered));
  for (const { start, end, openedAt } of boxes) {
    const [left, right] = [Math.round(view.x(start)) + 0.5, Math.round(view.x(end)) + 0.5];
    const opened = Math.round(view.y(openedAt)) + 5.5;
    const ended = Math.min(opened, Math.round(view.y(scene.history.reachedAt(end))) + 0.5);
    const expired = Math.round(view.y(scene.expiredAt(end))) + 0.5;
    if (ended < opened) {
      brush.use('window', 0.11 * strength).fillRect(left, ended, right - left, opened - ended);
      brush.use('window', 0.7 * strength).strokeRect(left, ended, right - left, opened - ended);
    }
    if (expired < ended) {
      brush.use('late', 0.06 * strength).fillRect(left, expired, right - left, ended - expired);
      brush.use('late', 0.5 * strength, 1, [3, 3]).strokeRect(left, expired, right - left, ended - expired);
    }
  }
}

/** A staircase, since the watermark moves only on a tick. */
function drawWatermark(brush: Brush, { history }: Scene): void {
  const { view } = brush;
  const [first] = history.watermarks;
  if (first === undefined) return;
  const context = brush.use('watermark', 1, 2);
  let x = view.x(-Infinity);
  context.beginPath();
  for (const [watermark, at] of history.watermarks) {
    if (at > view.ranges.clock.to) break;
    if (at !== first[1]) context.lineTo(x, view.y(at));
    x = view.x(watermark);
    context.lineTo(x, view.y(at));
  }
  context.lineTo(x, view.top);
  context.stroke();
  if (!view.contains(x, view.top)) return;
  const fitsLeft = x > view.left + 80;
  brush.label('watermark', x + (fitsLeft ? -7 : 7), view.top + 11, 'watermark', fitsLeft ? 'right' : 'left');
}

function drawPanes(brush: Brush, piles: readonly Pile[]): void {
  const crowded = piles.length > 150;
  for (const { panes, left, right, y } of piles) {
    brush.use(colourOf(panes[0]), crowded ? 0.35 : 0.85, crowded ? 1 : 2, panes[0].kind ? [2, 3] : []);
    brush.line(left, y, right, y);
  }
  for (const { panes, right, y } of piles.toReversed()) brush.mark(panes[0], right, y, crowded ? 3.5 : 5.5);
  if (piles.length > MOST.labels) return;
  const labelled: Pile[] = [];
  for (const pile of piles) {
    const { panes, left, right, y } = pile;
    const text = panes.length > 1 ? `${panes.length} panes` : panes[0].value;
    const isClear = labelled.every(
      (other) => Math.abs(other.y - y) > 13 || other.right <= left || other.left >= right,
    );
    if (!isClear || text.length > LONGEST_LABEL || brush.context.measureText(text).width > right - left - 12)
      continue;
    labelled.push(pile);
    brush.label(text, left + 5, y - 8, colourOf(panes[0]), 'left');
  }
}

/** Returns where the panes went. */
export function drawPicture(brush: Brush, scene: Scene): Pile[] {
  const piles = pilesOf(brush.view, scene.panes);
  drawAxes(brush);
  brush.clip();
  drawBoxes(brush, scene);
  drawDots(brush, scene.events);
  drawWatermark(brush, scene);
  drawPanes(brush, piles);
  return piles;
}

/** Dims the picture but for one pane: its window, its events, and the watermark when it fired. */
export function drawFocus(brush: Brush, scene: Scene, pane: PaneMark): void {
  const { view } = brush;
  const { left, right, y } = pileOf(view, pane);
  const events = scene.eventsOf(pane);
  const bottom = view.y(events[0]?.[1] ?? pane.firedAt) + 6;
  brush.clip();
  brush.use('card', 0.4).fillRect(view.left, view.top, view.width, view.height);
  brush.use(colourOf(pane), 0.1).fillRect(left, y, right - left, bottom - y);
  brush.use(colourOf(pane), 0.9).strokeRect(left, y, right - left, bottom - y);
  drawDots(brush, events, ['text', 'late', 'expired']);

  const watermark = view.x(scene.watermarkOf(pane));
  brush.use('watermark', 1, 1.5, [4, 3]);
  brush.line(right, y, watermark, y);
  brush.use(colourOf(pane), 1, 3);
  brush.line(left, y, right, y);
  const context = brush.use('watermark');
  context.beginPath();
  context.arc(watermark, y, 4, 0, 2 * Math.PI);
  context.fill();
  brush.mark(pane, right, y, 7.5);
}
