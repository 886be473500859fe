// The stream's frontier. A shard is ordered, so its frontier is when its first uncommitted record arrived.
import { forEachConcurrently } from '../../aws/bulk.ts';
import { Unavailable } from '../../aws/calls.ts';
import { STREAM_BATCH, type StreamSettings } from '../../aws/environment.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { isWhole, listShards, type Shard, type ShardStart } from '../../aws/stream.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../model/duration.ts';
import { messageOf } from '../../model/errors.ts';
import { NEVER, START_OF_TIME } from '../../model/instant.ts';
import type { Position } from '../stored/notes.ts';
import {
  type Look,
  positionOf,
  readStandings,
  readSurvey,
  type Standing,
  type Survey,
  swapCursor,
  writeSurvey,
} from '../stored/shards.ts';

/** A record may show this long after the arrival time that it is given, by our clock. */
const SHOWS_WITHIN_MS = SECOND;
/** A shard that has committed a record this recent is keeping up. It is not read, which spares its quota. */
const KEEPING_UP_MS = (STREAM_BATCH.windowSeconds + 1) * SECOND;
/** Kinesis may answer with many empty pages on the way through a quiet stretch, so a long one is leapt by time. */
const LEAP_FROM_MS = 10 * MINUTE;
/** A leap lands this much early, since arrival times are only roughly in order. */
const LEAP_SHORT_BY_MS = MINUTE;
/** A shard gives five pages a second to all of its readers together. */
const PAGE_PAUSE_MS = 400;
/** An iterator takes some 300 bytes, and the survey must fit in a row. */
const MAX_ITERATORS = 600;
/** A note expires, so a cursor that has rested this long is made to stand without its note. */
const REST_MS = HOUR;

interface Finding {
  readonly shard: Shard;
  readonly standing: Standing;
  readonly start: ShardStart;
  look: Look;
  /** Whether the look tells more than the shard's position does. */
  read: boolean;
  problem?: string;
}

/** The send time before which all of the stream is committed. Whatever cannot be read holds it where it was. */
export async function surveyStream(runtime: Runtime, stream: StreamSettings): Promise<number> {
  const seen = await readSurvey(runtime);
  // Taken before the list is: a shard that it lacks was made later, and so has no record from before this.
  const limit = runtime.now() - (stream.instant ? 0 : SHOWS_WITHIN_MS);
  const shards = await wholeList(runtime);
  const survey =
    typeof shards === 'string'
      ? { ...seen.value, problem: shards }
      : await surveyShards(runtime, stream, seen.value, shards, limit);
  await writeSurvey(runtime, seen, survey);
  await reportRetention(runtime, survey.frontier);
  return survey.frontier;
}

/** The stream's shards, or why they are not known. */
async function wholeList(runtime: Runtime): Promise<Shard[] | string> {
  try {
    const shards = await listShards(runtime);
    return isWhole(shards) ? shards : 'its list of shards is not yet complete after a split or a merge';
  } catch (error) {
    if (error instanceof Unavailable) return messageOf(error);
    throw error;
  }
}

async function surveyShards(
  runtime: Runtime,
  stream: StreamSettings,
  before: Survey,
  shards: readonly Shard[],
  limit: number,
): Promise<Survey> {
  const isFinished = ({ id, open }: Shard): boolean => !open && before.looks[id]?.finished === true;
  const live = shards.filter((shard) => !isFinished(shard));
  const standings = await readStandings(
    runtime,
    live.map(({ id }) => id),
  );
  const floor = Math.max(before.frontier, stream.startAt ?? START_OF_TIME);
  const findings = live.map((shard, index): Finding => {
    const standing = standings[index] as Standing;
    // One that is finished and yet listed as open is in a stale list, which lacks its children.
    const look = before.looks[shard.id]?.finished ? undefined : before.looks[shard.id];
    const clearTo = Math.max(floor, look?.clearTo ?? floor, positionOf(standing)?.sentAt ?? floor);
    const start = startOf(stream, positionOf(standing), look);
    return { shard, standing, start, look: { clearTo, resume: look?.resume }, read: false };
  });
  const behindFirst = (a: Finding, b: Finding): number => a.look.clearTo - b.look.clearTo;

  const stopAt = runtime.now() + runtime.settings.tickMs / 4;
  await forEachConcurrently(findings.sort(behindFirst), async (finding) => {
    const position = positionOf(finding.standing);
    if (!stream.instant && position !== undefined && position.sentAt >= runtime.now() - KEEPING_UP_MS) return;
    finding.read = true;
    if (runtime.now() > stopAt) return;
    try {
      await lookPast(runtime, finding, limit, stopAt);
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      finding.problem = messageOf(error);
    }
    await rest(runtime, finding);
  });

  const looks: Record<string, Look> = {};
  for (const { id } of shards.filter(isFinished)) looks[id] = before.looks[id] as Look;
  for (const [nth, { shard, look }] of findings.filter(({ read }) => read).entries()) {
    looks[shard.id] = nth < MAX_ITERATORS ? look : { ...look, resume: undefined };
  }
  // The list is whole, so there is an open shard.
  const { shard, standing, look, problem } = findings.sort(behindFirst)[0] as Finding;
  const failing = standing.note !== undefined && !['open', 'committed'].includes(standing.note.state);
  const frontier = Math.max(before.frontier, Math.min(limit, look.clearTo));
  return { frontier, slowest: { shard: shard.id, failing }, problem, looks };
}

function startOf(stream: StreamSettings, position: Position | undefined, look: Look | undefined): ShardStart {
  const after = position?.sequence;
  const quietSince = position?.sentAt ?? stream.startAt ?? START_OF_TIME;
  if (look !== undefined && look.clearTo - quietSince > LEAP_FROM_MS) {
    return { after, from: look.clearTo - LEAP_SHORT_BY_MS };
  }
  return { after, from: position === undefined ? stream.startAt : undefined };
}

/** Reads towards a shard's first uncommitted record. Only a page that says so shows that there is none. */
async function lookPast(runtime: Runtime, finding: Finding, limit: number, stopAt: number): Promise<void> {
  const { shard, look, start } = finding;
  const { after } = start;
  const clearTo = (time: number): number => Math.max(look.clearTo, time);
  let iterator = look.resume?.after === after ? look.resume?.iterator : undefined;
  do {
    const page = await runtime.aws.peekShard(iterator ?? (await runtime.aws.openShard(shard.id, start)));
    if (page?.arrivedAt !== undefined) {
      finding.look = { clearTo: clearTo(page.arrivedAt) };
      return;
    }
    if (page !== undefined && page.next === undefined) {
      // If it has closed since the list was made, its children may be missing from that list.
      finding.look = shard.open ? { clearTo: look.clearTo } : { clearTo: NEVER, finished: true };
      return;
    }
    iterator = page?.next;
    const resume = iterator === undefined ? undefined : { iterator, after };
    finding.look = { clearTo: page?.caughtUp ? clearTo(limit) : look.clearTo, resume };
    if (page?.caughtUp) return;
    await runtime.sleep(PAGE_PAUSE_MS);
  } while (runtime.now() < stopAt);
}

async function rest(runtime: Runtime, { shard, standing, look }: Finding): Promise<void> {
  const { cursor, note } = standing;
  if (note?.state !== 'committed' || !(look.finished || runtime.now() - note.at > REST_MS)) return;
  await swapCursor(runtime, shard.id, cursor, { before: positionOf(standing) });
}

/** A stream keeps records for a day at least, so there is nothing to ask or to report for the first hour. */
async function reportRetention(runtime: Runtime, frontier: number): Promise<void> {
  const behindMs = runtime.now() - frontier;
  if (frontier === START_OF_TIME || behindMs < HOUR) return;
  const retentionMs = await runtime.aws.streamRetention().catch(() => DAY);
  runtime.metric('StreamRetentionUsed', (100 * behindMs) / retentionMs);
}
