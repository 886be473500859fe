// Finds the messages that kill ingest, and commits those that only shared a batch with one.
import { inGroupsOf } from '../../aws/bulk.ts';
import { fitsInMessage, Unavailable } from '../../aws/calls.ts';
import { TIMEOUT_SECONDS } from '../../aws/environment.ts';
import { sendMessages } from '../../aws/queues.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { MINUTE, SECOND } from '../../model/duration.ts';
import { messageOf } from '../../model/errors.ts';
import type { Epoch } from '../stored/control.ts';
import { type InputMessage, stamped } from '../stored/messages.ts';
import { readTrials, type Trial, writeTrials } from '../stored/trials.ts';
import type { Batch } from './batch.ts';

/** One death may be chance. From this delivery on, a message may be its cause. */
const SUSPECT_FROM_DELIVERY = 3;
/** A group that dies is cut into this many: about as many as one invocation gets through, since deaths are scarce. */
const PARTS = 128;
/** After this many deaths alone, a message is taken to be a killer. */
const DEATHS_TO_CONVICT = 2;
/** A killer is tried again this often, in case the code has been fixed. */
const RETRY_KILLER_MS = 4 * MINUTE;
const START_WITHIN_MS = (TIMEOUT_SECONDS.ingest * SECOND) / 2;

interface Suspect {
  readonly message: InputMessage;
  readonly trial: Trial;
}

/** Commits some messages as a batch of their own, and gives those that it did not get to. */
export type Attempt = (messages: readonly InputMessage[]) => Promise<readonly InputMessage[]>;

export function isSuspect({ mark }: InputMessage, { diedUpTo = -Infinity }: Epoch): boolean {
  return mark.beat === undefined && mark.deliveries >= SUSPECT_FROM_DELIVERY && mark.sentAt <= diedUpTo;
}

/**
 * Tries suspects in smaller groups at each delivery, the least suspect first, and gives those that must come
 * again. Only a killer goes to the dead-letter queue, and only once the watermark has waited `maxHold` for it.
 * SQS's own count of deliveries could not tell it from its batch-mates, or from an outage.
 */
export async function trySuspects(
  runtime: Runtime,
  { epoch, startedAt }: Batch,
  messages: readonly InputMessage[],
  attempt: Attempt,
): Promise<InputMessage[]> {
  const now = runtime.now();
  const untried: Trial = { done: false, among: messages.length, deaths: 0, firstAt: now, lastAt: now };
  const trials = await readTrials(
    runtime,
    messages.map(({ id }) => id),
  );
  const suspects = messages
    .map((message, index) => ({ message, trial: trials[index] ?? untried }))
    .filter(({ trial }) => !trial.done);
  // Once the watermark has gone on without a message, one death alone is proof enough.
  const isPassed = ({ message, trial }: Suspect): boolean =>
    trial.deaths > 0 && message.mark.sentAt <= epoch.givenUpTo;
  const isResting = (suspect: Suspect): boolean =>
    isPassed(suspect) ||
    (suspect.trial.deaths >= DEATHS_TO_CONVICT && now - suspect.trial.lastAt < RETRY_KILLER_MS);
  const isHopeless = (suspect: Suspect): boolean =>
    isPassed(suspect) || now - suspect.trial.firstAt >= runtime.settings.maxHoldMs;
  const resting = suspects.filter(isResting);
  await deadLetter(runtime, resting.filter(isHopeless));

  const again = resting.filter((suspect) => !isHopeless(suspect)).map(({ message }) => message);
  for (const group of groupsOf(suspects.filter((suspect) => !isResting(suspect)))) {
    const hasTime = runtime.now() - startedAt <= START_WITHIN_MS;
    again.push(...(hasTime ? await tryGroup(runtime, group, attempt) : group.map(({ message }) => message)));
  }
  return again;
}

function groupsOf(suspects: readonly Suspect[]): Suspect[][] {
  const rankOf = ({ trial }: Suspect): number => Math.ceil(trial.among / PARTS) - trial.deaths;
  return [...new Set(suspects.map(rankOf))]
    .sort((a, b) => b - a)
    .flatMap((rank) =>
      inGroupsOf(
        Math.max(1, rank),
        suspects.filter((suspect) => rankOf(suspect) === rank),
      ),
    );
}

/** Gives the messages that are not committed. */
async function tryGroup(
  runtime: Runtime,
  group: readonly Suspect[],
  attempt: Attempt,
): Promise<InputMessage[]> {
  const record = (change: (suspect: Suspect) => Partial<Trial>): Promise<void> =>
    writeTrials(runtime, new Map(group.map((each) => [each.message.id, { ...each.trial, ...change(each) }])));
  const messages = group.map(({ message }) => message);
  const [among, lastAt] = [group.length, runtime.now()];
  try {
    // Death from here on leaves this for the next delivery to find.
    await record(({ trial }) => ({ among, deaths: trial.deaths + Number(among === 1), lastAt }));
    const left = new Set(await attempt(messages));
    await record(({ message }) => ({ done: !left.has(message) }));
    return [...left];
  } catch (error) {
    if (!(error instanceof Unavailable)) {
      runtime.log('error', 'Messages failed again', { count: among, cause: messageOf(error) });
      return messages;
    }
    // That was no fault of theirs.
    await record(() => ({})).catch(() => undefined);
    throw error;
  }
}

async function deadLetter(runtime: Runtime, hopeless: readonly Suspect[]): Promise<void> {
  if (hopeless.length === 0) return;
  const letters = hopeless.map(({ message }) => stamped(message));
  await sendMessages(
    runtime,
    'deadLetter',
    letters.map((letter) => (fitsInMessage(letter) ? letter : { body: letter.body })),
  );
  // A killer that is tried next would bring them back, to be sent twice.
  await writeTrials(
    runtime,
    new Map(hopeless.map(({ message, trial }) => [message.id, { ...trial, done: true }])),
  );
  runtime.log('error', 'Messages that could not be handled went to the dead-letter queue', {
    origins: hopeless.slice(0, 10).map(({ message }) => message.origin),
    count: hopeless.length,
  });
}
