import assert from 'node:assert';
import { DEFAULT_WORKLOAD } from '../../lib/cost/workload.ts';
import { NEVER } from '../../lib/model/instant.ts';
import { addressOf, deploy } from '../../lib/protocol/deployment.ts';
import { commitBatch, openBatch } from '../../lib/protocol/ingest/batch.ts';
import { readControl } from '../../lib/protocol/stored/control.ts';
import { Account } from './account.ts';
import { pipelineFor } from './measure.ts';
import { Meter } from './meter.ts';

const BATCHES = 100;

/**
 * One tick that has to read its notes and file timers for so many addresses. The notes are
 * written by ingest's own code, but with no events behind them, since those would take an hour to simulate.
 */
export async function run({ addresses }) {
  const account = new Account(pipelineFor(DEFAULT_WORKLOAD), DEFAULT_WORKLOAD);
  const { clock, random, table, settings } = account;
  const runtime = { aws: table, settings, now: () => clock.now, newId: () => random.id() };
  const deployment = deploy(account.plan, runtime);
  const due = { watermark: clock.now + 55_000, clock: NEVER };
  for (let batch = 0; batch < BATCHES; batch++) {
    const marks = [{ sentAt: clock.now - batch, deliveries: 1 }];
    const touched = Array.from({ length: addresses / BATCHES }, (_, nth) => [
      addressOf(`${batch} ${nth}`),
      due,
    ]);
    await commitBatch(runtime, await openBatch(deployment, marks, runtime.now()), { due: new Map(touched) });
  }
  const noteUnits = account.meter.get('write note') + account.meter.get('write chunk');

  account.meter = new Meter();
  account.invoke('watermark', {});
  await clock.run(1000 + addresses / 1000);
  if (account.bugs.length > 0) throw account.bugs[0];
  assert.equal((await readControl(deployment, 'ledger')).ledger.value.sealed, 1, 'the tick did not finish');
  return {
    ms: account.meter.get('longest watermark'),
    memoryMb: process.resourceUsage().maxRSS / 1024,
    noteUnits,
    timerUnits: account.meter.get('write timer'),
  };
}
