import { expect, test } from 'vitest';
import { DEFAULT_SETTINGS } from '../../lib/aws/environment.ts';
import { NEVER } from '../../lib/model/instant.ts';
import { Timers } from '../../lib/protocol/dispatch/timers.ts';
import { NO_LEDGER } from '../../lib/protocol/stored/control.ts';
import { Clock } from '../../simulator/clock.ts';
import { Cloud } from '../../simulator/cloud.ts';
import { Random } from '../../simulator/random.ts';

test('timers cost no read until they are due, and then an address gets one task however often it asked', async () => {
  const { calls, queues, table } = new Cloud(new Clock(0), new Random(1));
  let reads = 0;
  const aws = { ...calls, queryRows: (...query) => ++reads && calls.queryRows(...query) };
  const due = new Map(
    Array.from({ length: 500 }, (_, address) => [address, { watermark: 1000, clock: NEVER }]),
  );
  let ledger = { ...NO_LEDGER, sweptAt: 0 };
  const run = async (epoch, watermark, notes) => {
    const timers = new Timers({ aws, settings: DEFAULT_SETTINGS }, { epoch, watermark, clock: 0 }, ledger);
    ledger = { ...ledger, ...(await timers.run(notes)) };
  };
  for (let epoch = 1; epoch <= 600; epoch++) await run(epoch, epoch, [{ due, fresh: true }]);
  expect([reads, queues.work.messages.size]).toEqual([0, 0]);

  await run(601, 1000, []);
  const woken = [...queues.work.messages].flatMap(({ body }) => JSON.parse(body).addresses);
  expect(woken.map(([address]) => address).sort((a, b) => a - b)).toEqual([...due.keys()]);
  expect(woken.every(([, epoch]) => epoch >= 600)).toBe(true);
  expect([...table.rows()]).toEqual([]);
});

test.each(['watermark', 'clock'])(
  "an outdated %s timer of fire's does not swallow the current one",
  async (kind) => {
    const { calls, queues } = new Cloud(new Clock(0), new Random(1));
    const note = (due) => ({
      due: new Map([[7, { watermark: NEVER, clock: NEVER, [kind]: due }]]),
      fresh: false,
    });
    let ledger = { ...NO_LEDGER, sweptAt: 0 };
    for (const [epoch, time, notes] of [
      [1, 0, [note(200), note(100)]],
      [2, 100, []],
      [3, 200, []],
    ]) {
      const moment = { epoch, watermark: time, clock: time };
      ledger = {
        ...ledger,
        ...(await new Timers({ aws: calls, settings: DEFAULT_SETTINGS }, moment, ledger).run(notes)),
      };
    }
    expect([...queues.work.messages].map(({ body }) => JSON.parse(body)[kind])).toEqual([100, 200]);
  },
);

test('a few busy keys are dealt over several tasks, also after a quiet epoch, and quiet ones share one', async () => {
  const { calls, queues } = new Cloud(new Clock(0), new Random(1));
  const runtime = { aws: calls, settings: DEFAULT_SETTINGS };
  let [ledger, epoch] = [{ ...NO_LEDGER, sweptAt: 0 }, 0];
  const tasksFor = async (entries) => {
    const due = new Map(
      Array.from({ length: 16 }, (_, address) => [address, { watermark: 0, clock: NEVER }]),
    );
    const before = queues.work.messages.size;
    const timers = new Timers(runtime, { epoch: ++epoch, watermark: 0, clock: 0 }, ledger);
    ledger = { ...ledger, ...(await timers.run([{ due, entries, fresh: true }])) };
    return queues.work.messages.size - before;
  };
  expect([await tasksFor(5000), await tasksFor(200_000), await tasksFor(0)]).toEqual([1, 16, 16]);
  while (epoch < 30) await tasksFor(0);
  expect(await tasksFor(0)).toBe(1);
});
