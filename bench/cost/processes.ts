import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { deserialize, serialize } from 'node:v8';
import { buildSync } from 'esbuild';
import { forEachConcurrently } from '../../lib/aws/bulk.ts';

const folder = mkdtempSync(join(tmpdir(), 'mullion-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
const bundles = new Map();

function bundleOf(name) {
  if (!bundles.has(name)) {
    const outfile = join(folder, `${name}.mjs`);
    const entryPoints = [fileURLToPath(new URL(`${name}.ts`, import.meta.url))];
    buildSync({ entryPoints, outfile, bundle: true, platform: 'node', format: 'esm' });
    bundles.set(name, pathToFileURL(outfile));
  }
  return bundles.get(name);
}

/**
 * Calls the `run` of a module in this folder. Like a function on Lambda it is bundled, has a process to
 * itself, and has no second core for collecting garbage.
 */
export async function inOwnProcess(name, options) {
  const script = `import { deserialize, serialize } from 'node:v8';
    import { run } from ${JSON.stringify(bundleOf(name))};
    const options = deserialize(Buffer.from('${serialize(options).toString('base64')}', 'base64'));
    console.log(serialize(await run(options)).toString('base64'));`;
  const flags = ['--single-threaded-gc', '--input-type=module', '--eval', script];
  const { stdout } = await promisify(execFile)(process.execPath, flags);
  return deserialize(Buffer.from(stdout, 'base64'));
}

/** The same for each of some named options, on all cores. */
export async function eachInOwnProcess(name, named) {
  const entries = Object.entries(named);
  const results = new Map();
  const runOne = async ([label, options]) => {
    results.set(label, await inOwnProcess(name, options));
    console.error(`${results.size}/${entries.length} ${label}`);
  };
  await forEachConcurrently(entries, runOne, availableParallelism());
  return Object.fromEntries(entries.map(([label]) => [label, results.get(label)]));
}
