import type { StreamSettings } from '../../aws/environment.ts';
import { putRecords, recordFrom } from '../../aws/stream.ts';
import { SECOND } from '../../model/duration.ts';
import { isoOrNull, START_OF_TIME } from '../../model/instant.ts';
import type { Deployment } from '../deployment.ts';
import { firingTest } from '../dispatch/imminence.ts';
import { readSurvey, type Survey } from '../stored/shards.ts';
import { surveyStream } from '../stream/survey.ts';
import type { Description, Source } from './source.ts';

/** The records of one call reach their shards in no order, so none has a say until the others have had this long. */
const UNORDERED_MS = 250;
/** A pane that only records older than this are keeping back would be overdue at the next tick. */
const OVERDUE_MS = 3 * SECOND;
/** A frontier that is further behind than this is not about to catch up. */
const NEARLY_THERE_MS = 8 * SECOND;
const PAUSE_MS = 700;
/** A shard that is this far behind is more than a batch or two behind. */
const BEHIND_MS = 30 * SECOND;

/** A Kinesis stream. Its shards are ordered, so its frontier is exact. */
export function streamSource(stream: StreamSettings): Source {
  return {
    accept: (runtime, messages) =>
      putRecords(
        runtime,
        messages.map(({ origin, body }) => recordFrom(origin, body)),
      ),

    observe: async (deployment) => ({
      others: await (stream.instant
        ? surveyStream(deployment.runtime, stream)
        : frontierOf(deployment, stream)),
    }),

    async describe({ runtime }, { estimate }) {
      const { value: survey } = await readSurvey(runtime);
      const isBehind = estimate.frontier.at - survey.frontier > BEHIND_MS;
      return {
        held: isBehind ? heldBy(survey) : undefined,
        stream: { slowestShard: survey.slowest?.shard ?? null, frontier: isoOrNull(survey.frontier) },
      };
    },
  };
}

/** If a pane waits only for the batches that some shards are still gathering, the tick waits too, for a moment. */
async function frontierOf(deployment: Deployment, stream: StreamSettings): Promise<number> {
  const { runtime } = deployment;
  const survey = async (): Promise<number> =>
    Math.max(START_OF_TIME, (await surveyStream(runtime, stream)) - UNORDERED_MS);
  let frontier = await survey();
  const now = runtime.now();
  if (frontier >= now - OVERDUE_MS || frontier < now - NEARLY_THERE_MS) return frontier;
  const fires = await firingTest(deployment);
  if (!fires(now - OVERDUE_MS)) return frontier;
  const giveUpAt = now + Math.min(runtime.settings.tickMs / 2, NEARLY_THERE_MS - OVERDUE_MS);
  while (!fires(frontier) && runtime.now() + PAUSE_MS < giveUpAt) {
    await runtime.sleep(PAUSE_MS);
    frontier = await survey();
  }
  return frontier;
}

function heldBy({ frontier, slowest, problem }: Survey): Description['held'] {
  const since = isoOrNull(frontier) ?? 'the start';
  const which = slowest === undefined ? '' : ` The slowest shard is ${slowest.shard}.`;
  if (problem !== undefined) return ['backlog', `The stream could not be read (${problem}).${which}`];
  if (slowest?.failing)
    return [
      'retry',
      `Records that reached ${slowest.shard} from ${since} on failed, and are being tried again.`,
    ];
  return ['backlog', `Records that reached the stream from ${since} on have not come through yet.${which}`];
}
