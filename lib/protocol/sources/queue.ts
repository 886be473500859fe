import { Unavailable } from '../../aws/calls.ts';
import { sendMessages } from '../../aws/queues.ts';
import { MINUTE } from '../../model/duration.ts';
import type { Deployment } from '../deployment.ts';
import { type Disuse, readControl, swapControl } from '../stored/control.ts';
import { heartbeat, stamped } from '../stored/messages.ts';
import { heldByQueue } from './held.ts';
import type { Source } from './source.ts';

/** The queue is in use for this long after a producer's message was sent. */
const IN_USE_MS = 10 * MINUTE;
/** By this long after the last heartbeat, the count no longer shows it. */
const SETTLED_MS = 3 * MINUTE;
/** Heartbeats that may be on their way, and not yet in a count. */
const UNCOUNTED_BEATS = 3;

/** The input queue. Heartbeats show how far it has been read, and the watermark waits for them as `awaited` says. */
export function queueSource(awaited: 'always' | 'while in use'): Source {
  return {
    accept: (runtime, messages) => sendMessages(runtime, 'input', messages.map(stamped)),

    async observe(deployment) {
      const { runtime } = deployment;
      const at = runtime.now();
      // Where counts are exact, an empty queue needs no heartbeat.
      let depth: number | undefined;
      if (runtime.settings.depthLagMs === 0) depth = await runtime.aws.countMessages('input');
      else if (awaited === 'while in use' && (await isUnused(deployment, at))) depth = 0;
      if (depth !== 0) await sendMessages(runtime, 'input', [heartbeat(at)]);
      return { at, depth };
    },

    describe: async ({ runtime }, { estimate }) => ({
      held: heldByQueue(estimate.frontier, runtime.settings),
    }),
  };
}

/**
 * Whether no producer has used the queue lately, and its count shows no message of theirs. A count that rises is
 * looked into with heartbeats. If they come through and nothing else does, that count is excused from then on.
 */
async function isUnused(deployment: Deployment, at: number): Promise<boolean> {
  const { runtime } = deployment;
  const { ledger, disuse } = await readControl(deployment, 'ledger', 'disuse');
  const { newestEvent, newestBeat, careful } = ledger.value.estimate.frontier;
  const { excused, doubtedAt } = disuse.value;
  const inUse = at - newestEvent < IN_USE_MS;
  const save = (value: Disuse): Promise<unknown> => swapControl(runtime, 'disuse', disuse, value);
  if (inUse || (doubtedAt !== undefined && careful < doubtedAt)) {
    if (inUse && (doubtedAt !== undefined || excused > 0)) await save({ excused: 0 });
    return false;
  }
  const depth = await runtime.aws.countMessages('input').catch((error: unknown) => {
    if (error instanceof Unavailable) return undefined;
    throw error;
  });
  if (depth === undefined) return false;
  if (doubtedAt !== undefined) await save({ excused: depth + UNCOUNTED_BEATS });
  else if (depth > excused) await save({ excused, doubtedAt: at });
  else if (depth < excused && at - newestBeat > SETTLED_MS) await save({ excused: depth });
  return doubtedAt !== undefined || depth <= excused;
}
