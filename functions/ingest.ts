import type { KinesisStreamEvent, SQSBatchResponse, SQSEvent, SQSRecord } from 'aws-lambda';
import { receiveCount, scatter } from '../lib/aws/queues.ts';
import type { Runtime } from '../lib/aws/runtime.ts';
import { hiddenMs } from '../lib/engine/doubts.ts';
import { SECOND } from '../lib/model/duration.ts';
import type { Deployment } from '../lib/protocol/deployment.ts';
import { type Batch, failBatch, openBatch, Paused } from '../lib/protocol/ingest/batch.ts';
import { digestOf, handle } from '../lib/protocol/ingest/handle.ts';
import { type Attempt, isSuspect, trySuspects } from '../lib/protocol/ingest/suspects.ts';
import { type InputMessage, readInput } from '../lib/protocol/stored/messages.ts';
import { ingestShard } from '../lib/protocol/stream/ingest.ts';
import { patienceOf } from '../lib/protocol/terms.ts';

/** Input queue or stream → partials. Whatever a batch does not commit comes again, and counts once. */
export function ingest(
  deployment: Deployment,
): (event: SQSEvent | KinesisStreamEvent) => Promise<SQSBatchResponse> {
  const { runtime } = deployment;
  return async (event) => {
    if (isFromStream(event))
      return ingestShard(deployment, event.Records).then(() => ({ batchItemFailures: [] }));
    const records = event.Records;
    try {
      const again = await ingestAll(deployment, records).catch((error: unknown) => {
        if (error instanceof Paused) return records;
        throw error;
      });
      await backOff(runtime, again);
      return { batchItemFailures: again.map(({ messageId }) => ({ itemIdentifier: messageId })) };
    } catch (error) {
      await backOff(runtime, records);
      throw error;
    }
  };
}

function isFromStream(event: SQSEvent | KinesisStreamEvent): event is KinesisStreamEvent {
  return event.Records[0]?.eventSource === 'aws:kinesis';
}

/** Gives the records that must come again. Those that cannot be killers are committed before any that may be is read. */
async function ingestAll(deployment: Deployment, records: readonly SQSRecord[]): Promise<SQSRecord[]> {
  const { runtime } = deployment;
  const startedAt = runtime.now();
  const messages = records.map(readInput).sort((a, b) => a.mark.sentAt - b.mark.sentAt);
  const recordsOf = (some: readonly InputMessage[]): SQSRecord[] => {
    const ids = new Set(some.map(({ id }) => id));
    return records.filter(({ messageId }) => ids.has(messageId));
  };
  const open = (some: readonly InputMessage[]): Promise<Batch> =>
    openBatch(
      deployment,
      some.map(({ mark }) => mark),
      startedAt,
    );
  const close = (
    batch: Batch,
    some: readonly InputMessage[],
    aside: readonly InputMessage[],
  ): Promise<InputMessage[]> =>
    handle(deployment, batch, some, aside).catch(async (error: unknown) => {
      await failBatch(runtime, batch, error);
      throw error;
    });

  const batch = await open(messages);
  const suspects = messages.filter((message) => isSuspect(message, batch.epoch));
  const trusted = messages.filter((message) => !isSuspect(message, batch.epoch));
  const handedBack = await close(batch, trusted, suspects);
  if (suspects.length === 0) return recordsOf(handedBack);

  // If one of them kills this invocation, they do not all come back together.
  await scatter(runtime, 'input', recordsOf(suspects), (record) => longestSeconds(runtime, record));
  const attempt: Attempt = async (group) => {
    // A death now leaves no open note for the ticks to wait for.
    digestOf(deployment, batch.epoch, group);
    return close(await open(group), group, []);
  };
  return recordsOf([...handedBack, ...(await trySuspects(runtime, batch, suspects, attempt))]);
}

/** Brings records back soon after a first failure, and later each time. */
function backOff(runtime: Runtime, records: readonly SQSRecord[]): Promise<void> {
  return scatter(runtime, 'input', records, (record) =>
    Math.min(2 ** receiveCount(record), longestSeconds(runtime, record)),
  );
}

/** The frontier expects a message to come again within this time. */
function longestSeconds(runtime: Runtime, { attributes }: SQSRecord): number {
  const ageMs = runtime.now() - Number(attributes.SentTimestamp);
  return Math.floor(hiddenMs(ageMs, patienceOf(runtime.settings)) / SECOND);
}
