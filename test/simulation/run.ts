// npm run simulate -- --from 1 --count 20000 --jobs 2 [--kind storm]
import { once } from 'node:events';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import { bundle } from './bundle.ts';

const option = (fallback) => ({ type: 'string', default: fallback });
const options = { from: option('1'), count: option('500'), jobs: option('1'), kind: option() };
const { values } = parseArgs({ options });
const [from, count, jobs] = ['from', 'count', 'jobs'].map((name) => {
  if (!/^[1-9]\d*$/.test(values[name])) throw new Error(`--${name} must be a whole number, from 1 up.`);
  return Number(values[name]);
});

const totals = {};
let passed = 0;
const script = await bundle('test/simulation/worker.ts', 'worker');
const workers = Array.from({ length: jobs }, (_, job) =>
  new Worker(script, {
    workerData: { from: from + job, to: from + count, step: jobs, kind: values.kind },
    resourceLimits: { maxYoungGenerationSizeMb: 192 },
  }).on('message', ({ counts, message, stack }) => {
    if (counts === undefined) return console.error(count === 1 ? `${message}\n${stack}` : message);
    passed++;
    for (const [name, value] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + value;
  }),
);
await Promise.all(workers.map((worker) => once(worker, 'exit')));
const { WatermarkHeld, WatermarkLag, ...shown } = totals;
console.log(Object.fromEntries(Object.entries(shown).sort()));
console.log(`${passed} passed, ${count - passed} failed`);
process.exitCode = passed < count ? 1 : 0;
