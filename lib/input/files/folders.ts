// Finds the files of an export that is a folder, as Spark, Athena, Firehose and CloudWatch Logs write them.

import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { InputError } from './rows.ts';

/** The name that stands for standard input. */
export const STDIN = '-';

export interface Part {
  readonly path: string;
  /** NaN for a pipe. */
  readonly size: number;
  /** The columns that are in the names of its folders, as in `region=eu/`, and not in the file. */
  readonly partition: readonly (readonly [name: string, value: unknown])[];
}

/** Markers, checksums and lists of files, which tools leave beside their rows. */
const SIDECAR =
  /^(?:_SUCCESS|_started|_(?:common_)?metadata|_(?:started|committed)_.*|\.DS_Store|aws-logs-write-test)$|\.(?:crc|metadata)$|-manifest\.csv$|_\$folder\$$/;

/** What Redshift, DynamoDB, RDS, S3 Inventory and AWS's billing write about an export. It could also be a user's rows. */
const DESCRIPTION =
  /manifest(?:-(?:files|summary))?(?:\.(?:json|checksum|md5))?$|^export_(?:tables_)?info_.*\.json$|^readme\b/i;

/** Such a table keeps files whose rows it has since changed or deleted. */
const TABLE_LOGS = { _delta_log: 'Delta Lake', '.hoodie': 'Hudi' };

function tableFormatOf(folder: string): string | undefined {
  const metadata = join(folder, 'metadata');
  const logs = statSync(metadata, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(metadata) : [];
  if (logs.some((name) => name.endsWith('.metadata.json'))) return 'Iceberg';
  return Object.entries(TABLE_LOGS).find(([name]) => existsSync(join(folder, name)))?.[1];
}

function partitionOf(folder: string): Part['partition'] {
  const [, name, escaped] = /^([^=]+)=(.*)$/.exec(folder) ?? [];
  if (name === undefined || escaped === undefined) return [];
  if (escaped === '__HIVE_DEFAULT_PARTITION__') return [[name, null]];
  const text = escaped.replace(/%([0-7][\dA-F])/gi, (_, hex) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  const isNumber = /^-?\d{1,15}$/.test(text) && String(Number(text)) === text;
  return [[name, isNumber ? Number(text) : text === 'true' || (text !== 'false' && text)]];
}

function partsIn(folder: string, partition: Part['partition'], warn: (message: string) => void): Part[] {
  const table = tableFormatOf(folder);
  if (table !== undefined) {
    throw new InputError(
      `${folder} holds a table of ${table}, whose files can hold old rows. Export it as Parquet.`,
    );
  }
  return readdirSync(folder)
    .filter((name) => !SIDECAR.test(name))
    .sort()
    .flatMap((name) => {
      const path = join(folder, name);
      if (/^[._][^=]*$/.test(name)) {
        warn(`${path}: skipped, as its name starts with ${name[0]}. To read it, name it.`);
        return [];
      }
      const stats = statSync(path);
      if (stats.isFile() && DESCRIPTION.test(name)) {
        warn(`${path}: skipped, as it seems to describe the export. To read it, name it.`);
        return [];
      }
      if (stats.isDirectory()) return partsIn(path, [...partition, ...partitionOf(name)], warn);
      // What this run writes into the folder is empty as yet.
      return stats.size === 0 ? [] : [{ path, size: stats.size, partition }];
    });
}

/** The file that a path names, or all the files under it. */
export function partsOf(path: string, warn: (message: string) => void): Part[] {
  if (path === STDIN) return [{ path, size: Number.NaN, partition: [] }];
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats === undefined) throw new InputError(`There is no file ${path}. Check its path.`);
  if (!stats.isDirectory()) return [{ path, size: stats.isFile() ? stats.size : Number.NaN, partition: [] }];
  // The shell gives `out/*` as the folders in it.
  const parts = partsIn(path, partitionOf(basename(path)), warn);
  if (parts.length === 0) throw new InputError(`There are no files to read in the folder ${path}.`);
  return parts;
}

/** The files that some paths stand for. */
export function pathsIn(paths: readonly string[]): string[] {
  return paths.flatMap((path) => partsOf(path, () => undefined)).map(({ path }) => path);
}
