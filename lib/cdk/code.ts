import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Annotations, Stage } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import { LIB_FOLDER, MODULE_EXTENSION } from '../load/options.ts';
import { ConfigError } from '../model/errors.ts';
import { type Order, WARNINGS_FILE } from './order.ts';
import type { WindowedAggregationProps } from './props.ts';

const TIMEOUT_MINUTES = 5;

/** An app often deploys one pipeline to several stages. */
const bundled = new Map<string, string>();

/** Refuses a pipeline that cannot be deployed. Otherwise gives a folder that has each function's code. */
export function bundleFunctions(scope: Construct, props: WindowedAggregationProps): string {
  const folder = bundleOnce(scope, props);
  const warnings = JSON.parse(readFileSync(join(folder, WARNINGS_FILE), 'utf8')) as Record<string, string>;
  for (const [id, message] of Object.entries(warnings)) Annotations.of(scope).addWarningV2(id, message);
  return folder;
}

function bundleOnce(scope: Construct, props: WindowedAggregationProps): string {
  const { entry, environment = {}, sourceMap = false } = props;
  const key = JSON.stringify([resolve(entry), environment, sourceMap]);
  const earlier = bundled.get(key);
  if (earlier !== undefined && existsSync(earlier)) return earlier;

  const folder = resolve((Stage.of(scope) as Stage).outdir, '.mullion', scope.node.addr);
  rmSync(folder, { recursive: true, force: true });
  const refusal = runBundler({ entry, environment, sourceMap, folder });
  if (refusal !== undefined) throw new ConfigError(`${scope.node.path}: ${refusal}`);
  for (const [other, place] of bundled) if (place === folder) bundled.delete(other);
  bundled.set(key, folder);
  return folder;
}

function runBundler(order: Order): string | undefined {
  const fromSource = MODULE_EXTENSION === '.ts';
  const loader = fromSource
    ? ['--import', pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href]
    : [];
  const { status, output, error } = spawnSync(
    process.execPath,
    [...loader, join(LIB_FOLDER, `cdk/bundler${MODULE_EXTENSION}`)],
    {
      input: JSON.stringify(order),
      // What the pipeline prints must not end up in `cdk synth > template.yaml`.
      stdio: ['pipe', 2, 2, 'pipe'],
      encoding: 'utf8',
      timeout: TIMEOUT_MINUTES * 60_000,
    },
  );
  if (status === 0 && existsSync(order.folder)) return undefined;
  const cause = error?.message ?? `the process ended with status ${status}`;
  return (
    output?.[3] || `${order.entry} did not finish loading: ${cause}. It must export its pipeline and return.`
  );
}
