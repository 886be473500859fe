import type { Row } from '../../aws/calls.ts';
import { getRows, writeRows } from '../../aws/table.ts';
import { DUE_NOW, type Due, isDue } from '../../engine/due.ts';
import { dueOf } from '../../engine/keys.ts';
import type { Output } from '../../engine/output.ts';
import { NEVER } from '../../model/instant.ts';
import type { Address, Deployment } from '../deployment.ts';
import { sendable } from '../outbox.ts';
import { GRACE_MS, RETENTION_MS } from '../retention.ts';
import {
  accumulatorsOf,
  type Head,
  headKey,
  Overtaken,
  openHead,
  type Parcel,
  packHead,
  peekHead,
} from '../stored/heads.ts';
import type { Task } from '../stored/messages.ts';
import { cursorAfter } from '../stored/partials.ts';
import { keptUntil } from '../stored/receipts.ts';
import { type ChunkRef, chunkKeys, expiresAt, fitted, MissingChunk, overflowOf } from '../stored/rows.ts';
import { readSettlements, type Settlement } from '../stored/settlements.ts';
import { type StuckKey, stuckKeyOf } from '../stored/stuck.ts';
import { type Leave, replayOrSetAside } from './aside.ts';
import { type Budget, Folding } from './fold.ts';
import { parcelOf } from './forward.ts';
import { areIdsRunningOut, receiptsAfter } from './keeping.ts';

/** One address of a task, with its head as it was read. */
export interface Job {
  readonly address: Address;
  readonly wokenIn: number;
  readonly row: Row | undefined;
  /** That of the invocation which wrote the head, if it lived to write one. */
  readonly settlement: Settlement | undefined;
}

/** One invocation's go at a task. */
export interface Attempt {
  readonly task: Task;
  /** The tag of the heads that it writes, and the name of its settlement. */
  readonly invocation: string;
  readonly budget: Budget;
}

/** What is left to do once a head is committed. */
export interface Commit {
  readonly outbox: readonly Parcel[];
  readonly garbage: readonly ChunkRef[];
  readonly due: Due;
  /** The part of `due` that is not filed already. */
  readonly timers: Due;
  /** The keys that are set aside, and may not be listed yet. */
  readonly stuck: readonly StuckKey[];
}

/** A head that needed nothing, or one that another invocation has just replaced. */
export type NoCommit = { readonly idleUntil: Due } | 'lost the race';

export async function readJobs(deployment: Deployment, addresses: Task['addresses']): Promise<Job[]> {
  const { runtime } = deployment;
  const rows = await getRows(
    runtime,
    addresses.map(([address]) => headKey(deployment, address)),
  );
  const settlements = await readSettlements(
    runtime,
    rows.flatMap((row) => row?.tag ?? []),
  );
  return addresses.map(([address, wokenIn], index) => {
    const row = rows[index];
    return { address, wokenIn, row, settlement: settlements.get(row?.tag ?? '') };
  });
}

/** Folds an address up to a task and replaces its head, in one conditional write. */
export async function commitAddress(
  deployment: Deployment,
  attempt: Attempt,
  job: Job,
  leave: Leave,
): Promise<Commit | NoCommit> {
  try {
    const { task, budget } = attempt;
    const head = await openHead(deployment, job.row);
    const idleUntil = head.due;
    const idle =
      isSettled(job) &&
      leave.follower === undefined &&
      !isDue(head.due, task.watermark, task.clock) &&
      !areIdsRunningOut(deployment, head);
    if (idle && head.cursor >= cursorAfter(job.wokenIn)) return { idleUntil };
    const named = chunksOf(head);
    const folding = new Folding(deployment, head, budget);
    await folding.readUpTo(job.address, task);
    if (idle && folding.bytes === 0) return { idleUntil };

    const stuck = await replayOrSetAside(deployment, job, head, folding, leave);
    const { cursor, watermark } = folding;
    const due = folding.complete ? dueOfHead(deployment, head) : DUE_NOW;
    const next = { ...head, cursor, watermark, due };
    const commit = await replaceHead(deployment, attempt, job, { head, named, next, folding, stuck });
    if (commit === 'lost the race') await discard(deployment, job, head, folding.spills.written);
    else budget.bytes += folding.bytes;
    return commit;
  } catch (error) {
    if (error instanceof Overtaken) return 'lost the race';
    if (!(error instanceof MissingChunk)) throw error;
    const [row] = await getRows(deployment.runtime, [headKey(deployment, job.address)]);
    if (row?.tag === job.row?.tag) throw error;
    return 'lost the race';
  }
}

/** A key that is set aside is never due. */
export function dueOfHead({ rules }: Deployment, { keys, aside }: Head): Due {
  return dueOf(rules, aside.size === 0 ? keys : new Map([...keys].filter(([key]) => !aside.has(key))));
}

export function chunksOf({ keys, overflow }: Pick<Head, 'keys' | 'overflow'>): ChunkRef[] {
  return [...overflow, ...accumulatorsOf(keys).flatMap(({ spills }) => spills.map(([ref]) => ref))];
}

interface Change {
  readonly head: Head;
  /** The chunks that the head named when it was read. */
  readonly named: readonly ChunkRef[];
  readonly next: Head;
  readonly folding: Folding;
  readonly stuck: readonly StuckKey[];
}

/** Commits a fold. What an earlier invocation may have left undone is carried along, ahead of what is new. */
export async function replaceHead(
  deployment: Deployment,
  { task, invocation }: Attempt,
  job: Job,
  { head, named, next, folding, stuck }: Change,
): Promise<Commit | 'lost the race'> {
  const { runtime } = deployment;
  const { address } = job;
  const settled = isSettled(job);
  const unsent = job.settlement?.get(address);
  const carried = settled ? [] : (unsent?.map((place) => head.outbox[place] as Parcel) ?? head.outbox);
  const feeds = folding.feeds.map((feed) => parcelOf(feed, runtime.now()));
  const outbox = [...carried, ...(await sendable(runtime, folding.outputs)), ...feeds];
  const kept = new Set(chunksOf({ keys: next.keys, overflow: [] }).map(([id]) => id));
  const dropped = [...named, ...folding.spills.written].filter(([id]) => !kept.has(id));
  const garbage = distinct([...(settled ? [] : head.garbage), ...dropped]);
  const receipts = await receiptsAfter(deployment, next, folding.counted);
  const due = areIdsRunningOut(deployment, { ...next, receipts }) ? DUE_NOW : next.due;
  const isOpen = next.keys.size + next.aside.size > 0;
  const expires = isOpen
    ? undefined
    : expiresAt(Math.max(runtime.now() + RETENTION_MS, keptUntil(receipts)) + GRACE_MS);
  const packed = packHead(deployment, { ...next, version: head.version + 1, due, receipts, outbox, garbage });
  const data = await fitted(runtime, packed, expires);

  const row = { ...headKey(deployment, address), data, tag: invocation, expires };
  if (!(await runtime.aws.swapRow(row, head.tag))) {
    await discard(deployment, job, head, overflowOf(data));
    return 'lost the race';
  }
  report(deployment, folding);
  deployment.observer?.fired?.(deployment, folding.fired);
  const stillFiled = (kind: keyof Due): boolean =>
    settled && due[kind] === head.due[kind] && due[kind] > task[kind];
  const timers = {
    watermark: stillFiled('watermark') ? NEVER : due.watermark,
    clock: stillFiled('clock') ? NEVER : due.clock,
  };
  const older = settled ? [] : [...next.aside].filter(([, { id }]) => !stuck.some((each) => each.id === id));
  const unlisted = older.map(([key, { id }]) => stuckKeyOf(deployment, address, key, id, false));
  return { outbox, garbage, due, timers, stuck: [...stuck, ...unlisted] };
}

function isSettled({ row, settlement, address }: Job): boolean {
  return row === undefined || (settlement !== undefined && !settlement.has(address));
}

function distinct(refs: readonly ChunkRef[]): ChunkRef[] {
  return [...new Map(refs.map((ref) => [ref[0], ref])).values()];
}

/** Deletes the chunks of a commit that failed, if it surely did: a write can land, lose its reply and be built on. */
async function discard(deployment: Deployment, job: Job, head: Head, refs: ChunkRef[]): Promise<void> {
  if (refs.length === 0) return;
  const [row] = await getRows(deployment.runtime, [headKey(deployment, job.address)]);
  const winner = row && (await peekHead(deployment.runtime, row));
  if (winner?.version === head.version + 1) await writeRows(deployment.runtime, refs.flatMap(chunkKeys));
}

function report({ runtime, plan, index }: Deployment, { outputs, feeds, repeats }: Folding): void {
  const count = (queue: Output['queue']): number => outputs.filter((output) => output.queue === queue).length;
  runtime.metric('Panes', count('results'));
  runtime.metric('EventsLate', count('late'));
  runtime.metric('EventsRejected', count('rejected'));
  runtime.metric('PanesRejected', count('rejected'));
  if (index === 0) runtime.metric('EventsRepeated', repeats);
  if (plan.stages.length > 1) runtime.metric('StagePanes', count('results') + feeds.length, index + 1);
}
