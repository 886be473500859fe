const FRONTIER = 'lib/engine/frontier.ts';
const DOUBTS = 'lib/engine/doubts.ts';
const SUSPECTS = 'lib/protocol/ingest/suspects.ts';

const WATERMARK = 'lib/engine/watermark.ts';
const FLOW = 'flowOf(heard, now, patience)';

const fault = (name, kind, edit, only) => ({ name, kind, edits: [edit], only });
const steady = (name, edit, only) => fault(name, 'steady', edit, only);

const hasNoWait = ({ settings }) => settings.redeliveryWaitMs === 0;
const meets =
  (wanted) =>
  ({ incident }) =>
    incident === wanted;
const withoutWait = (incident) => (shown) => hasNoWait(shown) && shown.incident === incident;

export const PLANTED = [
  steady(
    'no wait for a redelivery',
    [FRONTIER, 'flow - patience.redeliveryWaitMs', 'flow'],
    meets('dropped'),
  ),
  steady('no wait for heartbeats', [FRONTIER, 'patience), ...beats)', 'patience))'], meets('starved')),
  steady('no wait for other pollers', [FRONTIER, FLOW, 'heard.newest'], hasNoWait),
  steady(
    'no hold for a failed batch',
    [DOUBTS, "state !== 'committed' &&", 'false &&'],
    withoutWait('killed'),
  ),
  steady(
    'no hold for old messages',
    [DOUBTS, 'deliveries === 1 && age <= SLOW_MS', 'true'],
    meets('backlog'),
  ),
  steady(
    'no hold after a gap',
    [FRONTIER, '...doubtsOfGaps(before, batches, patience),', ''],
    withoutWait('brieflyThrottled'),
  ),
  steady(
    'windows that expire by the prompt frontier',
    [WATERMARK, 'Math.min(prompt.watermark, bounded)', 'prompt.watermark'],
    meets('dropped'),
  ),
  steady('no depthLag after a backlog', [DOUBTS, 'Math.min(overdue, depthLagMs)', '0'], meets('straggler')),
  steady('a frontier ten minutes behind', [FRONTIER, FLOW, 'now - 600_000']),
  steady('a frontier 15 seconds behind', [FRONTIER, FLOW, `${FLOW} - 15_000`]),
  {
    ...steady(
      'a throw on the busy path',
      [
        DOUBTS,
        'const kept = new Map<string, MessageMark>();',
        "if (messages.length > 200) throw new Error('busy'); const kept = new Map();",
      ],
      ({ rate }) => rate > 100,
    ),
    throws: 'busy',
  },
  fault('no holds at all', 'storm', [
    FRONTIER,
    '[...before.doubts, ...raised].filter(({ sentAt',
    '[].filter(({ sentAt',
  ]),
  fault(
    'no wait for a request',
    'storm',
    [WATERMARK, 'claimedBy(requests, Math.min(frontier.careful, limit),', 'claimedBy(requests, Infinity,'],
    ({ policy }) => policy.kind === 'manual',
  ),
  fault('no search for a killer', 'killers', [SUSPECTS, 'mark.beat === undefined &&', 'false &&']),
  fault('killers that are never given up', 'killers', [SUSPECTS, 'resting.filter(isHopeless)', '[]']),
  fault('dead letters without a trial', 'killers', [
    SUSPECTS,
    'suspect.trial.deaths >= DEATHS_TO_CONVICT &&',
    '',
  ]),
];
