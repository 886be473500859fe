import { SendMessageCommand } from '@aws-sdk/client-sqs';
import type { SQSRecord } from 'aws-lambda';
import { forEachConcurrently, inGroupsOf } from '../../aws/bulk.ts';
import { fitsInMessage, type Message, QUOTAS, stampAttributes } from '../../aws/calls.ts';
import { Connection } from '../../client/connection.ts';
import { consume, hide, type Take } from '../../client/consume.ts';
import { parseUrl } from '../../client/url.ts';
import { ConfigError } from '../../model/errors.ts';
import { readInput, stamped } from '../../protocol/stored/messages.ts';
import { counted, EXIT, say } from '../../terminal/index.ts';
import type { StackFlags } from './options.ts';
import { findOutputs } from './outputs.ts';
import { stopOnSignal } from './session.ts';
import { isLambdaReport, unpackLetter } from './stream-letters.ts';

export interface RedriveFlags extends StackFlags {
  readonly from?: string;
  readonly to?: string;
  readonly oversizedAsNew?: boolean;
}

function sendCommand(QueueUrl: string, message: Message): SendMessageCommand {
  return new SendMessageCommand({
    QueueUrl,
    MessageBody: message.body,
    MessageAttributes: stampAttributes(message),
  });
}

async function queuesOf(flags: RedriveFlags): Promise<[from: string, to: string]> {
  const output = await findOutputs(flags);
  const { from = output?.('DeadLetterQueue'), to = output?.('InputQueue') } = flags;
  if (from === undefined || to === undefined) {
    throw new ConfigError('Name the stack with --stack or --outputs, or both queues with --from and --to.');
  }
  const [source, target] = [parseUrl('--from', from), parseUrl('--to', to)];
  if (source.href === target.href || [from, to].some((url) => url.endsWith('.fifo'))) {
    throw new ConfigError(
      '--from takes the dead-letter queue, and --to the input queue. Check the two URLs.',
    );
  }
  return [from, to];
}

/** `mullion redrive`. Returns the exit status. */
export async function redrive(flags: RedriveFlags): Promise<number> {
  const [from, to] = await queuesOf(flags);
  const connection = new Connection(new URL(from));
  const sqs = await connection.sqs();
  const stop = stopOnSignal();
  const startedAt = Date.now();
  const movedOrigins = new Set<string>();
  /** What is left on the queue, by message id. */
  const kept = (): Map<string, SQSRecord> => new Map();
  const [oversized, returned, reports, giants] = [kept(), kept(), kept(), kept()];
  let [messages, heartbeats] = [0, 0];

  async function move(record: SQSRecord, done: Set<SQSRecord>): Promise<void> {
    const input = readInput(record);
    const message = stamped(input);
    const withoutBody = { ...record, body: '' };
    if (input.mark.beat !== undefined) heartbeats++;
    else if (movedOrigins.has(input.origin) && input.mark.sentAt > startedAt) {
      // It has failed again while we were at work. Moving it again could go on for ever.
      return void returned.set(record.messageId, withoutBody);
    } else if (isLambdaReport(input)) return void reports.set(record.messageId, withoutBody);
    else if (!fitsInMessage(message) && !flags.oversizedAsNew)
      return void oversized.set(record.messageId, withoutBody);
    else {
      // Death between this and the delete leaves two copies with one stamp, which count once.
      const plain = fitsInMessage(message) ? message : { body: message.body };
      const unpacked = (await unpackLetter(input, connection)) ?? [plain];
      if (unpacked === 'too big') return void giants.set(record.messageId, withoutBody);
      for (const each of unpacked) await sqs.send(sendCommand(to, each));
      movedOrigins.add(input.origin);
      messages++;
    }
    done.add(record);
  }

  const take: Take = (records, done) => forEachConcurrently(records, (record) => move(record, done));
  try {
    await consume(sqs, from, take, { signal: stop.signal, untilEmpty: true });
  } finally {
    // So that another run finds them at once.
    const left = [...oversized.values(), ...returned.values(), ...reports.values(), ...giants.values()];
    for (const group of inGroupsOf(QUOTAS.messagesPerCall, left)) await hide(sqs, from, group, 0);
    await connection.close();
    const dropped = heartbeats === 0 ? '' : `, and dropped ${counted(heartbeats, 'heartbeat')}`;
    say(`Moved ${counted(messages, 'message')} to the input queue${dropped}.`);
  }
  if (stop.signal.aborted) say('Stopped early. Run it again for the rest.');
  if (returned.size > 0) {
    say(`Left ${counted(returned.size, 'message')} that failed again. See the ingest function's log.`);
  }
  if (oversized.size > 0) {
    say(
      `Left ${counted(oversized.size, 'message')} too close to SQS's size limit to keep the original id. ` +
        'Add --oversized-as-new to move such messages anyway, at the risk that events without ids count twice.',
    );
  }
  if (giants.size > 0) {
    say(
      `Left ${counted(giants.size, 'record')} from the stream with an event too big for SQS. Write such records to the stream again.`,
    );
  }
  if (reports.size > 0) {
    say(
      `Left ${counted(reports.size, 'report')} from Lambda of records that it could not read from the stream. ` +
        'Each names their shard and sequence numbers: see docs/streams.md.',
    );
  }
  return oversized.size + returned.size + reports.size + giants.size === 0 && !stop.signal.aborted
    ? EXIT.ok
    : EXIT.someRejected;
}
