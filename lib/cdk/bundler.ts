// A program that checks a pipeline and bundles the functions. A construct cannot wait for a promise,
// so it runs this in a process of its own: see code.ts.
import { readFileSync, writeFileSync, writeSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { TIMEOUT_SECONDS } from '../aws/environment.ts';
import { BUNDLE_OPTIONS, buildError, isBuildFailure, loadPipeline } from '../load/index.ts';
import { LIB_FOLDER, MODULE_EXTENSION } from '../load/options.ts';
import { messageOf } from '../model/errors.ts';
import { requireStreamable } from '../model/plan.ts';
import { shapeOf } from '../model/shape.ts';
import { type Order, SHAPE_FILE, WARNINGS_FILE } from './order.ts';
import { warningsOf } from './warnings.ts';

/** Standard output and error are left to the pipeline. */
const REFUSAL_DESCRIPTOR = 3;

function entryOf(name: string, timeoutSeconds: number, { entry }: Order): string {
  return `
    import pipeline from ${JSON.stringify(resolve(entry))};
    import { ${name} } from './${name}${MODULE_EXTENSION}';
    import { lambda } from './lambda${MODULE_EXTENSION}';
    export const handler = lambda(${name}, pipeline.default ?? pipeline, ${timeoutSeconds});`;
}

async function bundle(name: string, contents: string, { sourceMap, folder }: Order): Promise<void> {
  await build({
    ...BUNDLE_OPTIONS,
    stdin: { contents, resolveDir: join(LIB_FOLDER, '../functions') },
    outfile: join(folder, name, 'index.mjs'),
    format: 'esm',
    // Emulators run functions on the machine's own Node.
    target: 'node20',
    // The SDK's ES modules can be pruned, and its CommonJS cannot.
    mainFields: ['module', 'main'],
    minify: true,
    sourcemap: sourceMap,
    sourcesContent: false,
    banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url);" },
    define: { __dirname: 'import.meta.dirname', __filename: 'import.meta.filename' },
  });
}

const order = JSON.parse(readFileSync(0, 'utf8')) as Order;
try {
  Object.assign(process.env, order.environment);
  const plan = await loadPipeline(order.entry);
  requireStreamable(plan);
  await Promise.all([
    ...Object.entries(TIMEOUT_SECONDS).map(([name, seconds]) =>
      bundle(name, entryOf(name, seconds, order), order),
    ),
    bundle('gate', `export { handler } from './gate${MODULE_EXTENSION}';`, order),
  ]);
  writeFileSync(join(order.folder, SHAPE_FILE), JSON.stringify(shapeOf(plan, undefined)));
  writeFileSync(join(order.folder, WARNINGS_FILE), JSON.stringify(warningsOf(plan)));
} catch (error) {
  writeSync(REFUSAL_DESCRIPTOR, messageOf(isBuildFailure(error) ? buildError(error) : error));
  process.exitCode = 1;
}
// The pipeline may have left a timer running.
process.exit();
