import { type Duration, durationMs } from './duration.ts';
import { ConfigError, requireKnownOptions, requireOneOf, show } from './errors.ts';
import type { Windowing } from './plan.ts';
import {
  afterCount,
  afterWatermark,
  earlyPart,
  repeatedly,
  requireEndless,
  type Trigger,
} from './triggers.ts';
import { fillMsOf, type Windows } from './windows.ts';

export interface WindowOptions {
  /** Default: once at the watermark, then on each late arrival. */
  readonly trigger?: Trigger;
  /** How long after its end a window still takes events. Default 0. */
  readonly allowedLateness?: Duration;
  /** Whether a pane holds all of the window's events so far (the default), or only the new ones. */
  readonly accumulation?: 'accumulating' | 'discarding';
  /** Whether to tell the consumer when nothing takes a sent pane's place. Default false. */
  readonly withdrawals?: boolean;
  /** A key's empty window fires too, if it ends at most this long after one of its windows with events. */
  readonly fill?: Duration;
}

/** The windowing that `window` gives. In a later stage, `previous` is that of the stage before. */
export function windowingOf(windows: Windows, options: WindowOptions = {}, previous?: Windowing): Windowing {
  if (!['sliding', 'sessions', 'calendar', 'global'].includes(windows?.kind)) {
    throw new ConfigError(
      `window got ${show(windows)}. Use fixed(…), sliding(…), sessions(…), calendar(…) or globalWindow().`,
    );
  }
  requireKnownOptions('window', options, [
    'trigger',
    'allowedLateness',
    'accumulation',
    'withdrawals',
    'fill',
  ]);
  const { trigger, allowedLateness = 0, accumulation = previous?.accumulation ?? 'accumulating' } = options;
  const { withdrawals = previous?.withdrawals ?? false } = options;
  requireOneOf('window: accumulation', accumulation, ['accumulating', 'discarding']);
  if (typeof withdrawals !== 'boolean') {
    throw new ConfigError(`window: withdrawals is ${show(withdrawals)}. Give true or false.`);
  }
  const latenessMs = durationMs('window: allowedLateness', allowedLateness);
  const windowing = {
    windows,
    trigger: requireEndless(trigger ?? (previous ? continuationOf(previous.trigger) : afterWatermark())),
    allowedLatenessMs: Math.max(latenessMs, previous?.allowedLatenessMs ?? 0),
    accumulation,
    withdrawals,
    fillMs: fillMsOf(windows, options.fill ?? 0),
  };
  if (previous !== undefined) requireAbleToFollow(windowing, previous);
  return windowing;
}

/** The windowing of a later stage that is given no windows of its own. */
export function keptWindowing(previous: Windowing): Windowing {
  const { windows, trigger, allowedLatenessMs, accumulation, withdrawals } = previous;
  return {
    windows,
    kept: true,
    trigger: continuationOf(trigger),
    allowedLatenessMs,
    accumulation,
    withdrawals,
  };
}

/** Whether a window can give a pane that takes the place of an earlier one. */
export function replacesPanes(windowing: Windowing): boolean {
  return windowing.accumulation === 'accumulating' && canFireTwice(windowing);
}

function canFireTwice({ trigger, allowedLatenessMs }: Windowing): boolean {
  return allowedLatenessMs > 0 || earlyPart(trigger) !== null;
}

/** As in Beam: the stage before has waited for its count or delay, so the next passes each pane on at once. */
function continuationOf(trigger: Trigger): Trigger {
  if (trigger.kind === 'repeatedly') return repeatedly(afterCount(1));
  return afterWatermark(trigger.early === null ? {} : { early: afterCount(1) });
}

function requireAbleToFollow(next: Windowing, previous: Windowing): void {
  if (previous.windows.kind === 'global' && next.windows.kind !== 'global') {
    throw new ConfigError(
      'window: a pane of the global window is timed at the end of time, so no other window can hold it. ' +
        'Give the stage before a window that ends, or stay in the global window.',
    );
  }
  if (!replacesPanes(previous)) return;
  const cause = 'cannot follow a stage that can fire twice, since its later panes replace its earlier ones';
  const fix = "Give the stage before no allowedLateness and no early trigger, or accumulation: 'discarding'";
  if (next.windows.kind === 'sessions') {
    throw new ConfigError(`window: sessions ${cause}, and a session cannot split when one goes. ${fix}.`);
  }
  if (next.accumulation === 'discarding' && canFireTwice(next)) {
    throw new ConfigError(
      `window: discarding panes ${cause}, and what a discarding pane has counted cannot be taken back. ` +
        `${fix}, or let this stage accumulate.`,
    );
  }
}
