import { type RowKey, Unavailable } from '../../aws/calls.ts';
import type { Runtime } from '../../aws/runtime.ts';
import type { MessageMark } from '../../engine/doubts.ts';
import { MINUTE } from '../../model/duration.ts';
import type { Deployment } from '../deployment.ts';
import { requireShape } from '../shape.ts';
import { despiteRaces, type Epoch, isPaused, readEpoch } from '../stored/control.ts';
import { type NoteBody, noteKey, writeNote } from '../stored/notes.ts';

const MAX_EPOCH_MS = 15 * MINUTE;

/** Ingest takes nothing for now. It is no failure, though the watermark waits as it does for one. */
export class Paused extends Unavailable {}

/** A batch whose note is open. No window can close over it until the note is closed. */
export interface Batch {
  readonly id: string;
  readonly startedAt: number;
  readonly epoch: Epoch;
  readonly key: RowKey;
  readonly intent: NoteBody;
}

/**
 * Ingest's half of the handshake: write the note, then read the epoch. A tick publishes an epoch, then
 * reads the notes. One of the two always sees the other.
 */
export async function openBatch(
  deployment: Deployment,
  messages: readonly MessageMark[],
  startedAt: number,
): Promise<Batch> {
  const { runtime } = deployment;
  let current = await readEpoch(deployment);
  return despiteRaces('opening a batch', async () => {
    const epoch = current;
    // A batch that finds a pause still leaves a note, by which its messages hold the watermark.
    if (!isPaused(epoch)) requireWelcome(deployment, epoch);
    requireTicks(runtime, epoch);
    const id = runtime.newId();
    const intent: NoteBody = {
      messages,
      openedAt: runtime.now(),
      due: new Map(),
      fresh: true,
      stage: deployment.index,
    };
    const batch = { id, startedAt, epoch, key: noteKey(epoch, id), intent };
    try {
      await writeNote(runtime, batch.key, null, 'open', intent);
      current = await readEpoch(deployment);
      requireWelcome(deployment, current);
      if (current.number === epoch.number) return batch;
      // The tick may have read that epoch's notes without ours. Leave it empty, and join the new one.
      await writeNote(runtime, batch.key, 'open', 'committed', { ...intent, messages: [] });
      return undefined;
    } catch (error) {
      await failBatch(runtime, batch, error);
      throw error;
    }
  });
}

function requireWelcome({ shape, index, era: expected }: Deployment, epoch: Epoch): void {
  const { era, frozen } = epoch;
  if (index === 0 && isPaused(epoch)) throw new Paused('The pipeline is being drained, so events wait.');
  // Panes go on to later stages during a drain. After it, only a second delivery of a finished task brings any.
  if (index > 0 && (era.drain?.done || era.since !== expected.since))
    throw new Unavailable('These panes are from before a drain, and have been passed on already.');
  requireShape(shape, era);
  if (frozen)
    throw new Unavailable('A changed pipeline is taking over the table. This passes within a tick.');
}

/** A tick reads a whole epoch's notes, so while none runs, the backlog is better kept in the queue. */
function requireTicks(runtime: Runtime, epoch: Epoch): void {
  if (runtime.now() - epoch.at > (runtime.settings.maxEpochMs ?? MAX_EPOCH_MS)) {
    throw new Unavailable(
      'The watermark function has stopped, so events wait in the input queue until it runs again.',
    );
  }
}

export async function commitBatch(
  runtime: Runtime,
  { key, intent }: Batch,
  outcome: Pick<NoteBody, 'due'> & Partial<NoteBody>,
): Promise<void> {
  if (!(await writeNote(runtime, key, 'open', 'committed', { ...intent, ...outcome }))) {
    throw new Unavailable('The batch took too long to commit. Its messages will be delivered again.');
  }
}

/** Spares the tick a wait for the lease. If this fails too, the lease does the same job. */
export async function failBatch(runtime: Runtime, { key, intent }: Batch, error: unknown): Promise<void> {
  const state = error instanceof Unavailable ? 'unavailable' : 'lost';
  await writeNote(runtime, key, 'open', state, intent).catch(() => undefined);
}
