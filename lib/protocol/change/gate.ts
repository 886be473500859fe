// What a deploy does before it replaces the functions, and after. `client.shape` is that of the code it brings.
import { Unavailable } from '../../aws/calls.ts';
import { MINUTE, SECOND } from '../../model/duration.ts';
import { messageOf } from '../../model/errors.ts';
import { conflicts, refusalOf, type Shape } from '../../model/shape.ts';
import type { Client } from '../deployment.ts';
import { canFollow } from '../era.ts';
import { despiteRaces, readControl } from '../stored/control.ts';
import { drainIfIdle, looksIdle, requestHandover, requestResume } from './drain.ts';

/** How long a step may take. Only a rollback needs it all, as it waits for the code that it removes to close its windows. */
const PATIENCE_MS = 10 * MINUTE;

/** A new role's rights can take some seconds to reach every service. */
const ATTEMPTS = 6;
const PAUSE_MS = 5 * SECOND;

export interface Passage {
  /** Of the functions' replacement. */
  readonly step: 'before' | 'after';
  /** For messages. */
  readonly drainCommand: string;
  /** In a rollback, the shape of the code that is being taken away. */
  readonly leaving?: Shape | undefined;
}

/** Gives the reason if the deploy must fail. A rollback never does. */
export async function passGate(client: Client, passage: Passage): Promise<string | undefined> {
  const { runtime } = client;
  const { step, leaving } = passage;
  // For all attempts together, or they could outlast the function, and CloudFormation would get no answer.
  const giveUpAt = runtime.now() + PATIENCE_MS;
  for (let attempt = 1; ; attempt++) {
    try {
      if (leaving !== undefined) await giveBack(client, leaving, giveUpAt);
      const refusal = leaving === undefined ? await admit(client, passage) : undefined;
      if (refusal === undefined && step === 'after') await requestResume(client);
      return refusal;
    } catch (error) {
      const triesAgain = error instanceof Unavailable && attempt < ATTEMPTS && runtime.now() < giveUpAt;
      if (triesAgain) await runtime.sleep(PAUSE_MS);
      else if (leaving === undefined) throw error;
      else
        return void runtime.log('error', 'The rollback continues without its check', {
          cause: messageOf(error),
        });
    }
  }
}

/**
 * A change that passes only because no window is open pauses ingest, so that none opens before the new code runs.
 * The check is made again afterwards, since a drain may have been ended, or a new table first used, in between.
 */
async function admit(client: Client, { step, drainCommand }: Passage): Promise<string | undefined> {
  const { fix } = await despiteRaces(
    'checking the change',
    async (): Promise<{ fix?: string } | undefined> => {
      const { epoch, ledger } = await readControl(client, 'epoch', 'ledger');
      const { era } = epoch.value;
      if (canFollow(era, client.shape) || era.drain?.done) return {};
      const refuse = (fix: string): { fix: string } => ({
        fix: refusalOf(era.shape, client.shape, `The old code runs on. ${fix}`),
      });
      if (era.drain !== undefined)
        return refuse(`Wait until ${drainCommand} has finished, and deploy again.`);
      // The code that wrote format 1 cannot drain, and would stop at any row that this one wrote.
      if (epoch.value.shape !== undefined) {
        // So once the new code has run, a rollback would fix nothing.
        if (step === 'after') return {};
        const fix = `Deploy this version of Mullion with the old pipeline first. Then run ${drainCommand}, and deploy the change.`;
        return (await looksIdle(client, epoch.value, ledger.value)) ? {} : refuse(fix);
      }
      const isDrained = await drainIfIdle(client, epoch, ledger.value);
      if (isDrained === undefined) return undefined;
      return isDrained ? {} : refuse(`Run ${drainCommand} to close them, and deploy again.`);
    },
  );
  return fix;
}

/**
 * Makes the table fit for the code that a rollback brings back. If the code that it takes away, of the shape
 * `leaving`, has opened windows that the other cannot read, it is made to close them first.
 */
async function giveBack(client: Client, leaving: Shape, giveUpAt: number): Promise<void> {
  const { runtime, shape } = client;
  const { era } = (await readControl(client, 'epoch')).epoch.value;
  if (canFollow(era, shape)) {
    const isWaitingForLeaver = era.drain?.next !== undefined && conflicts(era.drain.next, shape).length > 0;
    if (era.drain?.cause === 'deploy' || isWaitingForLeaver) await requestResume(client);
    return;
  }
  if (!canFollow(era, leaving)) return;
  await requestHandover(client);
  while (runtime.now() < giveUpAt) {
    if (canFollow((await readControl(client, 'epoch')).epoch.value.era, shape)) return;
    await runtime.sleep(2 * SECOND);
  }
  runtime.log('error', 'The rollback continues with windows open that the earlier code cannot read');
}
