import assert from 'node:assert';
import { DEFAULT_WORKLOAD } from '../../lib/cost/workload.ts';
import { calendar } from '../../lib/index.ts';
import { DAY, HOUR, MINUTE } from '../../lib/model/duration.ts';
import { Account } from './account.ts';
import { pipelineFor } from './measure.ts';
import { Meter } from './meter.ts';

const NEW_YEAR = Date.UTC(2027, 0, 1);
const [LOTS, LOT_EVENTS, LOT_EVERY_MS] = [120, 1000, 3 * DAY];
const LOTS_A_QUARTER = LOTS / 4;

/**
 * One key's ids in a window of a year. They come in lots, and the clock leaps between those while rows expire.
 * Gives each quarter's units for 1,000 events, in the key's own rows. In the end the first lot is sent again, and
 * this throws if it counts twice.
 */
export async function run() {
  const workload = { ...DEFAULT_WORKLOAD, ids: true, windows: calendar('year'), tickMs: MINUTE };
  const account = new Account(pipelineFor(workload), workload);
  const { clock, table, settings } = account;
  settings.maxEpochMs = Infinity;
  const panes = [];
  account.onOutput = (queue, body) => panes.push([queue, JSON.parse(body).value?.clicks]);
  const timeOf = (lot) => NEW_YEAR + HOUR + lot * LOT_EVERY_MS;
  const leapTo = async (time) => {
    clock.now = time;
    table.reclaim(time);
    await clock.run(3 * MINUTE);
  };
  const send = async (lot) => {
    const click = (_, nth) => ({ id: `${lot} ${nth}`, at: timeOf(lot), user: 'u0', price: 1 });
    account.send('input', [{ body: JSON.stringify(Array.from({ length: LOT_EVENTS }, click)) }]);
    await clock.run(3 * MINUTE);
    await leapTo(clock.now + 2 * HOUR);
  };

  const quarters = [];
  for (let lot = 0; lot < LOTS; lot++) {
    if (lot % LOTS_A_QUARTER === 0) quarters.push(new Meter());
    account.meter = quarters.at(-1);
    await leapTo(timeOf(lot));
    await send(lot);
  }
  account.meter = new Meter();
  await send(0);
  account.request('POST /watermark', '{"end":true}');
  await clock.run(5 * MINUTE);
  if (account.bugs.length > 0) throw account.bugs[0];
  assert.deepEqual(panes, [['results', LOTS * LOT_EVENTS]]);

  const units = (meter, word) =>
    (1000 * (meter.get(`${word} partial`) + meter.get(`${word} head`) + meter.get(`${word} chunk`))) /
    (LOTS_A_QUARTER * LOT_EVENTS);
  return quarters.map((meter) => ({ writes: units(meter, 'write'), reads: units(meter, 'read') }));
}
