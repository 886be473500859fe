// Ending an era and beginning the next. Each step is one conditional write of the epoch row, and needs no
// pipeline's code, so a request, a tick or a deploy can take it.
import { END_OF_TIME, START_OF_TIME } from '../../model/instant.ts';
import { type Shape, showShape } from '../../model/shape.ts';
import type { Client } from '../deployment.ts';
import { isAtRest } from '../dispatch/dispatch.ts';
import { type Drain, nextEra } from '../era.ts';
import {
  despiteRaces,
  type Epoch,
  type Ledger,
  readControl,
  swapControl,
  type Tagged,
  trueWatermark,
} from '../stored/control.ts';
import { isQuiet, type Note, readNotes } from '../stored/notes.ts';

/** Rewrites the epoch row, and gives what it then holds. `change` gives undefined if there is nothing to do. */
function amend(client: Client, what: string, change: (epoch: Epoch) => Epoch | undefined): Promise<Epoch> {
  return despiteRaces(what, async () => {
    const { epoch } = await readControl(client, 'epoch');
    const changed = change(epoch.value);
    if (changed === undefined) return epoch.value;
    return (await swapControl(client.runtime, 'epoch', epoch, changed))?.value;
  });
}

/** The epoch with this drain, or in the next era if that is all that the drain still waits for. */
function withDrain({ runtime }: Client, epoch: Epoch, drain: Drain): Epoch {
  if (!drain.done || drain.next === undefined) return { ...epoch, era: { ...epoch.era, drain } };
  const now = runtime.now();
  const era = nextEra(epoch.era, drain, drain.next, epoch.number + 1, now);
  const watermark = drain.cause === 'restart' ? START_OF_TIME : drain.watermark;
  runtime.log('info', 'The pipeline resumes', { from: showShape(epoch.era.shape), to: showShape(era.shape) });
  return { ...epoch, watermark, later: undefined, era };
}

function drainOf({ era, number, watermark }: Epoch, cause: Drain['cause']): Drain {
  return era.drain ?? { after: number, watermark, cause };
}

/** Pauses ingest, and has every window closed. It calls off a resume that was waiting. */
export function requestDrain(client: Client): Promise<Epoch> {
  return amend(client, 'asking for a drain', (epoch) => {
    const drain = drainOf(epoch, 'drain');
    const cause = drain.cause === 'restart' ? 'restart' : 'drain';
    return withDrain(client, epoch, { ...drain, cause, next: undefined });
  });
}

/** Resumes with the client's shape: at once if the drain is done, and else when it is. */
export function requestResume(client: Client): Promise<Epoch> {
  return amend(client, 'asking to resume', (epoch) => {
    const { drain } = epoch.era;
    return drain && withDrain(client, epoch, { ...drain, next: client.shape });
  });
}

/** Drains under the code that is running, and then resumes with the client's shape. */
export function requestHandover(client: Client): Promise<Epoch> {
  return amend(client, 'asking for a drain', (epoch) =>
    withDrain(client, epoch, { ...drainOf(epoch, 'deploy'), next: client.shape }),
  );
}

/** Starts an ended stream again, once its last panes are out. It does nothing to one that has not ended. */
export function requestRestart(client: Client): Promise<Epoch> {
  return amend(client, 'asking for a restart', (epoch) => {
    if (trueWatermark(epoch) < END_OF_TIME) return undefined;
    return withDrain(client, epoch, { ...drainOf(epoch, 'restart'), cause: 'restart', next: client.shape });
  });
}

/** Whether every open window would show in a note that no tick has filed yet. */
async function isAllFired(client: Client, ledger: Ledger): Promise<boolean> {
  const { runtime } = client;
  // An open window has a timer, a task that will file one, or such a note. The count must be from after the last task.
  if (runtime.now() - dispatchedAt(ledger) < runtime.settings.depthLagMs) return false;
  if (!(await isAtRest(client, ledger))) return false;
  for (const queue of ['work', 'failedTasks'] as const) {
    if ((await runtime.aws.countMessages(queue)) > 0) return false;
  }
  return true;
}

function dispatchedAt(ledger: Ledger): number {
  return Math.max(...[ledger, ...(ledger.later ?? [])].map((filed) => filed.dispatchedAt));
}

async function areUnfiledNotes(
  { runtime }: Client,
  { number, lanes, lanesBefore }: Epoch,
  { sealed }: Ledger,
  isHarmless: (note: Note) => boolean,
): Promise<boolean> {
  if (sealed < number - 2) return false;
  const notes = await readNotes(runtime, number, lanes);
  if (sealed < number - 1) notes.push(...(await readNotes(runtime, number - 1, lanesBefore)));
  return notes.every((note) => note.report === undefined && isHarmless(note));
}

/** A tick's last step during a drain: marks it done if it is. */
export async function finishDrain(client: Client): Promise<void> {
  const { epoch, ledger } = await readControl(client, 'epoch', 'ledger');
  const { drain } = epoch.value.era;
  if (drain === undefined || drain.done || ledger.value.sealed < drain.after) return;
  if (!(await isAllFired(client, ledger.value))) return;
  // Batches still write notes, to hold the watermark, but they write nothing else.
  if (!(await areUnfiledNotes(client, epoch.value, ledger.value, ({ due }) => due.size === 0))) return;
  await swapControl(client.runtime, 'epoch', epoch, withDrain(client, epoch.value, { ...drain, done: true }));
}

/** Whether no window is open just now. It writes nothing, so one may open at any moment. */
export async function looksIdle(client: Client, epoch: Epoch, ledger: Ledger): Promise<boolean> {
  return (await isAllFired(client, ledger)) && areUnfiledNotes(client, epoch, ledger, isQuiet);
}

/**
 * If no window is open, pauses ingest as a finished drain does, and resumes with `next` if that is given.
 * Tells whether it did, or gives undefined if it lost a race.
 */
export async function drainIfIdle(
  client: Client,
  epoch: Tagged<Epoch>,
  ledger: Ledger,
  next?: Shape,
): Promise<boolean | undefined> {
  const { runtime } = client;
  if (!(await looksIdle(client, epoch.value, ledger))) return false;
  // The same handshake as a tick's: a batch either shows in the notes below, or sees the freeze.
  const frozen = await swapControl(runtime, 'epoch', epoch, { ...epoch.value, frozen: true });
  if (frozen === undefined) return undefined;
  const isIdle = await areUnfiledNotes(client, epoch.value, ledger, isQuiet);
  const thawed = { ...epoch.value, frozen: false };
  const cause = next === undefined ? 'deploy' : 'takeover';
  const outcome = isIdle
    ? withDrain(client, thawed, { ...drainOf(thawed, cause), done: true, next })
    : thawed;
  return (await swapControl(runtime, 'epoch', frozen, outcome)) && isIdle;
}
