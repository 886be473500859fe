// What a new user does, in empty folders, from the tarball and from a git URL.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { satisfies } from 'semver';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CHECKOUT, sh, Workspace } from './workspace.ts';

const workspace = new Workspace();
afterAll(() => workspace.remove());

const read = (...path: string[]) => readFileSync(join(...path), 'utf8');
const manifest = JSON.parse(read(CHECKOUT, 'package.json'));
const PIPELINE = read(CHECKOUT, 'templates/pipeline.ts');
const EVENTS = read(CHECKOUT, 'templates/events.jsonl');
const ENTRY_POINTS = Object.keys(manifest.exports)
  .filter((path) => !path.endsWith('.json'))
  .map((path) => `mullion${path.slice(1)}`);

let tarball: string;
beforeAll(async () => {
  tarball = await workspace.tarball();
});

/** Prints 2 for each runner. */
const STREAM_SCRIPT = `
async function main() {
  const pipeline = events({ time: 'at' }).window(fixed('1m')).combine(count());
  for (const on of ['memory', 'emulators']) {
    const stream = await testStream(pipeline, { on });
    await stream.send([{ at: '2026-03-01T12:00:01Z' }, { at: '2026-03-01T12:00:02Z' }]);
    console.log((await stream.end()).panes[0].value);
    await stream.close();
  }
}
main();`;

async function expectSampleRun(folder: string, command: string) {
  const panes = (await sh(folder, command))
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(
    panes
      .map(({ key, window, value }) => `${key} ${window.start.slice(11, 16)} ${value.clicks} ${value.spend}`)
      .sort(),
  ).toEqual(['ada 12:00 2 5', 'ada 12:01 1 4', 'bo 12:00 1 1.5', 'bo 12:01 1 0.5']);
}

async function expectSynth(folder: string) {
  const { Resources } = JSON.parse(await sh(folder, 'npx cdk synth --no-notices --json'));
  const types = Object.values<{ Type: string }>(Resources).map(({ Type }) => Type);
  expect(types.filter((type) => type === 'AWS::Lambda::Function')).toHaveLength(5);
}

async function expectLivePage(folder: string, pipeline: string) {
  const dev = spawn('node_modules/.bin/mullion', ['dev', pipeline, '--port', '0'], {
    cwd: folder,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    const [greeting] = await Promise.race([once(dev.stdout, 'data'), once(dev, 'exit')]);
    const url = /http:\/\/127\.0\.0\.1:\d+/.exec(String(greeting))?.[0];
    for (const path of ['/', '/page/main.js', '/status'])
      expect((await fetch(`${url}${path}`)).status, path).toBe(200);
  } finally {
    dev.kill();
  }
}

/**
 * npm warns of each installed package whose `engines` leave out the user's Node. It is for this that package.json names
 * light-my-request: fauxqs brings it through fastify, and from 6.8 it needs a cookie that asks for Node 22.
 */
async function expectOldestNodeAllowed(folder: string) {
  const oldest = `${manifest.engines.node.replace('>=', '')}.0`;
  const ranged = JSON.parse(await sh(folder, "npm query ':attr(engines, [node])'"));
  expect(ranged.map(({ name }) => name)).toContain('mullion');
  const refusing = ranged.filter(({ engines }) => !satisfies(oldest, engines.node));
  expect(refusing.map(({ pkgid, engines }) => `${pkgid} needs ${engines.node}`)).toEqual([]);
}

/** Installs Mullion and nothing else, and uses all that must not need the CDK. */
async function installAlone(name: string, source: string) {
  const folder = workspace.folder(name, {
    'package.json': '{}',
    'own/clicks.ts': PIPELINE,
    'own/clicks.jsonl': EVENTS,
    'own/stream.mjs': `import { count, events, fixed } from 'mullion';\nimport { testStream } from 'mullion/testing';${STREAM_SCRIPT}`,
    'own/stream.cjs': `const { count, events, fixed } = require('mullion');\nconst { testStream } = require('mullion/testing');${STREAM_SCRIPT}`,
  });
  await sh(folder, `npm install '${source}'`);
  await expectOldestNodeAllowed(folder);
  expect(existsSync(join(folder, 'node_modules/aws-cdk-lib'))).toBe(false);
  expect(await sh(folder, 'npx mullion --version')).toBe(`${manifest.version}\n`);
  await expectSampleRun(folder, 'npx mullion run own/clicks.ts own/clicks.jsonl');
  expect(await sh(folder, 'node own/stream.mjs && node own/stream.cjs')).toBe('2\n'.repeat(4));
  await expect(sh(folder, 'npx mullion dev own/clicks.ts --stream')).rejects.toThrow(
    'npm install --save-dev kinesalite',
  );
  await expectLivePage(folder, 'own/clicks.ts');
  return folder;
}

async function expectWorkingProject(folder: string) {
  await expectSampleRun(folder, 'npm start --silent');
  expect(await sh(folder, 'npm test')).toMatch(/Tests +1 passed/);
  await sh(folder, 'npx tsc');
  await expectSynth(folder);
}

test('the build, which reads no types but ours, has left no public value untyped', async () => {
  const folder = workspace.folder('unpacked');
  await sh(folder, `tar -xzf '${tarball}'`);
  const lib = join(folder, 'package/dist/lib');
  const files = readdirSync(lib, { recursive: true, encoding: 'utf8' }).filter((file) =>
    /^(model|cdk|client|testing)\b.*\.d\.ts$/.test(file),
  );
  expect(files).toContain('cdk/index.d.ts');
  expect(files.filter((file) => /(:|=>) any\b/.test(read(lib, file).replace(/\/\*.*?\*\//gs, '')))).toEqual(
    [],
  );
});

test.concurrent('from the tarball: alone, then with mullion init in the same folder', async () => {
  const folder = await installAlone('from-tarball', tarball);
  await sh(folder, `npm pkg set scripts.dev=mine && npx mullion init && npm install`);
  expect(JSON.parse(read(folder, 'package.json')).scripts.dev).toBe('mine');
  await expectWorkingProject(folder);

  await sh(folder, 'echo mine > app.ts && rm events.jsonl');
  await expect(sh(folder, 'npx mullion init')).rejects.toThrow(
    /already has .*app\.ts, so nothing was written/,
  );
  expect([read(folder, 'app.ts'), existsSync(join(folder, 'events.jsonl'))]).toEqual(['mine\n', false]);
});

test.concurrent('from a git URL: alone, then an ESM project from mullion init, on the oldest CDK allowed', async () => {
  const installed = await installAlone('from-git', await workspace.gitUrl());
  await sh(installed, "npx mullion init '../My clicks'");
  // The new project must not lean on where it came from.
  for (const name of ['from-git', 'repository']) rmSync(join(workspace.root, name), { recursive: true });

  const withoutCdk = ENTRY_POINTS.filter((name) => name !== 'mullion/cdk');
  const imports = withoutCdk.map((name, index) => `export * as entry${index} from '${name}';`).join('\n');
  const folder = workspace.folder('My clicks', { 'entries.ts': imports });
  const oldest = Object.entries<string>(manifest.peerDependencies).map(
    ([name, range]) => `${name}@${range.slice(1)}`,
  );
  await sh(folder, `npm install --save-dev ${oldest.join(' ')}`);
  await expectWorkingProject(folder);
  await sh(folder, 'npx tsx entries.ts');
  await sh(
    folder,
    'npx tsc --skipLibCheck false --noEmit --strict --module nodenext --types node entries.ts',
  );
});

test.concurrent('a CommonJS project from cdk init: its compiler, its Jest and its app', async () => {
  const folder = workspace.folder('shop');
  await sh(
    folder,
    `'${join(CHECKOUT, 'node_modules/.bin/cdk')}' init app --language typescript --generate-only --no-notices`,
  );
  workspace.folder('shop', {
    'lib/pipeline.ts': PIPELINE,
    'lib/shop-stack.ts': `
      import { Stack, type StackProps } from 'aws-cdk-lib';
      import type { Construct } from 'constructs';
      import { WindowedAggregation } from 'mullion/cdk';

      export class ShopStack extends Stack {
        constructor(scope: Construct, id: string, props?: StackProps) {
          super(scope, id, props);
          new WindowedAggregation(this, 'Clicks', { entry: \`\${__dirname}/pipeline.ts\` });
        }
      }`,
    'test/shop.test.ts': `
      import { App } from 'aws-cdk-lib';
      import { Template } from 'aws-cdk-lib/assertions';
      import { testStream } from 'mullion/testing';
      import pipeline from '../lib/pipeline';
      import { ShopStack } from '../lib/shop-stack';

      test('the stack', () => Template.fromStack(new ShopStack(new App(), 'Shop')).resourceCountIs('AWS::Lambda::Function', 5));

      test.each(${JSON.stringify(ENTRY_POINTS)})('%s loads', (name) => expect(Object.keys(require(name))).not.toEqual([]));

      test.each(['memory', 'emulators'] as const)('the pipeline on %s', async (on) => {
        const stream = await testStream(pipeline, { on });
        await stream.send([{ id: 'c1', at: '2026-03-01T12:00:05Z', user: 'ada', price: 2 }]);
        const [pane] = (await stream.end()).panes;
        await stream.close();
        expect(pane.value).toEqual({ clicks: 1, spend: 2 });
        // @ts-expect-error The pane has the pipeline's type.
        expect(pane.value.nothing).toBeUndefined();
      }, 120_000);`,
  });
  await sh(folder, `npm install '${tarball}'`);
  // The app's command runs the project's compiler first.
  await expectSynth(folder);
  await sh(folder, 'npm test');
  // Projects from before 2025 resolve modules without `exports`.
  const older =
    '--noEmit --strict --skipLibCheck --target es2020 --module commonjs --moduleResolution node10 --types jest,node';
  await sh(folder, `'${join(CHECKOUT, 'node_modules/.bin/tsc')}' ${older} test/shop.test.ts`);
});

test.concurrent('a fresh clone packs and tests with no install, and after one has mullion and cdk', async () => {
  const folder = await workspace.copyOfCheckout('clone');
  expect(await sh(folder, 'npm pack --dry-run')).toMatch(/mullion-[\d.]+\.tgz/);
  expect(await sh(folder, 'npm test -- examples/clicks.test.ts')).toMatch(/Test Files +1 passed/);
  await sh(folder, 'npm install');
  // npx keeps a link to the clone in its cache.
  const npx = `npx --cache '${workspace.folder('npx-cache')}'`;
  await expectSampleRun(folder, `${npx} mullion run templates/pipeline.ts templates/events.jsonl`);
  await expectSynth(folder);
});
