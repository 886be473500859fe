import type { Row, RowKey } from '../../aws/calls.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { queryPages } from '../../aws/table.ts';
import type { Task } from './messages.ts';
import { LAST, pack, partition, sortable, unpack } from './rows.ts';

/**
 * Pending task: a copy of a task whose panes another stage waits for. That stage's watermark stays at or
 * below the task's hold for as long as the row is there.
 * Key: (pending#, hold#id). A tick writes it after it sends the task, and before it deletes the timers that
 * the task stands for. It has no expiry: the tick that reads of the task's end in a note deletes it.
 */
export function pendingRow(task: Task): Row {
  return { ...pendingKey(task), data: pack(task) };
}

export function pendingKey(task: Task): RowKey {
  return { pk: partition('pending', '', task.stage), sk: `${sortable(holdOf(task))}#${task.id}` };
}

/** The watermark that the next stage must not pass before this task's panes are in it. */
export function holdOf({ hold, addresses }: Task): number {
  return Math.min(hold as number, ...addresses.map(([, , own = hold]) => own as number));
}

/** Up to `limit` of a stage's pending tasks, from the lowest hold on, less those that are known to be done. */
export async function readPending(
  runtime: Runtime,
  stage: number,
  limit: number,
  done: readonly RowKey[] = [],
): Promise<Task[]> {
  const pk = partition('pending', '', stage);
  const ended = new Set(done.filter((key) => key.pk === pk).map(({ sk }) => sk));
  const tasks: Task[] = [];
  for await (const page of queryPages(runtime, { pk, from: ' ', to: LAST, limit: ended.size + limit })) {
    for (const { sk, data } of page) if (!ended.has(sk)) tasks.push(unpack<Task>(data).value);
    if (tasks.length >= limit) break;
  }
  return tasks.slice(0, limit);
}
