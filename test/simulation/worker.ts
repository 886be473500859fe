// Runs every `step`th seed of a range, on a thread of run.ts's.
import { parentPort, workerData } from 'node:worker_threads';
import { simulate } from './simulate.ts';

const { from, to, step, kind } = workerData;
for (let seed = from; seed < to; seed += step) {
  parentPort.postMessage(
    await simulate(seed, kind).then(
      (counts) => ({ counts }),
      ({ message, cause }) => ({ message, stack: cause?.stack }),
    ),
  );
}
