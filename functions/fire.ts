import type { SQSBatchResponse, SQSEvent, SQSRecord } from 'aws-lambda';
import { Unavailable } from '../lib/aws/calls.ts';
import { backOff, receiveCount } from '../lib/aws/queues.ts';
import { messageOf } from '../lib/model/errors.ts';
import { atStage, type Deployment } from '../lib/protocol/deployment.ts';
import { perform } from '../lib/protocol/fire/perform.ts';
import { probe, sendProbes } from '../lib/protocol/fire/probe.ts';
import { revive } from '../lib/protocol/fire/revive.ts';
import { ShapeMismatch } from '../lib/protocol/shape.ts';
import { readTask } from '../lib/protocol/stored/messages.ts';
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
  if (task.shape !== pipeline.shapeId) throw new ShapeMismatch('another pipeline', pipeline.shape);
  const deployment = atStage(pipeline, task.stage ?? 0);
  if (task.probe !== undefined) return once(deployment, probe(deployment, task, record));
  if (task.revive !== undefined) return once(deployment, revive(deployment, task));
  if (receiveCount(record) === 1) return perform(deployment, task);
  // A key may have killed the last delivery, and may kill this one. By the next, the probe will have found it.
  await once(deployment, sendProbes(deployment, task, [{ addresses: task.addresses, probe: {} }]));
  return perform(deployment, task, await readSuspects(deployment));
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
