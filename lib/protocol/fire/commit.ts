import type { Row } from '../../aws/calls.ts';
import { getRows, writeRows } from '../../aws/table.ts';
import { DUE_NOW, type Due, isDue } from '../../engine/due.ts';
import { dueOf } from '../../engine/keys.ts';
import type { Output } from '../../engine/output.ts';
import { NEVER } from '../../model/instant.ts';
import type { Address, Deployment } from '../deployment.ts';
import { sendable } from '../outbox.ts';
import { accumulatorsOf, type Head, headKey, openHead, packHead } from '../stored/heads.ts';
import type { Task } from '../stored/messages.ts';
import { cursorAfter } from '../stored/partials.ts';
import { addReceipts } from '../stored/receipts.ts';
import {
  type ChunkRef,
  chunkKeys,
  expiresAt,
  fitted,
  GRACE_MS,
  MissingChunk,
  overflowOf,
  RETENTION_MS,
} from '../stored/rows.ts';
import type { Settlement } from '../stored/settlements.ts';
import { type Budget, Folding } from './fold.ts';

/** One address of a task, with its head as it was read. */
export interface Job {
  readonly address: Address;
  readonly wokenIn: number;
  readonly row: Row | undefined;
  /** That of the invocation which wrote the head, if it lived to write one. */
  readonly settlement: Settlement | undefined;
  /** Shared by the task's jobs. */
  readonly budget: Budget;
}

/** What is left to do once a head is committed. */
export interface Commit {
  readonly outbox: readonly Output[];
  readonly garbage: readonly ChunkRef[];
  /** Those that are not filed already. */
  readonly timers: Due;
}

/** Folds an address up to a task and replaces its head, in one conditional write. */
export async function commitAddress(
  deployment: Deployment,
  task: Task,
  job: Job,
  invocation: string,
): Promise<Commit | 'nothing to do' | 'lost the race'> {
  try {
    return await attempt(deployment, task, job, invocation);
  } catch (error) {
    if (!(error instanceof MissingChunk)) throw error;
    const [row] = await getRows(deployment.runtime, [headKey(job.address)]);
    if (row?.tag === job.row?.tag) throw error;
    return 'lost the race';
  }
}

async function attempt(
  deployment: Deployment,
  task: Task,
  job: Job,
  invocation: string,
): ReturnType<typeof commitAddress> {
  const { runtime } = deployment;
  const head = await openHead(deployment, job.row);
  const unsent = job.settlement?.get(job.address);
  const settled = head.tag === null || (job.settlement !== undefined && unsent === undefined);
  const idle = settled && !isDue(head.due, task.watermark, task.clock);
  if (idle && head.cursor >= cursorAfter(job.wokenIn)) return 'nothing to do';

  const named = [...head.overflow, ...spillsOf(head)];
  const folding = new Folding(deployment, head, job.budget);
  await folding.upTo(job.address, task);
  if (idle && folding.bytes === 0) return 'nothing to do';

  // What an earlier invocation may have left undone is carried into this commit, ahead of what is new.
  const carried = settled ? [] : (unsent?.map((place) => head.outbox[place] as Output) ?? head.outbox);
  const outbox = [...carried, ...(await sendable(runtime, folding.outputs))];
  if (!deployment.stage.reducer.small)
    for (const acc of accumulatorsOf(head.keys)) await folding.spills.shrink(acc);
  const kept = new Set(spillsOf(head).map(([id]) => id));
  const garbage = distinct([...(settled ? [] : head.garbage), ...named.filter(([id]) => !kept.has(id))]);
  const { cursor, watermark, counted } = folding;
  const due = folding.complete ? dueOf(folding.rules, head.keys) : DUE_NOW;
  const receipts = await addReceipts(runtime, head.receipts, counted);
  const next = {
    version: head.version + 1,
    cursor,
    watermark,
    due,
    keys: head.keys,
    receipts,
    outbox,
    garbage,
  };
  const expires = head.keys.size > 0 ? undefined : expiresAt(runtime.now() + RETENTION_MS + GRACE_MS);
  const data = await fitted(runtime, packHead(deployment, next), expires);

  if (!(await runtime.aws.swapRow({ ...headKey(job.address), data, tag: invocation, expires }, head.tag))) {
    await discard(deployment, job.address, next.version, [...folding.spills.written, ...overflowOf(data)]);
    return 'lost the race';
  }
  report(deployment, folding);
  job.budget.bytes += folding.bytes;
  const stillFiled = (kind: keyof Due): boolean =>
    settled && due[kind] === head.due[kind] && due[kind] > task[kind];
  const timers = {
    watermark: stillFiled('watermark') ? NEVER : due.watermark,
    clock: stillFiled('clock') ? NEVER : due.clock,
  };
  return { outbox, garbage, timers };
}

function spillsOf({ keys }: Head): ChunkRef[] {
  return accumulatorsOf(keys).flatMap(({ spills }) => spills.map(([ref]) => ref));
}

function distinct(refs: readonly ChunkRef[]): ChunkRef[] {
  return [...new Map(refs.map((ref) => [ref[0], ref])).values()];
}

/** Deletes the chunks of a commit that failed, if it surely did: a write can land, lose its reply and be built on. */
async function discard(
  deployment: Deployment,
  address: Address,
  version: number,
  refs: ChunkRef[],
): Promise<void> {
  if (refs.length === 0) return;
  const [row] = await getRows(deployment.runtime, [headKey(address)]);
  const winner = await openHead(deployment, row);
  if (winner.version === version) await writeRows(deployment.runtime, refs.flatMap(chunkKeys));
}

function report({ runtime }: Deployment, { outputs, repeats }: Folding): void {
  const count = (queue: Output['queue']): number => outputs.filter((output) => output.queue === queue).length;
  runtime.metric('Panes', count('results'));
  runtime.metric('EventsLate', count('late'));
  runtime.metric('EventsRejected', count('rejected'));
  runtime.metric('EventsRepeated', repeats);
}
