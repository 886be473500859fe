import { spawnSync } from 'node:child_process';
import {
  constants,
  copyFileSync,
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { LIB_FOLDER, MODULE_EXTENSION } from '../load/options.ts';
import { ConfigError, messageOf } from '../model/errors.ts';
import { printable } from '../terminal/index.ts';

interface Manifest {
  version?: string;
  files?: string[];
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
}

const PACKAGE_FOLDER = resolve(LIB_FOLDER, MODULE_EXTENSION === '.ts' ? '..' : '../..');

/** These only work together, so none is written if one is in the way. */
const PROJECT_FILES = ['pipeline.ts', 'pipeline.test.ts', 'events.jsonl', 'app.ts'];

/** The folder's own serve as well. */
const SETTINGS_FILES = ['cdk.json', 'tsconfig.json', '.gitignore'];

const TOOLS = ['@types/node', 'aws-cdk', 'aws-cdk-lib', 'constructs', 'tsx', 'typescript', 'vitest'];

const SCRIPTS = {
  start: 'mullion run pipeline.ts events.jsonl',
  dev: 'mullion dev pipeline.ts',
  test: 'vitest run',
};

/** What `npm init` writes for a project with no tests. */
const NO_TEST = 'echo "Error: no test specified" && exit 1';

const NEXT_STEPS = `  npm install
  npm start         run the pipeline on events.jsonl
  npm test          test it
  npm run dev       run it as a stream, with a live page
  npx cdk deploy    deploy it`;

export function init(folder: string): void {
  const isTaken = (name: string): boolean =>
    lstatSync(join(folder, name), { throwIfNoEntry: false }) !== undefined;
  const own = readManifest(PACKAGE_FOLDER);
  const existing = isTaken('package.json') ? readManifest(folder) : undefined;
  const tarball = `vendor/mullion-${own.version}.tgz`;
  const inTheWay = [
    ...PROJECT_FILES,
    ...(dependsOn(existing, 'mullion') ? [] : ['package.json', tarball]),
  ].filter(isTaken);
  if (inTheWay.length > 0) {
    throw new ConfigError(
      `${resolve(folder)} already has ${inTheWay.join(', ')}, so nothing was written. Name a new folder, as in: mullion init clicks`,
    );
  }

  if (existing === undefined) packThisCopy(own, join(folder, tarball));
  const files = [...PROJECT_FILES, ...SETTINGS_FILES.filter((name) => !isTaken(name))];
  for (const name of files) {
    // npm leaves a .gitignore out of a package, so its template has no dot.
    const template = join(PACKAGE_FOLDER, 'templates', name.replace(/^\./, ''));
    copyFileSync(template, join(folder, name), constants.COPYFILE_EXCL);
  }
  const manifest = withTools(existing ?? newManifest(folder, tarball), own);
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);

  const kept = SETTINGS_FILES.filter((name) => !files.includes(name));
  console.log(`Wrote ${[...files, ...(existing ? [] : ['package.json', tarball])].join(', ')}.`);
  if (existing) console.log('Added to package.json the scripts and tools that it lacked.');
  if (kept.length > 0) console.log(`Kept your ${kept.join(', ')}.`);
  const quoted = /^[\w./-]+$/.test(folder) ? folder : `'${printable(folder).replaceAll("'", "'\\''")}'`;
  console.log(`\nNext:\n${resolve(folder) === resolve() ? '' : `  cd ${quoted}\n`}${NEXT_STEPS}`);
}

function readManifest(folder: string): Manifest {
  const file = join(folder, 'package.json');
  try {
    return { ...JSON.parse(readFileSync(file, 'utf8')) };
  } catch (error) {
    throw new ConfigError(`${file} cannot be read: ${messageOf(error)}. Fix it, or name a new folder.`);
  }
}

function dependsOn(manifest: Manifest | undefined, name: string): boolean {
  return (manifest?.dependencies?.[name] ?? manifest?.devDependencies?.[name]) !== undefined;
}

function newManifest(folder: string, tarball: string): Manifest & Record<string, unknown> {
  const name =
    basename(resolve(folder))
      .toLowerCase()
      .match(/[a-z0-9]+/g)
      ?.join('-') ?? 'mullion';
  return {
    name: name === 'mullion' ? 'windows' : name,
    private: true,
    type: 'module',
    scripts: {},
    dependencies: { mullion: `file:${tarball}` },
  };
}

/** Adds what is missing, at the versions that Mullion itself is tested with. */
function withTools(manifest: Manifest, own: Manifest): Manifest {
  const scripts = { ...manifest.scripts };
  if (scripts.test === NO_TEST) scripts.test = SCRIPTS.test;
  for (const [name, command] of Object.entries(SCRIPTS)) scripts[name] ??= command;
  const tools = TOOLS.filter((name) => !dependsOn(manifest, name)).map((name) => [
    name,
    own.devDependencies?.[name],
  ]);
  return {
    ...manifest,
    scripts,
    devDependencies: { ...manifest.devDependencies, ...Object.fromEntries(tools) },
  };
}

/**
 * Mullion is on no registry, and wherever this copy came from may be gone, or unknown to the next machine.
 * A tarball inside the project installs anywhere.
 */
function packThisCopy(own: Manifest, destination: string): void {
  if (!existsSync(join(PACKAGE_FOLDER, 'dist'))) {
    throw new ConfigError(`This copy of Mullion has not been built. Run npm run build in ${PACKAGE_FOLDER}.`);
  }
  const stage = mkdtempSync(join(tmpdir(), 'mullion-init-'));
  try {
    for (const name of [...(own.files ?? []), 'README.md', 'LICENSE']) {
      const source = join(PACKAGE_FOLDER, name);
      if (existsSync(source)) cpSync(source, join(stage, name), { recursive: true });
    }
    // Without its scripts, or npm would try to build it again.
    writeFileSync(join(stage, 'package.json'), JSON.stringify({ ...own, scripts: undefined }, null, 2));
    const pack = 'npm pack --loglevel=error --pack-destination=.';
    const { status, stderr } = spawnSync(pack, { cwd: stage, shell: true, encoding: 'utf8' });
    if (status !== 0)
      throw new ConfigError(`npm could not pack Mullion for the new project: ${stderr.trim()}`);
    mkdirSync(dirname(destination), { recursive: true });
    copyFileSync(join(stage, basename(destination)), destination, constants.COPYFILE_EXCL);
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
}
