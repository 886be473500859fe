// A segment is some consecutive records of a shard, which count together if its batch commits and else not at all.
// So their events need no receipts, and a retry may cut the records up in any way.
import { Unavailable } from '../../aws/calls.ts';
import type { Runtime } from '../../aws/runtime.ts';
import type { Batch } from '../ingest/batch.ts';
import { despiteRaces, type Tagged } from '../stored/control.ts';
import { type Cursor, readStandings, type Segment, type Standing, swapCursor } from '../stored/shards.ts';
import type { ShardRecord } from './records.ts';

/** After a segment fails, the next takes this many times fewer records. Four failures narrow any segment to one. */
const NARROWING = 16;
/** Once past the records that failed, each segment may take this many times more. */
const WIDENING = 4;
/** A record that was being read alone when this many invocations in a row died is given up. */
const FATAL_DEATHS = 3;
/** A cursor's write that seems to fail may have landed, and would then speak against a record. */
const WRITE_ATTEMPTS = 4;
const WRITE_PAUSE_MS = 250;

/** A shard's standing, once its last segment can no longer commit. */
export function fenced(runtime: Runtime, shard: string): Promise<Standing> {
  return despiteRaces('taking over a shard', async () => {
    const [standing] = (await readStandings(runtime, [shard])) as [Standing];
    if (standing.note?.state !== 'open') return standing;
    await runtime.aws.swapRow({ ...standing.note.row, tag: 'lost' }, 'open');
    return undefined;
  });
}

/** Sizes a shard's segments so as to close in on a record that kills ingest, and then to get up to speed again. */
export class Caution {
  #limit = Infinity;
  /** The last record that is under suspicion. */
  #until: string | undefined;
  /** How often the first record has killed ingest. */
  #deaths = 0;

  constructor({ cursor, note }: Standing, first: ShardRecord | undefined) {
    const { segment } = cursor.value;
    if (segment === undefined || note?.state === 'committed') return;
    this.#limit = Math.ceil(segment.size / NARROWING);
    this.#until = segment.last;
    // A segment that AWS failed lived to say so. That acquits no record that was given up, as its letter may be out.
    const stands = note?.state !== 'unavailable' || segment.deaths > FATAL_DEATHS;
    if (stands && segment.last === first?.sequence) this.#deaths = segment.deaths;
  }

  /** The records for the next segment, and what its cursor is to say in case it dies. */
  next(records: readonly ShardRecord[]): { records: ShardRecord[]; deaths: number } {
    const taken = records.slice(0, this.#limit);
    const isSuspect = taken.length === 1 && this.#until !== undefined;
    return { records: taken, deaths: isSuspect ? this.#deaths + 1 : 0 };
  }

  committed(records: readonly ShardRecord[]): void {
    this.#deaths = 0;
    if (records.some(({ sequence }) => sequence === this.#until)) this.#until = undefined;
    if (this.#until === undefined) this.#limit *= WIDENING;
  }
}

export function isGivenUp({ deaths }: Pick<Segment, 'deaths'>): boolean {
  return deaths > FATAL_DEATHS;
}

/** Names a batch as the one that may commit a shard's next records. Of two that try, one is refused. */
export async function claim(
  runtime: Runtime,
  shard: string,
  seen: Tagged<Cursor>,
  cursor: Cursor,
): Promise<Tagged<Cursor>> {
  const tag = runtime.newId();
  for (let attempt = 1; ; attempt++) {
    const claimed = await swapCursor(runtime, shard, seen, cursor, tag).catch((error: unknown) => {
      if (attempt === WRITE_ATTEMPTS || !(error instanceof Unavailable)) throw error;
      return 'again' as const;
    });
    if (claimed === undefined) throw new Unavailable(`Another invocation has taken over ${shard}.`);
    if (claimed !== 'again') return claimed;
    await runtime.sleep(WRITE_PAUSE_MS * attempt);
  }
}

export function segmentOf(batch: Batch, records: readonly ShardRecord[], deaths: number): Segment {
  return { note: batch.key, size: records.length, last: (records.at(-1) as ShardRecord).sequence, deaths };
}
