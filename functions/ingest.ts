import type { SQSBatchResponse, SQSEvent, SQSRecord } from 'aws-lambda';
import { fitsInMessage } from '../lib/aws/calls.ts';
import { backOff, MAX_BACKOFF_SECONDS, receiveCount, scatter, sendMessages } from '../lib/aws/queues.ts';
import { Digest } from '../lib/engine/digest.ts';
import { parseMessage } from '../lib/input/message.ts';
import { START_OF_TIME } from '../lib/model/instant.ts';
import type { Deployment } from '../lib/protocol/deployment.ts';
import { type Batch, commitBatch, failBatch, openBatch } from '../lib/protocol/ingest/batch.ts';
import { writeInRounds } from '../lib/protocol/ingest/rounds.ts';
import { sendable, sendOutputs } from '../lib/protocol/outbox.ts';
import { type InputMessage, readInput, stamped } from '../lib/protocol/stored/messages.ts';

/** From this delivery on, a message may be what kills its batch. */
const SUSPECT_FROM_DELIVERY = 3;
/** From this one on, it is given up if the watermark has given it up. */
const HOPELESS_FROM_DELIVERY = 5;

/** Input queue → partials. Whatever a batch does not commit comes again, and receipts make that harmless. */
export function ingest(deployment: Deployment): (event: SQSEvent) => Promise<SQSBatchResponse> {
  const { runtime } = deployment;
  return async ({ Records: records }) => {
    const startedAt = runtime.now();
    const messages = records.map(readInput);
    let batch: Batch | undefined;
    try {
      const suspects = records.filter((record) => receiveCount(record) >= SUSPECT_FROM_DELIVERY);
      await scatter(runtime, 'input', suspects, () => MAX_BACKOFF_SECONDS);
      batch = await openBatch(
        deployment,
        messages.map(({ mark }) => mark),
        startedAt,
      );
      const places = await handle(
        deployment,
        batch,
        await setAsideHopeless(deployment, batch, records, messages),
      );
      const handedBack = places.map((place) => records[place] as SQSRecord);
      await backOff(runtime, 'input', handedBack);
      return { batchItemFailures: handedBack.map(({ messageId }) => ({ itemIdentifier: messageId })) };
    } catch (error) {
      if (batch !== undefined) await failBatch(runtime, batch, error);
      await backOff(runtime, 'input', records);
      throw error;
    }
  };
}

/** Returns the places of the messages that it did not get to. */
async function handle(
  deployment: Deployment,
  batch: Batch,
  messages: ReadonlyMap<number, InputMessage>,
): Promise<number[]> {
  const { runtime, plan, rules } = deployment;
  const policy = plan.source.watermark;
  const digest = new Digest(
    plan,
    rules,
    parseMessage,
    batch.epoch.watermark,
    policy.kind === 'eventTime' ? policy.maxAheadMs : undefined,
  );
  const tallies = [...messages].map(([place, message]) => ({
    place,
    tally: digest.add(message, deployment.observer?.read),
  }));

  // Death between these writes brings the messages back: the rejected records are sent again with the
  // same ids, and of two partials with the same receipts the fold counts the first.
  const { failures } = await sendOutputs(runtime, await sendable(runtime, digest.rejected));
  if (failures.length > 0) throw failures[0];
  const oneMessage = tallies.find(({ tally }) => tally.needs > 0)?.tally.needs ?? 0;
  const { count, due } = await writeInRounds(deployment, batch, digest.contributions, oneMessage);
  const handedBack = tallies.filter(({ tally }) => tally.needs > count).map(({ place }) => place);
  const { newest, newestAhead, lastSentAt } = digest;
  await commitBatch(runtime, batch, {
    due,
    times: lastSentAt > START_OF_TIME ? { newest, newestAhead, lastSentAt } : undefined,
    handedBack: handedBack.length > 0 ? handedBack : undefined,
  });

  for (const { tally } of tallies.filter(({ tally }) => tally.needs <= count)) {
    runtime.metric('EventsAccepted', tally.accepted);
    runtime.metric('EventsRejected', tally.rejected);
    runtime.metric('EventsRepeated', tally.repeats);
  }
  return handedBack;
}

/**
 * Moves to the dead-letter queue, unread, each message that has kept failing while others succeeded, and
 * returns the rest by place. SQS's own count of deliveries could not tell such a message from an outage of ours.
 */
async function setAsideHopeless(
  { runtime }: Deployment,
  { epoch }: Batch,
  records: readonly SQSRecord[],
  messages: readonly InputMessage[],
): Promise<Map<number, InputMessage>> {
  const isHopeless = ({ mark }: InputMessage, index: number): boolean =>
    mark.beat === undefined &&
    mark.sentAt <= epoch.givenUpTo &&
    receiveCount(records[index] as SQSRecord) >= HOPELESS_FROM_DELIVERY;
  const hopeless = messages.filter(isHopeless);
  const rest = new Map([...messages.entries()].filter(([place, message]) => !isHopeless(message, place)));
  if (hopeless.length === 0) return rest;
  const letters = hopeless.map(stamped).map((each) => (fitsInMessage(each) ? each : { body: each.body }));
  await sendMessages(runtime, 'deadLetter', letters);
  runtime.log('error', 'Messages that could not be handled went to the dead-letter queue', {
    origins: hopeless.slice(0, 10).map(({ origin }) => origin),
    count: hopeless.length,
  });
  return rest;
}
