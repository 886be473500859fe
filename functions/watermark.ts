import { FORMAT_VERSION } from '../lib/aws/calls.ts';
import { sendMessages } from '../lib/aws/queues.ts';
import { SECOND } from '../lib/model/duration.ts';
import { floorTo } from '../lib/model/instant.ts';
import type { Deployment } from '../lib/protocol/deployment.ts';
import { readControl, swapControl } from '../lib/protocol/stored/control.ts';
import { isDormant, observe, SCHEDULE_GAP_MS, tick } from '../lib/protocol/tick/tick.ts';

/** The schedule, or a tick that it queued → a new watermark, and tasks for the fire function. */
export function watermark(deployment: Deployment): (event?: unknown) => Promise<void> {
  return async (event) => {
    const scheduled = (event as { Records?: unknown } | null | undefined)?.Records === undefined;
    if (scheduled) await queueTicks(deployment);
    else if (await isDormant(deployment)) return;
    await tick(deployment, await observe(deployment));
  };
}

/**
 * A schedule runs once a minute at most, and at any moment within it. So each run queues delayed ticks as
 * far ahead as the next run can be. A tick that sent its own successor would trip Lambda's loop detection.
 */
async function queueTicks(deployment: Deployment): Promise<void> {
  const { runtime } = deployment;
  const { tickMs } = runtime.settings;
  const { schedule } = await readControl(deployment, 'schedule');
  const now = runtime.now();
  const until = now + SCHEDULE_GAP_MS;
  const ticks = [];
  for (let at = floorTo(Math.max(schedule.value, now), tickMs) + tickMs; at <= until; at += tickMs) {
    ticks.push({
      body: JSON.stringify({ v: FORMAT_VERSION, at }),
      delaySeconds: Math.round((at - now) / SECOND),
    });
  }
  if (ticks.length === 0) return;
  await sendMessages(runtime, 'tick', ticks);
  await swapControl(runtime, 'schedule', schedule, until);
}
