// What a tick does for each stage. All stages share its epoch and its notes.

import { sendMessages } from '../../aws/queues.ts';
import { writeRows } from '../../aws/table.ts';
import { isDue } from '../../engine/due.ts';
import { MINUTE, SECOND } from '../../model/duration.ts';
import { END_OF_TIME, NEVER, START_OF_TIME } from '../../model/instant.ts';
import type { Client, Deployment } from '../deployment.ts';
import { type Epoch, type Filed, filedFor, type Ledger, watermarkOf } from '../stored/control.ts';
import type { Task } from '../stored/messages.ts';
import type { Note } from '../stored/notes.ts';
import { holdOf, readPending } from '../stored/pending.ts';
import { readStuckKeys } from '../stored/stuck.ts';
import { fileVoids } from '../stored/voids.ts';
import { unfollowed } from './behind.ts';
import { isRoundDue, nextReminders } from './reminders.ts';
import { retryStuck } from './retries.ts';
import { firstTimer, type Moment, Timers } from './timers.ts';

/** A task that has been pending this long may have ended before its row was written, or been set aside. */
const OVERDUE_MS = 2 * MINUTE;
const RESENT_A_MINUTE = 10;
/** Long enough for every try of a key that was under way to have ended. */
const RELISTED_WITHIN_MS = 5 * MINUTE;
/** Fire is said to be behind when a task is not done after this long. */
export const SAMPLE_MS = 2 * MINUTE;

/**
 * The next watermarks of the stages after the first. Each goes as far as the one before it had gone in the
 * epoch that is closing, but not past a pane that is on its way. `notes` must have been read before this call.
 */
export async function laterWatermarks(
  { runtime, plan }: Deployment,
  closing: Epoch,
  notes: readonly Note[],
): Promise<number[] | undefined> {
  if (plan.stages.length === 1) return undefined;
  const done = notes.flatMap(({ report }) => report?.done ?? []);
  const stuck = unfollowed(await readStuckKeys(runtime));
  const later: number[] = [];
  for (let stage = 0; stage < plan.stages.length - 1; stage++) {
    let hold = watermarkOf(closing, stage);
    for (const note of notes) if (note.stage === stage) hold = Math.min(hold, note.report?.hold ?? NEVER);
    for (const task of await readPending(runtime, stage, 1, done)) hold = Math.min(hold, holdOf(task));
    if (stuck.some((each) => each.stage === stage)) hold = START_OF_TIME;
    later.push(Math.max(hold, watermarkOf(closing, stage + 1)));
  }
  return later;
}

/** Files the timers that an ended epoch's notes ask for, and hands all that is due in the new one to fire. */
export async function dispatch(
  deployment: Deployment,
  epoch: Epoch,
  ledger: Ledger,
  notes: readonly Note[],
): Promise<Omit<Ledger, 'sealed' | 'estimate'>> {
  const { runtime, plan } = deployment;
  await fileVoids(runtime, epoch.number - 1, notes);
  const clock = runtime.now();
  const moments = plan.stages.map(
    (_, stage): Moment => ({
      epoch: epoch.number - 1,
      watermark: watermarkOf(epoch, stage),
      clock,
      ...(stage > 0 && { stage }),
    }),
  );
  const { reminded, round } = await nextReminders(deployment, ledger, clock);
  const filed: Filed[] = [];
  let sample: Task | undefined;
  for (const [stage, moment] of moments.entries()) {
    const before = filedFor(ledger, stage);
    const hold = stage === moments.length - 1 ? undefined : (before.reached ?? START_OF_TIME);
    const timers = new Timers(runtime, { ...moment, hold }, before);
    const after = await timers.run(
      notes.filter((note) => note.stage === stage),
      stage === 0 ? reminded : [],
    );
    filed.push(hold === undefined ? after : { ...after, reached: moment.watermark });
    sample ??= timers.sample;
  }

  for (const [index, { watermark }] of moments.length > 1 ? moments.entries() : []) {
    if (Math.abs(watermark) < END_OF_TIME)
      runtime.metric('StageWatermarkLag', (clock - watermark) / SECOND, index + 1);
  }

  // Only now: whatever the ended tasks left to do has rows of its own.
  const reports = notes.flatMap(({ report }) => report ?? []);
  const done = new Map(reports.flatMap((report) => report.done).map((key) => [key.pk + key.sk, key]));
  await writeRows(runtime, [...done.values()]);
  const [first, ...later] = filed as [Filed, ...Filed[]];
  const resends = later.length > 0 && Math.abs(clock - (ledger.resentAt ?? 0)) >= MINUTE;
  if (resends) await resendOverdue(deployment, clock);
  const { samples = [] } = ledger;
  const isSampled = sample !== undefined && clock - (samples.at(-1)?.clock ?? START_OF_TIME) >= SAMPLE_MS;
  const stuckAt = ledger.stuck === undefined ? ledger.stuckAt : clock;
  // A write that lands late can list a key again after it is back. In a chain that would hold the next stage for ever.
  const looks = later.length > 0 ? resends : clock - (stuckAt ?? START_OF_TIME) < RELISTED_WITHIN_MS;
  return {
    ...first,
    round,
    later: later.length > 0 ? later : undefined,
    resentAt: resends ? clock : ledger.resentAt,
    samples: isSampled ? [...samples.slice(-1), sample as Task] : ledger.samples,
    stuck: await retryStuck(deployment, moments, ledger.stuck, reports, looks),
    stuckAt,
  };
}

async function resendOverdue({ runtime, plan }: Deployment, now: number): Promise<void> {
  for (let stage = 0; stage < plan.stages.length - 1; stage++) {
    const tasks = await readPending(runtime, stage, RESENT_A_MINUTE);
    const overdue = tasks.filter(({ clock }) => now - clock >= OVERDUE_MS);
    await sendMessages(
      runtime,
      'work',
      overdue.map((task) => ({ body: JSON.stringify(task) })),
    );
  }
}

/** Whether any stage has a timer that is due by `clock`, or once the input's watermark has gone `reach` further. */
export function isTimerNear(
  deployment: Deployment,
  { watermark }: Epoch,
  ledger: Ledger,
  reach: number,
  clock: number,
): boolean {
  const soon = Math.max(watermark, Math.min(watermark + reach, END_OF_TIME - 1));
  if (isRoundDue(deployment, ledger, clock)) return true;
  return deployment.plan.stages.some((_, stage) => isDue(firstTimer(filedFor(ledger, stage)), soon, clock));
}

/** Whether no stage has a timer or a stuck key, nor any but the last a task. Notes and the work queue may hold more. */
export async function isAtRest({ runtime }: Client, ledger: Ledger): Promise<boolean> {
  const stages = [ledger, ...(ledger.later ?? [])];
  const hasTimer = (filed: Filed): boolean => Object.values(firstTimer(filed)).some((due) => due < NEVER);
  if (ledger.stuck !== undefined || stages.some(hasTimer)) return false;
  for (let stage = 0; stage < stages.length - 1; stage++)
    if ((await readPending(runtime, stage, 1)).length > 0) return false;
  return true;
}
