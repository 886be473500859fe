import assert from 'node:assert';
import { DEFAULT_WORKLOAD } from '../../lib/cost/workload.ts';
import { NEVER } from '../../lib/model/instant.ts';
import { addressOf, deploy } from '../../lib/protocol/deployment.ts';
import { commitBatch, openBatch } from '../../lib/protocol/ingest/batch.ts';
import { readControl } from '../../lib/protocol/stored/control.ts';
import { Account } from './account.ts';
import { planFor } from './measure.ts';
import { Meter } from './meter.ts';
import { FIRST_SEND } from './traffic.ts';

const BATCHES = 100;

/**
 * One tick that has to read the notes of so many messages and file timers for so many addresses. The notes are
 * written by ingest's own code, but with no events behind them, since those would take an hour to simulate.
 */
export async function run({ messages, addresses }) {
  const account = new Account(planFor(DEFAULT_WORKLOAD), FIRST_SEND, DEFAULT_WORKLOAD);
  const { clock, random, table, settings } = account;
  const runtime = { aws: table, settings, now: () => clock.now, newId: () => random.id() };
  const deployment = deploy(account.plan, runtime);
  const due = { watermark: clock.now + 55_000, clock: NEVER };
  for (let batch = 0; batch < BATCHES; batch++) {
    const marks = Array.from({ length: messages / BATCHES }, (_, nth) => ({
      sentAt: clock.now - 5000 + Math.floor((5000 * (nth + random.next()) * BATCHES) / messages),
      check: random.between(0, 4095),
      redelivered: false,
    }));
    const touched = Array.from({ length: addresses / BATCHES }, (_, nth) => [
      addressOf(`${batch} ${nth}`),
      due,
    ]);
    await commitBatch(runtime, await openBatch(deployment, marks, runtime.now()), { due: new Map(touched) });
  }
  const noteUnits = account.meter.get('write note') + account.meter.get('write chunk');

  account.meter = new Meter();
  account.invoke('watermark', '{}');
  await clock.run(1000 + addresses / 1000);
  if (account.errors.length > 0) throw account.errors[0];
  assert.equal((await readControl(deployment, 'ledger')).ledger.value.sealed, 1, 'the tick did not finish');
  return {
    ms: account.meter.get('longest watermark'),
    memoryMb: process.resourceUsage().maxRSS / 1024,
    noteUnits,
    timerUnits: account.meter.get('write timer'),
  };
}
