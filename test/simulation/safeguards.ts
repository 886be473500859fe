// npm run test:safeguards [-- part of a name]: builds the simulation with one fault planted in the source at a
// time, and requires it to fail. Each file in planted/ exports a list of `{ name, kind, edits }`, where `kind` is
// the kind of scenario that should notice, and `edits` are as `bundle` takes them. To save time, `only` may
// pick the scenarios that can notice.
import assert from 'node:assert/strict';
import { readdir } from 'node:fs/promises';
import { bundle, root } from './bundle.ts';

const MOST_SEEDS = 1500;

/** Only a broken promise counts, unless the fault `throws`: a crash would show no more than a clumsy edit. */
async function firstFailure({ name, kind, edits, only, throws }) {
  const { simulate } = await import((await bundle('test/simulation/simulate.ts', name, edits)).href);
  for (let seed = 1; seed <= MOST_SEEDS; seed++) {
    const error = await simulate(seed, kind, only).then(
      () => undefined,
      (thrown) => thrown,
    );
    const isNoticed = throws
      ? error?.cause?.message === throws
      : error?.cause instanceof assert.AssertionError;
    if (isNoticed) return error.message.split('\n')[0];
  }
  return undefined;
}

const files = await readdir(root('test/simulation/planted'));
const lists = await Promise.all(files.map((file) => import(`./planted/${file}`)));
const planted = lists
  .flatMap(({ PLANTED }) => PLANTED)
  .filter(({ name }) => name.includes(process.argv[2] ?? ''));
let unnoticed = 0;
for (const fault of planted) {
  const failure = await firstFailure(fault);
  if (failure === undefined) unnoticed++;
  console.log(`With ${fault.name}: ${failure ?? `NOT NOTICED in ${MOST_SEEDS} seeds`}`);
}
console.log(`${planted.length - unnoticed} passed, ${unnoticed} failed`);
process.exitCode = unnoticed > 0 || planted.length === 0 ? 1 : 0;
