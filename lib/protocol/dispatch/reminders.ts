// A key that gets no events is not woken until it is due, which may be months off. The chunks that hold its ids
// expire sooner than that if its window stays open for longer than was foreseen, or if format 1 wrote them.
// So in a pipeline with ids, every address that has a timer is woken once a week, and fire renews what it must.
import { queryPages } from '../../aws/table.ts';
import { NEVER, START_OF_TIME } from '../../model/instant.ts';
import type { Address, Deployment } from '../deployment.ts';
import type { Ledger, Round } from '../stored/control.ts';
import { REMIND_EVERY_MS } from '../stored/renewal.ts';
import { LAST } from '../stored/rows.ts';
import { openTimers, timerPartition } from '../stored/timers.ts';

/** Up to 10,000 addresses. */
const ROWS_PER_TICK = 50;

export function isRoundDue({ plan }: Deployment, { round, nextTimer }: Ledger, clock: number): boolean {
  if (plan.source.id === undefined || nextTimer.watermark.every((next) => next === NEVER)) return false;
  return round?.next !== undefined || clock - (round?.startedAt ?? START_OF_TIME) >= REMIND_EVERY_MS;
}

/**
 * The next addresses of the first stage's round, each with the epoch in which it asked to be woken. Their timers
 * stay filed. One that is filed behind the round meanwhile comes from a commit, which has seen to its receipts.
 */
export async function nextReminders(
  deployment: Deployment,
  ledger: Ledger,
  clock: number,
): Promise<{ reminded: [Address, number][]; round: Round | undefined }> {
  const { round, nextTimer, sealed } = ledger;
  const reminded: [Address, number][] = [];
  // A new table has no receipts yet.
  if (sealed === 0) return { reminded, round: { startedAt: clock } };
  if (!isRoundDue(deployment, ledger, clock)) return { reminded, round };
  const startedAt = round?.next === undefined ? clock : round.startedAt;
  let [shard, from] = round?.next ?? [0, ' '];
  let room = ROWS_PER_TICK;
  for (; shard < nextTimer.watermark.length; [shard, from] = [shard + 1, ' ']) {
    const range = { pk: timerPartition('watermark', shard, 0), from, to: LAST, limit: ROWS_PER_TICK + 1 };
    for await (const page of queryPages(deployment.runtime, range)) {
      for (const row of page) {
        if (room-- === 0) return { reminded, round: { startedAt, next: [shard, row.sk] } };
        const { epoch, addresses } = openTimers(row);
        for (const address of addresses) reminded.push([address, epoch]);
      }
    }
  }
  return { reminded, round: { startedAt } };
}
