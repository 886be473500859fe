// Lints made-up files in a copy of the project's folders, to show that biome.layers.jsonc refuses what it should.
import { spawnSync } from 'node:child_process';
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, posix, relative, sep } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

const BIOME = createRequire(import.meta.url).resolve('@biomejs/biome/bin/biome');

/** From the bottom up. No layer may import one that comes after it. */
const LAYERS = [
  ...['terminal', 'model', 'engine', 'bounded', 'report', 'aws', 'load'].map((name) => `lib/${name}`),
  ...['', '/http', '/files'].map((name) => `lib/input${name}`),
  'lib/protocol',
  ...['stored', 'ingest', 'stream', 'fire', 'dispatch', 'change', 'sources', 'tick', 'api'].map(
    (name) => `lib/protocol/${name}`,
  ),
  'functions',
  ...['local', 'dev', 'client', 'cdk', 'testing', 'cost', 'cli'].map((name) => `lib/${name}`),
  ...['bin', 'simulator', 'bench', 'test'],
];

const rankOf = (folder) => LAYERS.findLastIndex((layer) => `${folder}/`.startsWith(`${layer}/`));

function foldersIn(folder) {
  const inside = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  const ours = inside.filter(({ name }) => !['node_modules', 'peers', 'oracle', 'fixtures'].includes(name));
  return [folder, ...ours.flatMap(({ name }) => foldersIn(`${folder}/${name}`))];
}

/** Gives each complaint of one rule as the file's path and the line that it is about. */
function lint(rule, files) {
  const root = mkdtempSync(join(tmpdir(), 'mullion-layers-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const name of ['biome.json', 'biome.layers.jsonc', 'biome.imports.grit', '.gitignore'])
    copyFileSync(name, join(root, name));
  for (const [path, lines] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), lines.join('\n'));
  }
  const args = [BIOME, 'lint', '--reporter=github', '--max-diagnostics=none'];
  const { stdout } = spawnSync(process.execPath, args, { cwd: root, encoding: 'utf8', maxBuffer: 2 ** 26 });
  const complaints = stdout.matchAll(
    new RegExp(`^::error title=(?:lint/\\w+/)?${rule},file=(.*?),line=(\\d+)`, 'gm'),
  );
  const pathOf = (file) => relative(realpathSync(root), file).replaceAll(sep, '/');
  return [...complaints].map(([, file, line]) => `${pathOf(file)}: ${files[pathOf(file)][line - 1]}`).sort();
}

const importOf = (from, to) => `import '${posix.relative(from, `${to}/a.ts`).replace(/^(?!\.)/, './')}';`;
const everyLine = (files) =>
  Object.entries(files)
    .flatMap(([path, lines]) => lines.map((line) => `${path}: ${line}`))
    .sort();

test('no folder can import from a layer above its own', () => {
  const folders = ['lib', 'functions', 'bin', 'simulator', 'bench', 'test'].flatMap(foldersIn).slice(1);
  expect(folders.filter((folder) => rankOf(folder) < 0)).toEqual([]);
  const files = Object.fromEntries(
    folders.map((from) => [
      `${from}/a.ts`,
      folders.filter((to) => rankOf(to) > rankOf(from)).map((to) => importOf(from, to)),
    ]),
  );
  const refused = new Set(lint('noRestrictedImports', files));
  expect(everyLine(files).filter((line) => !refused.has(line))).toEqual([]);
});

test('nor from every layer below it, and a pure layer cannot reach the world', () => {
  const refused = {
    'lib/aws/a.ts': [importOf('lib/aws', 'lib/engine')],
    'lib/client/a.ts': [importOf('lib/client', 'lib/protocol/stored')],
    'lib/input/files/csv/a.ts': [importOf('lib/input/files/csv', 'lib/input/http')],
    'lib/model/time/a.ts': ["import 'node:fs';"],
    'lib/engine/a.ts': ["import '@aws-sdk/client-sqs';", "await import('node:timers/promises');"],
    'lib/unlisted/a.ts': [importOf('lib/unlisted', 'lib/model')],
    'examples/a.ts': [importOf('examples', 'test')],
  };
  const allowed = {
    'lib/engine/b.ts': [importOf('lib/engine', 'lib/model/time')],
    'bench/cost/b.ts': [importOf('bench/cost', 'simulator')],
  };
  expect(lint('noRestrictedImports', { ...refused, ...allowed })).toEqual(everyLine(refused));
});

test('an import cannot get past the rules by its spelling', () => {
  const refused = {
    'lib/aws/a.ts': [
      "import 'mullion';",
      "import 'mullion/client';",
      "import './../engine/a.ts';",
      "import '../model/../engine/a.ts';",
      "export type A = import('../engine/a.ts').A;",
    ],
    'functions/a.ts': ["export * from 'mullion/cdk';"],
  };
  const allowed = {
    'lib/input/files/csv/b.ts': ["import '../../../model/a.ts';", "import './a.ts';"],
    'examples/b.ts': ["import 'mullion';"],
  };
  expect(lint('plugin', { ...refused, ...allowed })).toEqual(everyLine(refused));
});

test('two files cannot import each other', () => {
  const files = { 'lib/engine/a.ts': ["import './b.ts';"], 'lib/engine/b.ts': ["import './a.ts';"] };
  expect(lint('noImportCycles', files)).toEqual(everyLine(files));
});
