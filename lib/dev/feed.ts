// What the server tells the live page. It is shared by both, and is not part of the public API.
import type { Timing } from '../model/records.ts';
import type { Windows } from '../model/windows.ts';

/** How many of each the server and the page keep. Older ones drop off the page, but not off `GET /panes`. */
export const KEPT = { events: 200_000, panes: 20_000, watermarks: 20_000, strays: 200 } as const;

/** Whether an event's first window was still open, had ended, or had expired when the event came. */
export const FATE = { inTime: 0, late: 1, expired: 2 } as const;
export type Fate = (typeof FATE)[keyof typeof FATE];

/** Keys are given as JSON, shortened if long. In a later stage, an event is a value of one of the panes before. */
export type EventMark = readonly [
  time: number,
  arrivedAt: number,
  key: string,
  fate: Fate,
  extra?: EventExtra,
];

interface EventExtra {
  /** Where its time alone does not say: in a stage whose windows are kept, or differ by key. */
  readonly window: { readonly start: number; readonly end: number } | undefined;
  /** The name of the pane that it came from. */
  readonly from: string | undefined;
}

export type WatermarkMark = readonly [watermark: number, publishedAt: number];

export interface PaneMark {
  readonly key: string;
  readonly start: number;
  readonly end: number;
  readonly index: number;
  readonly timing: Timing;
  readonly last: boolean;
  readonly firedAt: number;
  /** When the tick that caused it began. */
  readonly tickedAt: number;
  /** Set if its window has no events, or if it only takes earlier panes back. */
  readonly kind: 'empty' | 'withdrawn' | undefined;
  /** As JSON, shortened if long. */
  readonly value: string;
  readonly replaces: number;
  /** Their names, in a stage that feeds another. */
  readonly replaced: readonly string[];
  /** Why it fired, in a sentence or two. */
  readonly why: string;
}

/** Tells a pane from the others of its stage. */
export function nameOf({
  key,
  start,
  end,
  index,
}: Pick<PaneMark, 'key' | 'start' | 'end' | 'index'>): string {
  return `${start} ${end} ${index} ${key}`;
}

/** A record from the late or the rejected queue. */
export interface Stray {
  readonly event: string;
  readonly reason: string;
  readonly at: number;
}

/** How the last reload went. */
export interface Notice {
  readonly kind: 'reloaded' | 'waiting' | 'broken';
  readonly title: string;
  readonly detail: string;
}

/** What the next pane is waiting for. */
export interface Wait {
  readonly what: string;
  readonly howLong: string;
  /** What ends the wait at once, as the words after "To", and as the body of a `POST /watermark`. */
  readonly action: string;
  readonly request: string;
}

export interface StageView {
  /** Its windows and combiner. */
  readonly label: string;
  /** The window, trigger and other options, each in a few words. */
  readonly traits: readonly string[];
  /** Null if each event comes with its window. */
  readonly windows: Windows | null;
  readonly allowedLatenessMs: number;
  readonly discarding: boolean;
  readonly fills: boolean;
  readonly keyed: boolean;
}

/** How a stage stands, and what is new in it. */
export interface StageUpdate {
  readonly view: StageView;
  readonly watermark: number;
  /** Why the watermark is no further on. */
  readonly reason: string;
  readonly totals: Readonly<Record<'events' | Timing | 'withdrawn', number>>;
  readonly events: readonly EventMark[];
  readonly watermarks: readonly WatermarkMark[];
  readonly panes: readonly PaneMark[];
}

/** What is new since the last update. With `reset`, the page first forgets what it has. */
export interface Update {
  readonly reset: boolean;
  readonly now: number;
  readonly file: string;
  readonly notice: Notice | null;
  readonly wait: Wait | null;
  /** The field that holds an event's time, if the pipeline names one. */
  readonly timeField: string | null;
  /** A recent event, to start the send box with. */
  readonly sample: string | null;
  readonly stages: readonly StageUpdate[];
  readonly totals: Readonly<Record<'expired' | 'rejected', number>>;
  readonly late: readonly Stray[];
  readonly rejected: readonly Stray[];
}
