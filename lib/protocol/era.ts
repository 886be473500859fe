// What the epoch row remembers of the pipeline that the table belongs to.
import { shortHash } from '../engine/output.ts';
import { expiredUpTo } from '../engine/state.ts';
import { layoutOf } from '../model/combiners/layout.ts';
import { DAY, durationMs } from '../model/duration.ts';
import { START_OF_TIME } from '../model/instant.ts';
import { conflicts, type Shape, type StageShape } from '../model/shape.ts';
import { GRACE_MS, RETENTION_MS } from './retention.ts';

/**
 * Era: a series of epochs through which windows stay open. One ends with a drain, and the next may have any shape.
 * Within one, old and new code run side by side. Whatever they must agree on is here, and each goes by this
 * and not by its own pipeline. Only receipts outlive an era.
 */
export interface Era {
  /** Its first epoch, which is the one after that in which it was begun. Earlier partials and tasks are passed over. */
  readonly since: number;
  /** The epoch in which the watermark last began from nothing. */
  readonly startedIn: number;
  /** That of the code which last published an epoch. */
  readonly shape: Shape;
  /** For each stage, what sets its pane ids apart from those of other eras. */
  readonly idSalts: readonly string[];
  /** For each stage, oldest first. */
  readonly lateness: readonly (readonly Lateness[])[];
  /** Sets its receipts apart from those that were made from other slices, or kept at other addresses. */
  readonly receiptSalt: number;
  /** The ways in which earlier eras made receipts that may still be needed. */
  readonly former: readonly FormerReceipts[];
  /** The mark on the rows that format 1 wrote, and the layout that it stands for. */
  readonly format1?: { readonly mark: string; readonly layout: string } | undefined;
  /** When a deploy or a command began it. Code that is on its way out must not take it over. */
  readonly askedAt?: number | undefined;
  /** Set from the request for a drain until the next era begins. Ingest takes nothing meanwhile. */
  readonly drain?: Drain | undefined;
}

export interface Drain {
  /** The last epoch that can have events. Those after it are published with the end of time as their watermark. */
  readonly after: number;
  /** Where the stream's watermark truly is. A pane that is fired by going past it is marked as drained. */
  readonly watermark: number;
  /** Every window has closed, and every pane has been sent. */
  readonly done?: true | undefined;
  /** The shape to resume with as soon as it is done. */
  readonly next?: Shape | undefined;
  /**
   * A `restart` forgets the watermark. What a `deploy` paused by itself, its rollback resumes. In a `takeover`,
   * nobody asked: running code found no window open.
   */
  readonly cause: 'drain' | 'restart' | 'deploy' | 'takeover';
}

/** Says which windows have expired, from one epoch on. */
export interface Lateness {
  readonly from: number;
  readonly at: number;
  readonly allowedLatenessMs: number;
  /** Windows that end by this time had expired already. More lateness does not reopen them. */
  readonly closedUpTo: number;
  /** Up to this watermark, a window may still close by a timer that was filed under more lateness. */
  readonly lingersTo: number;
}

export interface FormerReceipts extends Pick<Shape, 'keyGroups' | 'windows'> {
  readonly salt: number;
  /** By the clock. */
  readonly endedAt: number;
  /** By the clock, when the last of them is forgotten. */
  readonly keptUntil: number;
}

function freshLateness({ allowedLatenessMs }: StageShape, closedUpTo = START_OF_TIME): Lateness[] {
  return [{ from: 0, at: 0, allowedLatenessMs, closedUpTo, lingersTo: START_OF_TIME }];
}

/** The era of a new table. Its pane ids are those that a run over a file gives. */
export function firstEra(shape: Shape): Era {
  return {
    since: 0,
    startedIn: 0,
    shape,
    idSalts: shape.stages.map(({ allowedLatenessMs }) => String(allowedLatenessMs)),
    lateness: shape.stages.map((stage) => freshLateness(stage)),
    receiptSalt: 0,
    former: [],
  };
}

const FORMAT_1_SHAPE =
  /^(\w+\([^)]*\)), (.*), (accumulating|discarding), allowedLateness (\w+)(?:, keyGroups (\d+))?$/s;

/** Format 1 had no eras, and kept its shape in words. */
export function eraOfFormat1(words: string): Era {
  const [, windows, combiner, accumulation, lateness, keyGroups] = FORMAT_1_SHAPE.exec(words) as string[];
  const allowedLatenessMs = durationMs('the stored allowedLateness', lateness as string);
  const stage = { windows, combiner, accumulation, allowedLatenessMs } as StageShape;
  return {
    ...firstEra({ stages: [stage], keyGroups: keyGroups === undefined ? undefined : Number(keyGroups) }),
    format1: { mark: shortHash(words).slice(0, 8), layout: layoutOf(stage.combiner) },
  };
}

/** The layout that a head's or a partial's mark stands for. Undefined if format 1 wrote it for an earlier shape. */
export function layoutIn({ format1 }: Era, mark: string): string | undefined {
  if (mark === '' || mark.startsWith('.')) return mark;
  return mark === format1?.mark ? format1.layout : undefined;
}

export function latenessIn({ lateness }: Era, stage: number, epoch: number): Lateness {
  const history = lateness[stage] as readonly Lateness[];
  return history.findLast(({ from }) => from <= epoch) ?? (history[0] as Lateness);
}

/**
 * The era once code of this shape has published epoch `number`. `watermarks` are the stages' in the epoch before.
 * A later stage keeps its greater lateness until the one before it can send nothing more that needs it.
 */
export function followed(era: Era, shape: Shape, number: number, watermarks: number[], now: number): Era {
  if (era.drain !== undefined) return era;
  const lateness: (readonly Lateness[])[] = [];
  for (const [stage, { allowedLatenessMs: wanted }] of shape.stages.entries()) {
    const history = era.lateness[stage] as readonly Lateness[];
    const last = history.at(-1) as Lateness;
    const watermark = watermarks[stage] as number;
    const feeder = lateness.at(-1)?.at(-1);
    const mustWait =
      feeder !== undefined && (feeder.allowedLatenessMs > wanted || watermark < feeder.lingersTo);
    const allowedLatenessMs = mustWait ? Math.max(wanted, last.allowedLatenessMs) : wanted;
    if (allowedLatenessMs === last.allowedLatenessMs) {
      lateness.push(history);
      continue;
    }
    const lingers = allowedLatenessMs < last.allowedLatenessMs;
    const lingersTo = Math.max(
      last.lingersTo,
      lingers ? watermark + last.allowedLatenessMs + 1 : START_OF_TIME,
    );
    // An entry is needed for as long as a partial of one of its epochs can wait to be folded.
    const needed = history.filter((_, nth) => now - (history[nth + 1]?.at ?? now) < RETENTION_MS + GRACE_MS);
    const closedUpTo = expiredUpTo(last, watermark);
    lateness.push([...needed, { from: number, at: now, allowedLatenessMs, closedUpTo, lingersTo }]);
  }
  return { ...era, shape, lateness };
}

/** The longest that an id is remembered once its window has been closed. */
const LONGEST_MEMORY_MS = 400 * DAY;

/** The era that begins in epoch `since`, once a drain is done. */
export function nextEra(era: Era, drain: Drain, shape: Shape, since: number, now: number): Era {
  const restarts = drain.cause === 'restart';
  const closedUpTo = restarts ? START_OF_TIME : expiredUpTo(latenessIn(era, 0, since), drain.watermark);
  const { keyGroups, windows, stages } = era.shape;
  const keepsReceipts = keyGroups === shape.keyGroups && stages[0]?.windows === shape.stages[0]?.windows;
  const keptUntil = now + RETENTION_MS + LONGEST_MEMORY_MS;
  const ended = { salt: era.receiptSalt, keyGroups, windows, endedAt: now, keptUntil };
  return {
    since,
    startedIn: restarts ? since : era.startedIn,
    shape,
    idSalts: shape.stages.map(() => `era ${since}`),
    lateness: shape.stages.map((stage, nth) => freshLateness(stage, nth === 0 ? closedUpTo : undefined)),
    askedAt: drain.cause === 'takeover' ? undefined : now,
    receiptSalt: era.receiptSalt + Number(!keepsReceipts),
    former: [...era.former.filter((each) => each.keptUntil > now), ...(keepsReceipts ? [] : [ended])],
  };
}

/** Whether code of this shape can read the era's state. */
export function canFollow(era: Era, shape: Shape): boolean {
  return conflicts(era.shape, shape).length === 0;
}
