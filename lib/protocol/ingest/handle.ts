import { thinned } from '../../engine/claims.ts';
import { Digest, type ReadListener, type Tally } from '../../engine/digest.ts';
import type { EventTimes } from '../../engine/watermark.ts';
import { parseMessage } from '../../input/message.ts';
import { START_OF_TIME } from '../../model/instant.ts';
import type { Deployment } from '../deployment.ts';
import { sendable, sendOutputs } from '../outbox.ts';
import type { Epoch } from '../stored/control.ts';
import type { InputMessage } from '../stored/messages.ts';
import { type Batch, commitBatch } from './batch.ts';
import { writeInRounds } from './rounds.ts';

interface Digested {
  readonly digest: Digest;
  readonly tallies: readonly { readonly message: InputMessage; readonly tally: Tally }[];
  readonly times: EventTimes | undefined;
}

/** One for each second of a batch window. */
const MAX_STEPS = 6;

/** Runs the user's steps over messages that are in the order of their sending. It writes nothing. */
export function digestOf(
  { plan, rules }: Deployment,
  epoch: Epoch,
  messages: readonly InputMessage[],
  onRead?: ReadListener,
): Digested {
  const policy = plan.source.watermark;
  const maxAheadMs = policy.kind === 'eventTime' ? policy.maxAheadMs : undefined;
  const digest = new Digest(plan, rules, parseMessage, epoch.watermark, maxAheadMs);
  const rises: [sentAt: number, newest: number][] = [];
  const tallies = messages.map((message) => {
    const before = digest.newest;
    const tally = digest.add(message, onRead);
    if (digest.newest > before) rises.push([digest.lastSentAt, digest.newest]);
    return { message, tally };
  });
  const { newest, newestAhead, lastSentAt } = digest;
  const steps = thinned(rises, ([sentAt]) => sentAt, MAX_STEPS).filter(([sentAt]) => sentAt < lastSentAt);
  const times = lastSentAt > START_OF_TIME ? { newest, newestAhead, lastSentAt, steps } : undefined;
  return { digest, tallies, times };
}

/** Commits an open batch with all of `messages` that it can get to, and gives the rest. Those `aside` stay unread. */
export async function handle(
  deployment: Deployment,
  batch: Batch,
  messages: readonly InputMessage[],
  aside: readonly InputMessage[],
): Promise<InputMessage[]> {
  const { runtime } = deployment;
  const { digest, tallies, times } = digestOf(deployment, batch.epoch, messages, deployment.observer?.read);

  // Death between these writes brings the messages back: the rejected records are sent again with the
  // same ids, and of two partials with the same receipts the fold counts the first.
  const { failures } = await sendOutputs(runtime, await sendable(runtime, digest.rejected));
  if (failures.length > 0) throw failures[0];
  const oneMessage = tallies.find(({ tally }) => tally.needs > 0)?.tally.needs ?? 0;
  const { count, due } = await writeInRounds(deployment, batch, digest.contributions, oneMessage);
  const stored = tallies.filter(({ tally }) => tally.needs <= count);
  const handedBack = tallies.filter(({ tally }) => tally.needs > count).map(({ message }) => message);
  await commitBatch(runtime, batch, {
    due,
    times,
    messages: stored.map(({ message }) => message.mark),
    handedBack: handedBack.map(({ mark }) => mark),
    setAside: aside.map(({ mark }) => mark),
  });

  for (const { tally } of stored) {
    runtime.metric('EventsAccepted', tally.accepted);
    runtime.metric('EventsRejected', tally.rejected);
    runtime.metric('EventsRepeated', tally.repeats);
    runtime.metric('EventsWithoutId', tally.withoutId);
    runtime.metric('EventsRounded', tally.rounded);
  }
  return handedBack;
}
