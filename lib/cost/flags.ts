import { QUOTAS } from '../aws/calls.ts';
import { MAX_INFLATED_BYTES, MIB } from '../input/limits.ts';
import { MINUTE, positiveMs, SECOND } from '../model/duration.ts';
import { ConfigError } from '../model/errors.ts';
import { hasStep, isKeyed, type Plan, requireStreamable, type Stage } from '../model/plan.ts';
import { afterDelay, afterWatermark } from '../model/triggers.ts';
import { fixed, sessions, sliding, type Windows } from '../model/windows.ts';
import { DEFAULT_WORKLOAD, type LaterStage, type Workload } from './workload.ts';

/** The flags of `mullion estimate`. Most are a field of the workload as it stands. */
export interface EstimateFlags extends Partial<Workload> {
  readonly rate: number;
  readonly window?: string;
  readonly every?: string;
  readonly gap?: string;
  readonly early?: string;
  readonly tick?: string;
  /** For each stage after the first, in turn. */
  readonly stageKeys?: readonly (number | 'same')[];
  readonly format?: 'table' | 'json';
}

export const WAYS = { sqs: 'SQS', http: 'HTTP', stream: 'Kinesis' } as const;

/** A bare number would be milliseconds, which is seldom what a flag means. */
function flagMs(flag: string, text: string): number {
  if (/^[\d.]+$/.test(text))
    throw new ConfigError(`${flag} ${text} has no unit. Write ${text}s, ${text}m or similar.`);
  return positiveMs(flag, text);
}

function windowsOf({ window, every, gap }: EstimateFlags, own: Windows | undefined): Windows | undefined {
  if (gap !== undefined) return sessions(flagMs('--gap', gap));
  if (every === undefined) return window === undefined ? undefined : fixed(flagMs('--window', window));
  const size = window !== undefined ? flagMs('--window', window) : own?.kind === 'sliding' && own.sizeMs;
  if (size === false) throw new ConfigError('--every needs a size, as in --window 30s --every 5s.');
  return sliding(size, { every: flagMs('--every', every) });
}

function requireSendable({ via, shards, eventsPerMessage, eventBytes }: Omit<Workload, 'keys'>): void {
  if (via === 'sqs' && shards !== undefined)
    throw new ConfigError(
      'SQS has no shards. Give --via stream, or --via http for the API in front of a stream.',
    );
  const limit = { sqs: QUOTAS.messageBytes, http: MAX_INFLATED_BYTES, stream: MIB }[via];
  if (eventsPerMessage * eventBytes <= limit) return;
  throw new ConfigError(
    `${eventsPerMessage} events of ${eventBytes} bytes are more than the ${limit / MIB} MiB that ${WAYS[via]} ` +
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
  const { windowing } = plan.stages[0];
  return {
    windows: windowing.windows,
    trigger: windowing.trigger,
    ids: source.id !== undefined,
    repeatHorizonMs: source.repeatHorizonMs,
    ...(!isKeyed(plan.stages.slice(0, 1)) && { keys: 1 }),
  };
}

/** A `keyBy` that takes no argument gives one key. How many any other gives, only the user knows. */
function hasUnknownKeys({ rekey, before }: Stage): boolean {
  return hasStep(before, 'keyBy') || (rekey !== undefined && rekey.length > 0);
}

/** The stages, counted from 1, that are taken to have as many keys as the one before for want of a flag. */
export function guessedStages({ stageKeys = [] }: EstimateFlags, plan: Plan | undefined): number[] {
  return (plan?.stages ?? []).flatMap((stage, index) =>
    index > stageKeys.length && hasUnknownKeys(stage) ? [index + 1] : [],
  );
}

function laterStages(
  { stageKeys = [] }: EstimateFlags,
  plan: Plan | undefined,
  firstKeys: number,
): LaterStage[] {
  if (plan === undefined) return stageKeys.map((keys) => ({ keys: keys === 'same' ? undefined : keys }));
  const stages = plan.stages.slice(1);
  if (stageKeys.length > stages.length) {
    throw new ConfigError(
      `The pipeline has no stage ${stages.length + 2}. Give --stage-keys at most once for each stage after the first.`,
    );
  }
  let keysBefore = firstKeys;
  return stages.map((stage, index) => {
    const own = hasUnknownKeys(stage) ? keysBefore : stage.rekey && 1;
    const given = stageKeys[index] ?? own;
    const keys = given === 'same' ? undefined : given;
    keysBefore = keys ?? keysBefore;
    const { windows, kept, trigger } = stage.windowing;
    return { keys, windows: kept ? undefined : windows, trigger };
  });
}

/** Flags come before the pipeline, and the pipeline before the defaults. */
export function workloadOf(flags: EstimateFlags, plan: Plan | undefined): Workload {
  const { window, every, gap, early, tick, format, stageKeys, ...fields } = flags;
  const windows = windowsOf(flags, plan?.stages[0].windowing.windows);
  const { keys, ...workload } = {
    ...DEFAULT_WORKLOAD,
    ...(plan && takenFrom(plan)),
    ...(flags.shards !== undefined && { via: 'stream' as const }),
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
  return { ...workload, keys: keys ?? 1, later: laterStages(flags, plan, keys ?? 1) };
}
