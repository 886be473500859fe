import type { Timing } from '../../model/records.ts';
import type { PaneMark } from '../feed.ts';
import type { View } from './view.ts';

const COLOURS = [
  'card',
  'line',
  'grid',
  'text',
  'muted',
  'event',
  'window',
  'watermark',
  'early',
  'on_time',
  'late',
  'expired',
] as const;
export type Colour = (typeof COLOURS)[number];

export function colourOf({ kind, timing }: PaneMark): Colour {
  return kind === 'withdrawn' ? 'muted' : timing;
}

/** The corners of each timing's mark. */
const SHAPES: Readonly<Record<Timing, readonly (readonly [number, number])[]>> = {
  early: [
    [0, -1.1],
    [1.05, 0.8],
    [-1.05, 0.8],
  ],
  on_time: [
    [0, -1.15],
    [1.15, 0],
    [0, 1.15],
    [-1.15, 0],
  ],
  late: [
    [-0.8, -0.8],
    [0.8, -0.8],
    [0.8, 0.8],
    [-0.8, 0.8],
  ],
};

/** One frame of one canvas, cleared, in CSS pixels and the style sheet's colours. */
export class Brush {
  readonly context: CanvasRenderingContext2D;
  readonly view: View;
  readonly colours: Readonly<Record<Colour, string>>;

  constructor(canvas: HTMLCanvasElement, view: View) {
    const style = getComputedStyle(canvas);
    const colours = COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]);
    this.colours = Object.fromEntries(colours);
    this.view = view;
    const width = Math.round(canvas.clientWidth * devicePixelRatio);
    const height = Math.round(canvas.clientHeight * devicePixelRatio);
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.context = canvas.getContext('2d') as CanvasRenderingContext2D;
    this.context.reset();
    this.context.scale(devicePixelRatio, devicePixelRatio);
    this.context.font = `11px ${style.fontFamily}`;
    this.context.textBaseline = 'middle';
    this.context.lineJoin = 'round';
  }

  /** Keeps all that follows inside the axes. */
  clip(): void {
    const { left, top, width, height } = this.view;
    this.context.beginPath();
    this.context.rect(left, top, width, height);
    this.context.clip();
  }

  /** Sets how the next shapes are drawn. */
  use(colour: Colour, alpha = 1, lineWidth = 1, dash: number[] = []): CanvasRenderingContext2D {
    const { context } = this;
    context.fillStyle = this.colours[colour];
    context.strokeStyle = this.colours[colour];
    context.globalAlpha = alpha;
    context.lineWidth = lineWidth;
    context.setLineDash(dash);
    return context;
  }

  line(x0: number, y0: number, x1: number, y1: number): void {
    this.context.beginPath();
    this.context.moveTo(x0, y0);
    this.context.lineTo(x1, y1);
    this.context.stroke();
  }

  /** The mark of an empty pane is hollow, and that of a withdrawal a grey ring with a bar. */
  mark(pane: PaneMark, x: number, y: number, size: number): void {
    const { context } = this;
    context.beginPath();
    if (pane.kind === 'withdrawn') context.arc(x, y, 0.9 * size, 0, 2 * Math.PI);
    else for (const [dx, dy] of SHAPES[pane.timing]) context.lineTo(x + dx * size, y + dy * size);
    context.closePath();
    this.use('card', 1, size / 2).stroke();
    this.use(pane.kind === undefined ? pane.timing : 'card').fill();
    if (pane.kind !== undefined) this.use(colourOf(pane), 1, size / 3.5).stroke();
    if (pane.kind === 'withdrawn') this.line(x - size / 2, y, x + size / 2, y);
  }

  /** Text with a rim of the background, so that it reads over anything. */
  label(text: string, x: number, y: number, colour: Colour, align: CanvasTextAlign): void {
    this.context.textAlign = align;
    this.use('card', 0.9, 4).strokeText(text, x, y);
    this.use(colour).fillText(text, x, y);
  }
}
