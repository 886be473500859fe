import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { addEstimate } from '../../lib/cli/commands/estimate.ts';
import { estimateBill } from '../../lib/cost/estimate.ts';
import { flinkMonthly } from '../../lib/cost/prices.ts';
import { reportOn } from '../../lib/cost/print.ts';
import { DEFAULT_WORKLOAD } from '../../lib/cost/workload.ts';
import * as mullion from '../../lib/index.ts';

async function estimate(line, ...more) {
  let out = '';
  const stdout = vi.spyOn(process.stdout, 'write').mockImplementation((text, done) => {
    out += text;
    done();
  });
  const program = new Command().exitOverride().configureOutput({ writeErr() {} });
  addEstimate(program);
  try {
    await program.parseAsync(['estimate', ...line.split(' '), ...more], { from: 'user' });
  } finally {
    stdout.mockRestore();
  }
  return out;
}

const json = async (line, ...more) => JSON.parse(await estimate(`${line} --format json`, ...more));
const example = (name) => fileURLToPath(new URL(`../../examples/${name}.ts`, import.meta.url));
const CLICKS = '--rate 1,000 --keys 10000 --skew zipf --events-per-message 100';

test('the smallest Flink costs $176.55', () => {
  expect(flinkMonthly(1000, 64)).toBeCloseTo(176.55);
});

test('it says which is cheaper, and what would help', async () => {
  expect(await estimate(`${CLICKS} --ids -f table`)).toMatch(
    /Flink would be cheaper.*\nWith keyGroups: 3 it/,
  );
  expect(await estimate(`${CLICKS} --ids --key-groups 8 -f table`)).toContain('Mullion is cheaper');
});

test('it warns of a key that one fold cannot keep up with', async () => {
  const hot = '--rate 100000 --keys 1 --events-per-message 1000';
  expect((await json(`${hot} --ids`)).notes.join()).toContain('too busy');
  expect((await json(hot)).notes.join()).not.toContain('too busy');
});

test('the total is that of the lines, and meets Flink at the break-even rate', async () => {
  const { lines, monitoring, total, breakEvenRate } = await json('--rate 5 --keys new --via http');
  expect(Object.values(lines).reduce((a, b) => a + b) + monitoring).toBeCloseTo(total, 0);
  const cheaperAt = async (rate) => (await json(`--rate ${rate} --keys new --via http`)).cheaper;
  expect([await cheaperAt(0.9 * breakEvenRate), await cheaperAt(1.1 * breakEvenRate)]).toEqual([
    'mullion',
    'flink',
  ]);
});

test('a pipeline gives its settings, and flags override them', async () => {
  const file = example('clicks');
  expect(await json(CLICKS, file)).toEqual(await json(`${CLICKS} --ids --window 1m`));
  expect(await json(`${CLICKS} --no-ids --gap 5m`, file)).toEqual(await json(`${CLICKS} --gap 5m`));
  expect(await json(`${CLICKS} --every 10s`, file)).toEqual(
    await json(`${CLICKS} --ids --window 1m --every 10s`),
  );
  expect(await json(CLICKS, file)).not.toEqual(await json(CLICKS));
});

test('it says when a stream would be cheaper, and when it would not', async () => {
  const at = (rate, more = '') => json(`--rate ${rate} --keys 100 --key-groups 1${more}`);
  const { streamRate, notes } = await at(1);
  expect(notes.join()).not.toContain('stream');
  expect(await estimate('--rate 1 --keys 100 --key-groups 1 -f table')).toContain(
    `from about ${streamRate} events`,
  );
  expect((await at(0.9 * streamRate, ' --via stream')).notes.join()).toContain('With SQS');
  const { total } = await at(1.1 * streamRate, ' --via stream');
  expect((await at(1.1 * streamRate)).notes.join()).toContain(
    `Kinesis stream that producers write to it would be $${total.toFixed(2)}`,
  );
});

test('both sides pay for a stream, by its shards and its records', async () => {
  const { lines, flink } = await json('--rate 1000 --keys 5 --via stream');
  expect(lines.stream).toBeCloseTo(2 * 10.95 + 0.014 * 2628, 1);
  expect(flink).toBeCloseTo(165.6 + lines.stream, 1);
  expect((await json('--rate 5000 --keys 5 --shards 2')).notes.join()).toContain('Use about 6');
  const behindApi = await json('--rate 1 --keys 5 --via http --shards 4');
  expect([behindApi.lines.api, Math.floor(behindApi.lines.stream)]).toEqual([2.63, 43]);
});

test('each stage of a chain is billed, and only the last sends results', async () => {
  const load = '--rate 1000 --keys 5000 --events-per-message 100';
  const [one, two] = [await json(load), await json(`${load} --stage-keys 1`)];
  expect(two.lines.tableWrites).toBeGreaterThan(one.lines.tableWrites);
  expect(two.lines.results).toBeLessThan(one.lines.results / 100);
  expect((await json(`${load} --stage-keys same --stage-keys 1`)).total).toBeGreaterThan(two.total + 100);
  const q5 = await estimate(`${load} -f table`, example('nexmark/q5'));
  expect(q5).toContain('then the same windows, 1 key\n');
  await expect(estimate(`${load} --stage-keys 1 --stage-keys 1`, example('nexmark/q5'))).rejects.toThrow(
    'no stage 3',
  );
});

test('a later stage can have the key that is too busy', async () => {
  const { notes } = await json('--rate 100000 --keys new --events-per-message 1000 --stage-keys 1');
  expect(notes.join()).toContain('key of stage 2 is too busy');
});

test('only an aggregation without a bound is said to grow, in any stage', () => {
  const { approxDistinct, count, distinct, events, latest, topBy, where } = mullion;
  const grows = ({ plan }) =>
    reportOn({ ...DEFAULT_WORKLOAD, rate: 1, keys: 1 }, plan)
      .notes.join()
      .includes('may grow');
  const bounded = [latest(), topBy(3, Number), approxDistinct(String), { n: count(), last: latest() }];
  const growing = [distinct(String), { n: count(), all: where(Boolean, distinct(String)) }];
  expect(bounded.filter((each) => grows(events().combine(each)))).toEqual([]);
  expect(growing.filter((each) => !grows(events().combine(each)))).toEqual([]);
  expect(grows(events().combine(count()).keyBy(String).groupByKey())).toBe(true);
});

test.each([
  ['--rate 5 --keys 5 --via sqs --shards 2', /SQS has no shards/],
  ['--keys 5', /required option '--rate/],
  ['--rate 5', /how many keys/],
  ['--rate 1,5 --keys 5', /Give a number from 0/],
  ['--rate 5 --keys 0', /whole number from 1/],
  ['--rate 5 --keys 5 --window soon', /--window: .soon. is not a duration/],
  ['--rate 5 --keys 5 --window 60', /no unit. Write 60s/],
  ['--rate 5 --keys 5 --events-per-message 250000', /1 MiB that SQS takes.*16384 or fewer/],
  ['--rate 5 --keys 5 --every 5s', /--every needs a size/],
  ['--rate 5 --keys 5 --gap 1m --window 1m', /cannot be used with/],
  ['--rate 5 --keys 5 --tick 5m', /from 1s to 60s/],
])('%s is refused', async (line, reason) => {
  await expect(estimate(line)).rejects.toThrow(reason);
});

test('any workload has a finite bill, no less than an idle one', () => {
  const { afterCount, afterDelay, afterWatermark, calendar, fixed, globalWindow, sessions, sliding } =
    mullion;
  const windows = [fixed(1), fixed('7d'), sliding('1h', { every: '1s' }), sliding('1s', { every: '1h' })];
  const workloads = fc.record({
    rate: fc.constantFrom(1e-6, 0.3, 1000, 1e7),
    keys: fc.constantFrom(1, 7, 1e12, Infinity),
    skew: fc.constantFrom('even', 'zipf'),
    windows: fc.constantFrom(...windows, sessions('5m'), calendar('year'), globalWindow()),
    trigger: fc
      .constantFrom(undefined, afterCount(1), afterDelay(0))
      .map((early) => afterWatermark({ early })),
    ids: fc.boolean(),
    eventsPerMessage: fc.constantFrom(1, 250_000),
    keyGroups: fc.constantFrom(undefined, 1, 1e6),
    via: fc.constantFrom('sqs', 'http', 'stream'),
    later: fc.array(
      fc.record({
        keys: fc.constantFrom(undefined, 1, Infinity),
        windows: fc.constantFrom(undefined, ...windows),
      }),
      { maxLength: 2 },
    ),
  });
  const idle = estimateBill({ ...DEFAULT_WORKLOAD, rate: 0, keys: 1 }).total;
  const isSound = (workload) => {
    const { total } = estimateBill({ ...DEFAULT_WORKLOAD, ...workload });
    return Number.isFinite(total) && total >= idle;
  };
  fc.assert(fc.property(workloads, isSound), { seed: 1, numRuns: 1000 });
});
