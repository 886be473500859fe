import { randomUUID } from 'node:crypto';
import { packCalls, sendCall } from '../aws/queues.ts';
import { type Emulators, startEmulators } from '../local/emulators.ts';
import { createResources, deleteResources } from '../local/resources.ts';
import { LocalStack } from '../local/stack.ts';
import { DAY } from '../model/duration.ts';
import { START_OF_TIME } from '../model/instant.ts';
import type { Plan } from '../model/plan.ts';
import { manual } from '../model/watermarks.ts';
import { stamped } from '../protocol/stored/messages.ts';
import { tick } from '../protocol/tick/tick.ts';
import type { Runner, Sent } from './runner.ts';

/** One pair serves all of a process's streams, each with a table and queues of its own. */
let shared: Promise<Emulators> | undefined;

/** The real handlers, with the test in place of the schedule and the clock. */
export async function emulatorRunner(plan: Plan, keyGroups: number | undefined): Promise<Runner> {
  shared ??= startEmulators();
  const emulators = await shared;
  const resources = await createResources(emulators, `test-${randomUUID()}`);
  let [now, requested, deferred] = [0, START_OF_TIME, false];
  const stack = new LocalStack(
    emulators,
    resources,
    { ...plan, source: { ...plan.source, watermark: manual() } },
    { now: () => now, settings: { keyGroups }, observer: { deferred: () => (deferred = true) } },
  );

  async function settle(): Promise<Sent[]> {
    while (stack.isPending('input')) await stack.ingest();
    // The watermark reaches one more stage with each tick.
    for (let calm = 0; calm < plan.stages.length; calm = deferred ? 0 : calm + 1) {
      deferred = false;
      await tick(stack.deployment, {
        at: now,
        depth: 0,
        request: { watermark: requested, at: now },
      });
      while (stack.isPending('work')) await stack.fire();
    }
    const sent: Sent[] = [];
    for (const queue of ['results', 'late', 'rejected'] as const) {
      if (stack.isPending(queue)) for (const body of await stack.take(queue)) sent.push({ queue, body });
    }
    return sent;
  }

  return {
    async send(deliveries, clock) {
      now = clock;
      for (const call of packCalls(deliveries.map(stamped)))
        await sendCall(stack.deployment.runtime, 'input', call);
      return settle();
    },
    async advance(watermark, clock) {
      // A deployed stack would tick through a long wait, and fold its partials well before they expire.
      const isLong = clock - now > DAY;
      if (isLong) now += DAY;
      const meanwhile = isLong ? await settle() : [];
      [requested, now] = [watermark, clock];
      return meanwhile.concat(await settle());
    },
    close: () => deleteResources(emulators, resources),
  };
}
