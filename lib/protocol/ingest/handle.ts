import type { Runtime } from '../../aws/runtime.ts';
import { thinned } from '../../engine/claims.ts';
import { type Delivery, Digest, type ReadListener, type Tally } from '../../engine/digest.ts';
import type { Output } from '../../engine/output.ts';
import type { Lineage } from '../../engine/receipt.ts';
import type { EventTimes } from '../../engine/watermark.ts';
import { parseMessage } from '../../input/message.ts';
import { START_OF_TIME } from '../../model/instant.ts';
import { type Deployment, within } from '../deployment.ts';
import { sendable, sendOutputs } from '../outbox.ts';
import type { Epoch } from '../stored/control.ts';
import type { InputMessage } from '../stored/messages.ts';
import { type Batch, commitBatch } from './batch.ts';
import { withoutFormerRepeats } from './former.ts';
import { writeInRounds } from './rounds.ts';

/** One for each second of a batch window. */
const MAX_STEPS = 6;

/** Runs the user's steps over messages that come in the order of their sending. It writes nothing. */
export class Reading {
  readonly digest: Digest;
  /** One for each message. */
  readonly tallies: Tally[] = [];
  readonly #onRead: ReadListener | undefined;
  readonly #rises: [sentAt: number, newest: number][] = [];

  constructor(deployment: Deployment, epoch: Epoch, lineage?: Lineage, onRead?: ReadListener) {
    const { plan, rules } = within(deployment, epoch);
    const policy = plan.source.watermark;
    const maxAheadMs = policy.kind === 'eventTime' ? policy.maxAheadMs : undefined;
    this.digest = new Digest(plan, rules, parseMessage, epoch.watermark, maxAheadMs, lineage);
    this.#onRead = onRead;
  }

  add(message: Delivery): void {
    const { digest } = this;
    const before = digest.newest;
    this.tallies.push(digest.add(message, this.#onRead));
    if (digest.newest > before) this.#rises.push([digest.lastSentAt, digest.newest]);
  }

  times(): EventTimes | undefined {
    const { newest, newestAhead, lastSentAt } = this.digest;
    const steps = thinned(this.#rises, ([sentAt]) => sentAt, MAX_STEPS).filter(
      ([sentAt]) => sentAt < lastSentAt,
    );
    return lastSentAt > START_OF_TIME ? { newest, newestAhead, lastSentAt, steps } : undefined;
  }
}

export function digestOf(
  deployment: Deployment,
  epoch: Epoch,
  messages: readonly InputMessage[],
  lineage?: Lineage,
  onRead?: ReadListener,
): Reading {
  const reading = new Reading(deployment, epoch, lineage, onRead);
  for (const message of messages) reading.add(message);
  return reading;
}

/** If the batch then dies, these are sent again with the same ids. */
export async function sendRejected(runtime: Runtime, rejected: readonly Output[]): Promise<void> {
  const { failures } = await sendOutputs(runtime, await sendable(runtime, rejected));
  if (failures.length > 0) throw failures[0];
}

/** Counts messages that have been committed. */
export function report(runtime: Runtime, tallies: readonly Tally[]): void {
  const total = (field: keyof Tally): number => tallies.reduce((sum, tally) => sum + tally[field], 0);
  runtime.metric('EventsAccepted', total('accepted'));
  runtime.metric('EventsRejected', total('rejected'));
  runtime.metric('EventsRepeated', total('repeats'));
  runtime.metric('EventsWithoutId', total('withoutId'));
  runtime.metric('EventsRounded', total('rounded'));
  const events = total('accepted') + total('rejected');
  if (events > 0) runtime.metric('EventsNotCounted', (100 * (total('late') + total('rejected'))) / events);
}

/** Commits an open batch with all of `messages` that it can get to, and gives the rest. Those `aside` stay unread. */
export async function handle(
  pipeline: Deployment,
  batch: Batch,
  messages: readonly InputMessage[],
  aside: readonly InputMessage[],
): Promise<InputMessage[]> {
  const deployment = within(pipeline, batch.epoch);
  const { runtime, observer } = deployment;
  const reading = await withoutFormerRepeats<Reading>(deployment, (lineage, first) =>
    digestOf(deployment, batch.epoch, messages, lineage, first ? undefined : observer?.read),
  );
  const { digest } = reading;
  const tallies = reading.tallies.map((tally, index) => ({
    tally,
    message: messages[index] as InputMessage,
  }));

  // Death between these writes brings the messages back, and leaves partials that the fold passes over.
  await sendRejected(runtime, digest.rejected);
  const oneMessage = tallies.find(({ tally }) => tally.needs > 0)?.tally.needs ?? 0;
  const { count, due } = await writeInRounds(deployment, batch, digest.contributions, oneMessage);
  const stored = tallies.filter(({ tally }) => tally.needs <= count);
  const handedBack = tallies.filter(({ tally }) => tally.needs > count).map(({ message }) => message);
  await commitBatch(runtime, batch, {
    due,
    entries: count,
    times: reading.times(),
    messages: stored.map(({ message }) => message.mark),
    handedBack: handedBack.map(({ mark }) => mark),
    setAside: aside.map(({ mark }) => mark),
  });

  report(
    runtime,
    stored.map(({ tally }) => tally),
  );
  return handedBack;
}
