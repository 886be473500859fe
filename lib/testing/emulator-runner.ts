import { randomUUID } from 'node:crypto';
import { packCalls, sendCall } from '../aws/queues.ts';
import { putRecords } from '../aws/stream.ts';
import { type Emulators, startEmulators } from '../local/emulators.ts';
import { createResources, deleteResources } from '../local/resources.ts';
import { LocalStack } from '../local/stack.ts';
import { DAY } from '../model/duration.ts';
import { START_OF_TIME } from '../model/instant.ts';
import type { Plan } from '../model/plan.ts';
import { manual } from '../model/watermarks.ts';
import { stamped } from '../protocol/stored/messages.ts';
import { surveyStream } from '../protocol/stream/survey.ts';
import { tick } from '../protocol/tick/tick.ts';
import type { Runner, Sent } from './runner.ts';

/** One set, with Kinesis or without, serves all of a process's streams. Each has a table and queues of its own. */
const shared = new Map<boolean, Promise<Emulators>>();

/** The real handlers, with the test in place of the schedule and the clock. */
export async function emulatorRunner(
  plan: Plan,
  keyGroups: number | undefined,
  stream = false,
): Promise<Runner> {
  const starting = shared.get(stream) ?? startEmulators({ stream });
  shared.set(stream, starting);
  const emulators = await starting;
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
    const { runtime } = stack.deployment;
    const others = runtime.settings.stream && (await surveyStream(runtime, runtime.settings.stream));
    // The watermark reaches one more stage with each tick.
    for (let calm = 0; calm < plan.stages.length; calm = deferred ? 0 : calm + 1) {
      deferred = false;
      await tick(stack.deployment, {
        at: now,
        depth: 0,
        others,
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
      const { runtime } = stack.deployment;
      if (!stream)
        for (const call of packCalls(deliveries.map(stamped))) await sendCall(runtime, 'input', call);
      // Each is read before the next is written, since of two events with one id the first must count.
      for (const { origin, body } of stream ? deliveries : []) {
        await putRecords(runtime, [{ partitionKey: origin, body }]);
        await stack.ingestStream();
      }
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
