import type { SQSBatchResponse, SQSEvent, SQSRecord } from 'aws-lambda';
import { Unavailable } from '../lib/aws/calls.ts';
import { backOff, receiveCount } from '../lib/aws/queues.ts';
import { messageOf } from '../lib/model/errors.ts';
import { NEVER } from '../lib/model/instant.ts';
import { atStage, type Deployment, within } from '../lib/protocol/deployment.ts';
import { perform } from '../lib/protocol/fire/perform.ts';
import { probe, sendProbes } from '../lib/protocol/fire/probe.ts';
import { revive } from '../lib/protocol/fire/revive.ts';
import { readEpoch } from '../lib/protocol/stored/control.ts';
import { readTask, type Task } from '../lib/protocol/stored/messages.ts';
import { postNote } from '../lib/protocol/stored/notes.ts';
import { pendingKey } from '../lib/protocol/stored/pending.ts';
import { MissingChunk } from '../lib/protocol/stored/rows.ts';
import { readSuspects } from '../lib/protocol/stored/stuck.ts';

/** Work queue → panes, for the results queue or the next stage. */
export function fire(deployment: Deployment): (event: SQSEvent) => Promise<SQSBatchResponse> {
  return async ({ Records: records }) => {
    try {
      for (const record of records) await handle(deployment, record);
      return { batchItemFailures: [] };
    } catch (error) {
      await backOff(deployment.runtime, 'work', records);
      throw error;
    }
  };
}

async function handle(pipeline: Deployment, record: SQSRecord): Promise<void> {
  const task = readTask(record.body);
  const epoch = await readEpoch(pipeline);
  if (task.epoch < epoch.era.since) return dismiss(pipeline, task);
  const deployment = atStage(within(pipeline, epoch), task.stage ?? 0);
  if (task.probe !== undefined) return once(deployment, probe(deployment, task, record));
  if (task.revive !== undefined) return once(deployment, revive(deployment, task));
  if (receiveCount(record) === 1) return perform(deployment, task);
  // A key may have killed the last delivery, and may kill this one. By the next, the probe will have found it.
  await once(deployment, sendProbes(deployment, task, [{ addresses: task.addresses, probe: {} }]));
  return perform(deployment, task, await readSuspects(deployment));
}

/** A task that comes after its era's drain is a second delivery. Its row may have been written late, and must go. */
async function dismiss(pipeline: Deployment, task: Task): Promise<void> {
  if (task.id === undefined) return;
  const report = { done: [pendingKey(task)], retry: [], hold: NEVER };
  await postNote(pipeline, { due: new Map(), stage: 0, report });
}

/** For work that is asked for again for as long as it is needed, so that an outage need not keep its message. */
async function once({ runtime }: Deployment, work: Promise<void>): Promise<void> {
  try {
    await work;
  } catch (error) {
    if (!(error instanceof Unavailable || error instanceof MissingChunk)) throw error;
    runtime.log('warn', 'The search for a stuck key, or a try of one, was cut short', {
      cause: messageOf(error),
    });
  }
}
