import type { KinesisStreamRecord } from 'aws-lambda';
import { Unavailable } from '../../aws/calls.ts';
import { sendMessages } from '../../aws/queues.ts';
import type { Contribution, ReadListener } from '../../engine/digest.ts';
import type { Due } from '../../engine/due.ts';
import { type Output, shortHash } from '../../engine/output.ts';
import type { Lineage } from '../../engine/receipt.ts';
import { messageOf } from '../../model/errors.ts';
import { type Address, type Deployment, within } from '../deployment.ts';
import { type Batch, commitBatch, failBatch, openBatch } from '../ingest/batch.ts';
import { withoutFormerRepeats } from '../ingest/former.ts';
import { Reading, report, sendRejected } from '../ingest/handle.ts';
import { roundsOf } from '../ingest/rounds.ts';
import type { Tagged } from '../stored/control.ts';
import type { Position } from '../stored/notes.ts';
import { groupsOf, writePartials } from '../stored/partials.ts';
import { type Cursor, positionOf } from '../stored/shards.ts';
import { letterFor, type Part, partsOf, recordsAfter, type ShardRecord, shardOf } from './records.ts';
import { Caution, claim, fenced, isGivenUp, segmentOf } from './segments.ts';

/** A segment ends once its records have inflated to this many characters, which bounds its memory. */
const SEGMENT_CHARACTERS = 16 * 1024 * 1024;
/** A record that needs more rows and messages than this may never get them written in one invocation. */
const HUGE_WRITES = 20_000;

/**
 * One shard's records → partials, a segment at a time. It resolves only once all of them are committed. Lambda
 * offers them again after a failure, and the shard's position says which are left.
 */
export async function ingestShard(
  deployment: Deployment,
  offered: readonly KinesisStreamRecord[],
): Promise<void> {
  const { runtime } = deployment;
  const startedAt = runtime.now();
  const shard = shardOf(offered[0] as KinesisStreamRecord);
  const standing = await fenced(runtime, shard);
  let before = positionOf(standing);
  let cursor: Tagged<Cursor> = standing.cursor;
  const left = recordsAfter(before, offered);
  const caution = new Caution(standing, left[0]);

  while (left.length > 0) {
    const { records, deaths } = caution.next(left);
    const batch = await openBatch(deployment, [], startedAt);
    const say = async (count: number): Promise<void> => {
      cursor = await claim(runtime, shard, cursor, { before, segment: segmentOf(batch, records, count) });
    };
    try {
      await say(deaths);
      const acquit = deaths > 0 ? (): Promise<void> => say(0) : undefined;
      const taken = isGivenUp({ deaths })
        ? await giveUp(deployment, batch, records[0] as ShardRecord)
        : await commitSegment(within(deployment, batch.epoch), batch, records, acquit);
      const committed = left.splice(0, taken);
      caution.committed(committed);
      before = placeOf(committed.at(-1) as ShardRecord);
    } catch (error) {
      await failBatch(runtime, batch, error);
      throw error;
    }
    if (left.length > 0 && runtime.now() - startedAt > roundsOf(runtime).startWithinMs) {
      throw new Unavailable(
        `This invocation is nearly out of time, so ${left.length} records of ${shard} wait for the next one.`,
      );
    }
  }
}

function placeOf({ sequence, sentAt }: ShardRecord): Position {
  return { sequence, sentAt };
}

/** Commits as many of the records as make one round of writes, and tells how many that was. */
async function commitSegment(
  deployment: Deployment,
  batch: Batch,
  records: readonly ShardRecord[],
  acquit: (() => Promise<void>) | undefined,
): Promise<number> {
  const { runtime, stage } = deployment;
  const { reading, unreadable, taken } = await withoutFormerRepeats<Read>(deployment, (lineage, first) =>
    read(
      deployment,
      batch,
      records.slice(0, first?.taken),
      lineage,
      first ? undefined : deployment.observer?.read,
    ),
  );
  const { contributions } = reading.digest;
  const rejected = [...reading.digest.rejected, ...unreadable];
  const groups = groupsOf(deployment, contributions);
  const writes = rejected.length + groups.length;
  const isAccused = acquit !== undefined && writes > HUGE_WRITES;
  if (acquit !== undefined && !isAccused) {
    // The last of the user's code that could kill it. Whatever happens after this is no fault of the record's.
    for (const { acc } of contributions) JSON.stringify(stage.reducer.encode(acc));
    await acquit();
  }

  for (const { members } of groups) members.sort(inStoredOrder);
  const due = new Map<Address, Due>();
  try {
    await sendRejected(runtime, rejected);
    await writePartials(deployment, batch, groups, due);
  } catch (cause) {
    if (!isAccused) throw cause;
    // To run out of time looks like an outage, which would excuse the record, and hold its shard for ever.
    throw new Error(`One record needs ${writes} writes, which did not finish: ${messageOf(cause)}`, {
      cause,
    });
  }
  const through = placeOf(records[taken - 1] as ShardRecord);
  await commitBatch(runtime, batch, { due, entries: contributions.length, times: reading.times(), through });
  report(runtime, reading.tallies);
  runtime.metric('EventsRejected', unreadable.length);
  return taken;
}

/** A partial has those with receipts first. Keys that are in order take less room. */
function inStoredOrder(a: Contribution, b: Contribution): number {
  return (
    Number(a.inSegment === true) - Number(b.inSegment === true) ||
    (a.key < b.key ? -1 : Number(a.key > b.key))
  );
}

interface Read {
  readonly reading: Reading;
  readonly unreadable: Output[];
  readonly taken: number;
}

function read(
  deployment: Deployment,
  batch: Batch,
  records: readonly ShardRecord[],
  lineage: Lineage,
  onRead: ReadListener | undefined,
): Read {
  const reading = new Reading(deployment, batch.epoch, lineage, onRead);
  const { contributions } = reading.digest;
  const most = roundsOf(deployment.runtime).rows;
  const unreadable: Output[] = [];
  let [taken, characters, rows, counted] = [0, 0, 0, 0];
  for (; taken < records.length && characters < SEGMENT_CHARACTERS && rows < most; taken++) {
    for (const part of partsOf(records[taken] as ShardRecord)) {
      characters += part.body.length;
      if (part.unreadable === undefined) reading.add(part);
      else unreadable.push(rejectionOf(part));
    }
    // Counting rows hashes keys, so it is put off until there could be too many. It may count a row twice.
    if (rows + contributions.length - counted < most) continue;
    rows += groupsOf(deployment, contributions.slice(counted)).length;
    counted = contributions.length;
  }
  return { reading, unreadable, taken };
}

function rejectionOf({ origin, body, unreadable }: Part): Output {
  const id = `${shortHash(origin)}-0`;
  return {
    queue: 'rejected',
    id,
    body: JSON.stringify({ id, event: body, reason: unreadable }),
    follows: false,
  };
}

/** Death after the letter is sent brings another with the same origin, and the two count once when redriven. */
async function giveUp({ runtime }: Deployment, batch: Batch, record: ShardRecord): Promise<number> {
  await sendMessages(runtime, 'deadLetter', [await letterFor(runtime, record)]);
  await commitBatch(runtime, batch, { due: new Map(), through: placeOf(record) });
  runtime.log('error', 'A record that kills ingest went to the dead-letter queue', {
    origin: record.origin,
    sequenceNumber: record.sequence,
  });
  return 1;
}
