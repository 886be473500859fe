const SURVEY = 'lib/protocol/stream/survey.ts';
const SEGMENTS = 'lib/protocol/stream/segments.ts';
const SOURCE = 'lib/protocol/sources/stream.ts';

const fault = (kind, name, ...edit) => ({ name: `a stream and ${name}`, kind, edits: [edit] });

export const PLANTED = [
  fault('stream', 'no voids', 'lib/protocol/stored/voids.ts', 'if (ids.length === 0) return;', 'return;'),
  fault(
    'stream',
    'no position',
    'lib/protocol/stream/ingest.ts',
    'recordsAfter(before, offered)',
    'recordsAfter(undefined, offered)',
  ),
  fault('stream', 'no fence', SEGMENTS, "standing.note?.state !== 'open'", 'true'),
  fault('stream', 'no record given up', SEGMENTS, 'return deaths > FATAL_DEATHS;', 'return false;'),
  fault('stream', 'records blamed for an outage', 'lib/protocol/stream/ingest.ts', 'deaths > 0 ?', 'false ?'),
  fault('stream', 'a frontier that is always now', SURVEY, 'Math.min(limit, look.clearTo)', 'limit'),
  fault(
    'stream',
    'an empty page taken for the end',
    SURVEY,
    'page?.caughtUp ? clearTo(limit)',
    'page ? clearTo(limit)',
  ),
  fault(
    'stream',
    'a throttled shard passed over',
    SURVEY,
    'finding.problem = messageOf(error);',
    'finding.look = { clearTo: limit };',
  ),
  fault(
    'stream',
    'any list of shards believed',
    SURVEY,
    'isWhole(shards) ?',
    'shards.some(({ open }) => open) ?',
  ),
  fault(
    'stream',
    'a stale list believed',
    SURVEY,
    'shard.open ? { clearTo: look.clearTo }',
    'shard.open ? { clearTo: limit }',
  ),
  fault(
    'replay',
    'closed shards passed over',
    SURVEY,
    '!open && before.looks[id]?.finished === true',
    '!open && (before.looks[id] ??= {})',
  ),
  fault('replay', 'order trusted within a call', SOURCE, 'UNORDERED_MS = 250', 'UNORDERED_MS = 0'),
  fault(
    'replay',
    'idle shards never read',
    SURVEY,
    'position !== undefined && position.sentAt >=',
    'position === undefined || position.sentAt >=',
  ),
  fault(
    'replay',
    'a wait for the unused queue',
    'lib/protocol/sources/index.ts',
    "queueSource('while in use')",
    "queueSource('always')",
  ),
];
