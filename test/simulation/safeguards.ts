// npm run test:safeguards: builds the simulation with one safeguard cut out at a time, and requires it to fail.
import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const MOST_SEEDS = 1500;

/** Name, file, the text to take out, and what to put in its place. */
const SAFEGUARDS = [
  ['receipts', 'lib/protocol/fire/fold.ts', '!unseen.delete(arrival.receipt)', 'false'],
  [
    'the conditional commit',
    'lib/protocol/fire/commit.ts',
    'await runtime.aws.swapRow(',
    'await ((row) => writeRows(runtime, [row]).then(() => true))(',
  ],
  ['the note handshake', 'lib/protocol/ingest/batch.ts', 'current.number === epoch.number', 'true'],
  ['the wait for open notes', 'lib/protocol/stored/notes.ts', 'open.length === 0', 'true'],
  ['the handshake for timers', 'lib/protocol/stored/notes.ts', 'epoch.number === written.number', 'true'],
  ['the unsent panes', 'lib/protocol/fire/commit.ts', 'const carried = settled', 'const carried = true'],
  ['the order of panes in a call', 'lib/protocol/outbox.ts', 'output.follows &&', 'false &&'],
  ['the backlog hold', 'lib/engine/frontier.ts', 'Math.min(drained, held, draining)', 'sample.at'],
];

const root = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

async function simulatorWithout([name, file, text, replacement]) {
  const source = await readFile(root(file), 'utf8');
  assert.equal(source.split(text).length, 2, `${file} should have "${text}" exactly once`);
  const contents = source.replace(text, replacement);
  const outfile = root(`.cache/safeguards/${name.replaceAll(' ', '-')}.mjs`);
  const cut = ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) => (path === root(file) ? { contents, loader: 'ts' } : undefined));
  await build({
    entryPoints: [root('test/simulation/simulate.ts')],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
    plugins: [{ name: 'cut', setup: cut }],
  });
  return (await import(pathToFileURL(outfile).href)).simulate;
}

/** Only a broken promise counts: a crash would show no more than that the cut was clumsy. */
async function firstBrokenPromise(simulate) {
  for (let seed = 1; seed <= MOST_SEEDS; seed++) {
    const error = await simulate(seed).then(
      () => undefined,
      (thrown) => thrown,
    );
    if (error?.cause instanceof assert.AssertionError) return error.message.split('\n')[0];
  }
  return undefined;
}

let unnoticed = 0;
for (const safeguard of SAFEGUARDS) {
  const failure = await firstBrokenPromise(await simulatorWithout(safeguard));
  if (failure === undefined) unnoticed++;
  console.log(`Without ${safeguard[0]}: ${failure ?? `NOT NOTICED in ${MOST_SEEDS} seeds`}`);
}
console.log(`${SAFEGUARDS.length - unnoticed} passed, ${unnoticed} failed`);
process.exitCode = unnoticed > 0 ? 1 : 0;
