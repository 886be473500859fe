// Keeps the ids of a window that stays open for longer than was foreseen: a session that goes on, the global
// window, or any window under a watermark that is held.
import type { Runtime } from '../../aws/runtime.ts';
import { DAY } from '../../model/duration.ts';
import { RECEIPT_LIFE_MS } from '../../model/plan.ts';
import type { Receipts } from './receipts.ts';
import { unpack } from './rows.ts';
import { isKept, isOpen, type Run, readRuns, soonestOf, writeIndex, writeRun } from './runs.ts';

/** Every head with an open window is looked at this often. */
export const REMIND_EVERY_MS = 7 * DAY;

/** Under a receipt's life, so that a window which closes within a day of its time has nothing renewed. */
const RENEW_WITHIN_MS = RECEIPT_LIFE_MS - DAY;

/** About a second's work. A commit that leaves some is followed by another. */
const RUNS_PER_COMMIT = 64;

function isRunningOut(run: Run, openFrom: number, now: number): boolean {
  return isOpen(run, openFrom) && soonestOf(run) < now + RENEW_WITHIN_MS;
}

export function needsRenewal(receipts: Receipts, openFrom: number, now: number): boolean {
  return receipts.some(({ runs }) => runs.some((run) => isRunningOut(run, openFrom, now)));
}

/**
 * Writes again the runs that would expire under an open window. Each gets twice its age, so it is written a
 * logarithmic number of times. The new chunks mean nothing until a head names them, and the old ones expire.
 */
export async function renewReceipts(
  runtime: Runtime,
  receipts: Receipts,
  openFrom: number,
): Promise<Receipts> {
  const now = runtime.now();
  if (!needsRenewal(receipts, openFrom, now)) return receipts;
  let room = RUNS_PER_COMMIT;

  async function renewAll(runs: readonly Run[]): Promise<Run[]> {
    const kept: Run[] = [];
    for (const run of runs.filter((each) => isKept(each, openFrom, now))) {
      const next = room > 0 && isRunningOut(run, openFrom, now) ? await renew(run) : run;
      if (next !== undefined) kept.push(next);
    }
    return kept;
  }

  async function renew(run: Run): Promise<Run | undefined> {
    room--;
    const [data] = await readRuns(runtime, [run]);
    if (data === undefined) return undefined;
    const { span, depth } = run;
    const until = now + RECEIPT_LIFE_MS + Math.max(RECEIPT_LIFE_MS, 2 * (now - span[3]));
    if (depth === 0) return writeRun(runtime, data, { span, until });
    const below = await renewAll(unpack<Run[]>(data).value);
    return below.length === 0 ? undefined : writeIndex(runtime, below, depth, openFrom);
  }

  const shelves: Receipts[number][] = [];
  for (const shelf of receipts) shelves.push({ ...shelf, runs: await renewAll(shelf.runs) });
  return shelves;
}
