import { forEachConcurrently } from '../../aws/bulk.ts';
import type { Row, RowKey } from '../../aws/calls.ts';
import { TIMEOUT_SECONDS } from '../../aws/environment.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { getRows, queryPages } from '../../aws/table.ts';
import type { BatchOutcome } from '../../engine/doubts.ts';
import { type Due, NOT_DUE } from '../../engine/due.ts';
import type { EventTimes } from '../../engine/watermark.ts';
import { SECOND } from '../../model/duration.ts';
import { Fingerprint } from '../../model/fingerprint.ts';
import type { Address, Deployment } from '../deployment.ts';
import { RETENTION_MS } from '../retention.ts';
import { despiteRaces, type Epoch, readEpoch } from './control.ts';
import { loadMarks, type Marks, type StoredMarks, storeMarks } from './marks.ts';
import { expiresAt, fitted, LAST, openRows, pack, partition } from './rows.ts';

/**
 * Note: what one invocation of ingest or fire has to tell the next tick.
 * Key: (note#epoch.lane, id). Its tag is its state. Ingest writes it `open` and then closes it; a tick
 * closes it as `lost` when its lease runs out. The condition lets only one of them win. It expires.
 */
export interface NoteBody extends Marks {
  /** When ingest first wrote it. */
  readonly openedAt?: number | undefined;
  readonly times?: EventTimes | undefined;
  /** When each address that was touched next needs the fire function. */
  readonly due: ReadonlyMap<Address, Due>;
  /** True if those addresses have partials that are not folded yet. */
  readonly fresh: boolean;
  /** How many accumulators its partials hold. A few are not worth telling, and are left out. */
  readonly entries?: number | undefined;
  /** For a committed batch from the stream: its last record. */
  readonly through?: Position | undefined;
  /** The stage that the addresses belong to. */
  readonly stage: number;
  readonly report?: Report | undefined;
}

/** A record's place in its shard. */
export interface Position {
  readonly sequence: string;
  readonly sentAt: number;
}

/** What fire tells of a task besides its timers. */
export interface Report {
  /** Pending tasks and stuck keys that are done with, and whose rows can go. */
  readonly done: readonly RowKey[];
  /** The ids of stuck keys to try at once. */
  readonly retry: readonly string[];
  /** The next stage's watermark must not pass this until the note's timers are filed. */
  readonly hold: number;
}

export interface Note extends Omit<NoteBody, 'openedAt'>, BatchOutcome {
  readonly row: Row;
}

/** In columns, because that compresses best. */
interface StoredNote extends StoredMarks {
  readonly at: number;
  readonly openedAt?: number | undefined;
  readonly times?: EventTimes | undefined;
  readonly addresses: Address[];
  /** In these two, null repeats the one before: long numbers are slow to print. */
  readonly watermarks: (number | null)[];
  readonly clocks: (number | null)[];
  readonly fresh: boolean;
  readonly entries?: number | undefined;
  readonly through?: Position | undefined;
  /** Left out for the first. */
  readonly stage?: number | undefined;
  readonly report?: Report | undefined;
}

/** An open note older than this belongs to an invocation that Lambda has stopped. */
const LEASE_MS = (TIMEOUT_SECONDS.ingest + 2) * SECOND;

/** A quarter of what one partition takes, leaving room for each note's second write and for growth. */
const LANE_BYTES_PER_SECOND = 250 * 1024;

const FEW_ENTRIES = 100;

export function noteKey(epoch: Epoch, id: string): RowKey {
  const lane = (new Fingerprint().reset().text(id).high >>> 0) % epoch.lanes;
  return { pk: partition('note', `${epoch.number}.${lane}`), sk: id };
}

/** Opens a note, or moves it on from `open`. False if it has been closed by someone else. */
export async function writeNote(
  runtime: Runtime,
  key: RowKey,
  from: 'open' | null,
  state: Note['state'],
  { openedAt, times, due, fresh, entries = 0, through, stage, report, ...marks }: NoteBody,
): Promise<boolean> {
  const at = runtime.now();
  const dues = [...due.values()];
  const stored: StoredNote = {
    at,
    openedAt,
    ...storeMarks(marks),
    times,
    addresses: [...due.keys()],
    watermarks: dues.map(({ watermark }, index) =>
      watermark === dues[index - 1]?.watermark ? null : watermark,
    ),
    clocks: dues.map(({ clock }, index) => (clock === dues[index - 1]?.clock ? null : clock)),
    fresh,
    entries: entries < FEW_ENTRIES ? undefined : entries,
    through,
    stage: stage || undefined,
    report,
  };
  const expires = expiresAt(at + RETENTION_MS);
  return runtime.aws.swapRow(
    { ...key, data: await fitted(runtime, pack(stored), expires), tag: state, expires },
    from,
  );
}

export async function readNotes(runtime: Runtime, epoch: number, lanes: number): Promise<Note[]> {
  const notes: Note[] = [];
  await forEachConcurrently([...Array(lanes).keys()], async (lane) => {
    for await (const rows of queryPages(runtime, {
      pk: partition('note', `${epoch}.${lane}`),
      from: ' ',
      to: LAST,
    })) {
      const opened = await openRows<StoredNote>(runtime, rows);
      notes.push(...opened.map(({ value }, index) => noteOf(rows[index] as Row, value)));
    }
  });
  return notes;
}

/** The notes at these keys, in the same order, with undefined where there is none. */
export async function readNotesAt(runtime: Runtime, keys: readonly RowKey[]): Promise<(Note | undefined)[]> {
  const rows = await getRows(runtime, keys);
  const opened = await openRows<StoredNote>(
    runtime,
    rows.filter((row) => row !== undefined),
  );
  return rows.map((row) => row && noteOf(row, opened.shift()?.value as StoredNote));
}

function noteOf(row: Row, stored: StoredNote): Note {
  const due = new Map<Address, Due>();
  let last = NOT_DUE;
  stored.addresses.forEach((address, index) => {
    last = {
      watermark: stored.watermarks[index] ?? last.watermark,
      clock: stored.clocks[index] ?? last.clock,
    };
    due.set(address, last);
  });
  return {
    row,
    state: row.tag as Note['state'],
    at: stored.at,
    openedAt: stored.openedAt ?? stored.at,
    ...loadMarks(stored),
    times: stored.times,
    due,
    fresh: stored.fresh,
    entries: stored.entries,
    through: stored.through,
    stage: stored.stage ?? 0,
    report: stored.report,
  };
}

/** To the watermark, messages that were handed back are a batch that AWS failed, and suspects one that died. */
export function outcomesOf(note: Note): (BatchOutcome & Pick<Note, 'times'>)[] {
  if (note.stage > 0) return [];
  const { at, openedAt, handedBack = [], setAside = [] } = note;
  return [
    note,
    { state: 'unavailable', at, openedAt, messages: handedBack },
    { state: 'lost', at, openedAt, messages: setAside },
  ];
}

/** True if a note brings no events and no timers, and never will. */
export function isQuiet(note: Note): boolean {
  const onlyHeartbeats = note.messages.length > 0 && note.messages.every(({ beat }) => beat !== undefined);
  if (note.stage > 0 || note.report !== undefined) return false;
  return note.due.size === 0 && (onlyHeartbeats || (note.state === 'committed' && note.times === undefined));
}

/** How many lanes the next epoch needs, if it is as busy as this one. */
export function lanesFor(notes: readonly Note[], tickMs: number): number {
  const bytes = notes.reduce((total, { row }) => total + Math.max(row.data.length, 1024), 0);
  return Math.max(1, Math.ceil(bytes / ((LANE_BYTES_PER_SECOND * tickMs) / SECOND)));
}

/**
 * The notes of an epoch that has ended, once none of them is open. Gives undefined if one still is
 * after `waitMs`, and a later tick tries again.
 */
export async function closedNotes(
  runtime: Runtime,
  epoch: number,
  lanes: number,
  waitMs: number,
): Promise<Note[] | undefined> {
  const giveUpAt = runtime.now() + waitMs;
  for (let pauseMs = 25; ; pauseMs *= 2) {
    const notes = await readNotes(runtime, epoch, lanes);
    const open = notes.filter(({ state }) => state === 'open');
    if (open.length === 0) return notes;
    const dead = open.filter(({ at }) => runtime.now() - at > LEASE_MS);
    await forEachConcurrently(dead, async ({ row }) => {
      await runtime.aws.swapRow({ ...row, tag: 'lost' }, 'open');
    });
    if (dead.length === open.length) continue;
    if (pauseMs > waitMs || runtime.now() + pauseMs > giveUpAt) return undefined;
    await runtime.sleep(pauseMs);
  }
}

/** Has timers filed by the next tick. A note that its tick may have missed is written again. */
export async function postNote(
  deployment: Deployment,
  body: Pick<NoteBody, 'due' | 'stage' | 'report'>,
): Promise<void> {
  const { runtime } = deployment;
  let epoch = await readEpoch(deployment);
  await despiteRaces('filing timers', async () => {
    const written = epoch;
    await writeNote(runtime, noteKey(written, runtime.newId()), null, 'committed', {
      ...body,
      messages: [],
      fresh: false,
    });
    epoch = await readEpoch(deployment);
    return epoch.number === written.number ? true : undefined;
  });
}
