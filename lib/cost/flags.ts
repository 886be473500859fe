import { QUOTAS } from '../aws/calls.ts';
import { MAX_INFLATED_BYTES, MIB } from '../input/limits.ts';
import { MINUTE, positiveMs, SECOND } from '../model/duration.ts';
import { ConfigError } from '../model/errors.ts';
import { type Plan, requireStreamable } from '../model/plan.ts';
import { afterDelay, afterWatermark } from '../model/triggers.ts';
import { fixed, sessions, sliding, type Windows } from '../model/windows.ts';
import { DEFAULT_WORKLOAD, type Workload } from './workload.ts';

/** The flags of `mullion estimate`. Most are a field of the workload as it stands. */
export interface EstimateFlags extends Partial<Workload> {
  readonly rate: number;
  readonly window?: string;
  readonly every?: string;
  readonly gap?: string;
  readonly early?: string;
  readonly tick?: string;
  readonly format?: 'table' | 'json';
}

/** A bare number would be milliseconds, which is seldom what a flag means. */
function flagMs(flag: string, text: string): number {
  if (/^[\d.]+$/.test(text))
    throw new ConfigError(`${flag} ${text} has no unit. Write ${text}s, ${text}m or the like.`);
  return positiveMs(flag, text);
}

function windowsOf({ window, every, gap }: EstimateFlags, own: Windows | undefined): Windows | undefined {
  if (gap !== undefined) return sessions(flagMs('--gap', gap));
  if (every === undefined) return window === undefined ? undefined : fixed(flagMs('--window', window));
  const size = window !== undefined ? flagMs('--window', window) : own?.kind === 'sliding' && own.sizeMs;
  if (size === false) throw new ConfigError('--every needs a size, as in --window 30s --every 5s.');
  return sliding(size, { every: flagMs('--every', every) });
}

function requireSendable({ via, eventsPerMessage, eventBytes }: Omit<Workload, 'keys'>): void {
  const limit = via === 'sqs' ? QUOTAS.messageBytes : MAX_INFLATED_BYTES;
  if (eventsPerMessage * eventBytes <= limit) return;
  throw new ConfigError(
    `${eventsPerMessage} events of ${eventBytes} bytes are more than the ${limit / MIB} MiB that ${via.toUpperCase()} ` +
      `takes at once. Give --events-per-message ${Math.floor(limit / eventBytes)} or fewer.`,
  );
}

function tickMsOf(tick: string): number {
  const ms = flagMs('--tick', tick);
  if (ms % SECOND === 0 && ms <= MINUTE) return ms;
  throw new ConfigError(`--tick is ${tick}. Give whole seconds, from 1s to 60s.`);
}

function takenFrom(plan: Plan): Partial<Workload> {
  requireStreamable(plan);
  const { source } = plan;
  const { windowing, before } = plan.stages[0];
  return {
    windows: windowing.windows,
    trigger: windowing.trigger,
    ids: source.id !== undefined,
    repeatHorizonMs: source.repeatHorizonMs,
    ...(!before.some(({ kind }) => kind === 'keyBy') && { keys: 1 }),
  };
}

/** Flags come before the pipeline, and the pipeline before the defaults. */
export function workloadOf(flags: EstimateFlags, plan: Plan | undefined): Workload {
  const { window, every, gap, early, tick, format, ...fields } = flags;
  const windows = windowsOf(flags, plan?.stages[0].windowing.windows);
  const { keys, ...workload } = {
    ...DEFAULT_WORKLOAD,
    ...(plan && takenFrom(plan)),
    ...fields,
    ...(windows && { windows }),
    ...(early !== undefined && {
      trigger: afterWatermark({ early: afterDelay(flagMs('--early', early)) }),
    }),
    ...(tick !== undefined && { tickMs: tickMsOf(tick) }),
  };
  if (keys === undefined && workload.rate > 0) {
    throw new ConfigError(
      'Say how many keys there are, as in --keys 1000, or --keys new if each event has its own.',
    );
  }
  requireSendable(workload);
  return { ...workload, keys: keys ?? 1 };
}
