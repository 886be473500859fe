import type { Runtime } from '../../aws/runtime.ts';
import { queryPages, writeRows } from '../../aws/table.ts';
import { GRACE_MS, RETENTION_MS } from '../retention.ts';
import type { Epoch } from './control.ts';
import { type Note, readNotes } from './notes.ts';
import { expiresAt, fitted, openRows, pack, partition, sortable } from './rows.ts';

/**
 * Void: the ids of an epoch's batches that never committed, if there were any. Their partials do not count.
 * Key: (void#, epoch). Written blind by the tick, before any task for that epoch. It outlives those partials.
 */
const VOIDS = partition('void');

export async function fileVoids(runtime: Runtime, epoch: number, notes: readonly Note[]): Promise<void> {
  const ids = notes
    .filter(({ state, stage }) => stage === 0 && state !== 'committed')
    .map(({ row }) => row.sk);
  if (ids.length === 0) return;
  const expires = expiresAt(runtime.now() + RETENTION_MS + GRACE_MS);
  const data = await fitted(runtime, pack(ids), expires);
  await writeRows(runtime, [{ pk: VOIDS, sk: sortable(epoch), data, expires }]);
}

/** Whether a batch of some epoch committed. */
export type Verdict = (epoch: number, batch: string) => Promise<boolean>;

interface Reading {
  readonly from: number;
  readonly to: number;
  readonly ids: Promise<Set<string>>;
}

/** The voids of sealed epochs never change, so all the addresses of a task share one query. */
const lastRead = new WeakMap<Runtime, Reading>();

/** That query starts at a multiple of this, so that it serves addresses whose partials start a little apart. */
const EPOCHS_PER_READ = 32;

/** The verdict on batches up to an epoch that is sealed. */
export function sealedVerdict(runtime: Runtime, to: number): Verdict {
  let own: Reading | undefined;
  const covers = (reading: Reading | undefined, epoch: number): reading is Reading =>
    reading !== undefined && reading.from <= epoch && reading.to >= to;
  return async (epoch, batch) => {
    if (!covers(own, epoch)) own = lastRead.get(runtime);
    if (!covers(own, epoch)) {
      const from = epoch - (epoch % EPOCHS_PER_READ);
      own = { from, to, ids: readVoids(runtime, from, to) };
      lastRead.set(runtime, own);
      own.ids.catch(() => lastRead.delete(runtime));
    }
    return !(await own.ids).has(batch);
  };
}

async function readVoids(runtime: Runtime, from: number, to: number): Promise<Set<string>> {
  const ids = new Set<string>();
  for await (const rows of queryPages(runtime, { pk: VOIDS, from: sortable(from), to: sortable(to) })) {
    for (const { value } of await openRows<string[]>(runtime, rows)) for (const id of value) ids.add(id);
  }
  return ids;
}

/** The verdict so far, up to the open epoch. That and the one before it may not be sealed, so their notes are asked. */
export function verdictSoFar(runtime: Runtime, open: Epoch): Verdict {
  const sealed = sealedVerdict(runtime, open.number - 2);
  const notes = new Map<number, Note[]>();
  return async (epoch, batch) => {
    if (epoch < open.number - 1) return sealed(epoch, batch);
    if (!notes.has(epoch))
      notes.set(
        epoch,
        await readNotes(runtime, epoch, epoch === open.number ? open.lanes : open.lanesBefore),
      );
    return notes.get(epoch)?.some(({ row, state }) => row.sk === batch && state === 'committed') === true;
  };
}
