// How far each shard of the stream has been committed, and what the last tick saw of the stream.
import type { RowKey } from '../../aws/calls.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { getRows } from '../../aws/table.ts';
import { shortHash } from '../../engine/output.ts';
import { DAY } from '../../model/duration.ts';
import { START_OF_TIME } from '../../model/instant.ts';
import type { Tagged } from './control.ts';
import { type Note, type Position, readNotesAt } from './notes.ts';
import { expiresAt, pack, partition, unpack } from './rows.ts';

/**
 * Cursor: where a shard's latest segment of records began, and which batch took it. The segment counts if and only
 * if that batch's note is committed, so the cursor and the note together say how far the shard has come.
 * Key: (shard#stream.shard, -). Ingest replaces it conditionally before each segment. It outlives any record.
 */
export interface Cursor {
  /** The last record that was committed before the segment. */
  readonly before?: Position | undefined;
  readonly segment?: Segment | undefined;
}

/** The stored form, which has another name for the segment. */
interface StoredCursor {
  readonly before?: Position | undefined;
  readonly run?: Segment | undefined;
}

export interface Segment {
  readonly note: RowKey;
  /** How many records it took on, and the sequence number of the last. It may commit fewer. */
  readonly size: number;
  readonly last: string;
  /** If it is one record and never commits: how many times in a row that record will have killed ingest. */
  readonly deaths: number;
}

/** A cursor, with its segment's note. */
export interface Standing {
  readonly cursor: Tagged<Cursor>;
  readonly note: Note | undefined;
}

/** Kinesis keeps a record for a year at most. */
const CURSOR_LIFE_MS = 400 * DAY;

/** A table that is given another stream must not take the old one's shards for the new one's. */
function keyOf({ settings }: Runtime, kind: 'shard' | 'survey', name = ''): RowKey {
  return { pk: partition(kind, `${shortHash(settings.stream?.arn ?? '').slice(0, 8)}.${name}`), sk: '-' };
}

export async function readStandings(runtime: Runtime, shards: readonly string[]): Promise<Standing[]> {
  const rows = await getRows(
    runtime,
    shards.map((shard) => keyOf(runtime, 'shard', shard)),
  );
  const cursors = rows.map((row): Tagged<Cursor> => {
    const { before, run }: StoredCursor = row ? unpack<StoredCursor>(row.data).value : {};
    return { value: { before, segment: run }, tag: row?.tag ?? null };
  });
  const notes = await readNotesAt(
    runtime,
    cursors.flatMap(({ value }) => value.segment?.note ?? []),
  );
  let next = 0;
  return cursors.map((cursor) => ({ cursor, note: cursor.value.segment && notes[next++] }));
}

/** The last record of a shard that is committed, with all before it. */
export function positionOf({ cursor, note }: Standing): Position | undefined {
  return note?.state === 'committed' ? note.through : cursor.value.before;
}

/** Replaces a cursor unless someone else has since `seen` was read, in which case it gives undefined. */
export async function swapCursor(
  runtime: Runtime,
  shard: string,
  seen: Tagged<Cursor>,
  value: Cursor,
  tag = runtime.newId(),
): Promise<Tagged<Cursor> | undefined> {
  const expires = expiresAt(runtime.now() + CURSOR_LIFE_MS);
  const stored: StoredCursor = { before: value.before, run: value.segment };
  const row = { ...keyOf(runtime, 'shard', shard), data: pack(stored), tag, expires };
  return (await runtime.aws.swapRow(row, seen.tag)) ? { value, tag } : undefined;
}

/** Sequence numbers are decimal, and too long for a number. */
export function isAfter(sequence: string, other: string | undefined): boolean {
  if (other === undefined) return true;
  return sequence.length === other.length ? sequence > other : sequence.length > other.length;
}

/**
 * Survey: what the last tick learned of the stream. All of it stays true however old it is.
 * Key: (survey#stream, -). The watermark function replaces it conditionally. It never expires.
 */
export interface Survey {
  /** Every record that was sent before this time has been committed. */
  readonly frontier: number;
  /** The shard that is furthest behind, and whether its last segment failed. */
  readonly slowest?: { readonly shard: string; readonly failing: boolean } | undefined;
  /** Why that shard, or the list of shards, could not be read. */
  readonly problem?: string | undefined;
  /** By shard. One that is keeping up needs none, since its position says as much. */
  readonly looks: Readonly<Record<string, Look>>;
}

/** What reading past a shard's position showed. */
export interface Look {
  /** The shard's own frontier. */
  readonly clearTo: number;
  /** Set once the shard is closed and wholly committed. */
  readonly finished?: true;
  /** An iterator with no record between it and the sequence number `after`. */
  readonly resume?: { readonly iterator: string; readonly after: string | undefined } | undefined;
}

export async function readSurvey(runtime: Runtime): Promise<Tagged<Survey>> {
  const [row] = await getRows(runtime, [keyOf(runtime, 'survey')]);
  if (row === undefined) return { value: { frontier: START_OF_TIME, looks: {} }, tag: null };
  return { value: unpack<Survey>(row.data).value, tag: row.tag as string };
}

/** Does nothing if another tick has written one since `seen` was read. */
export async function writeSurvey(runtime: Runtime, seen: Tagged<Survey>, survey: Survey): Promise<void> {
  await runtime.aws.swapRow(
    { ...keyOf(runtime, 'survey'), data: pack(survey), tag: runtime.newId() },
    seen.tag,
  );
}
