// What can be told of the package without building or installing it.
import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { readPage } from '../docs/pages.ts';
import { CHECKOUT, sh, Workspace } from './workspace.ts';

test('every relative link in a page that is installed leads to a file that is installed', async ({
  onTestFinished,
}) => {
  const workspace = new Workspace();
  onTestFinished(() => workspace.remove());
  const folder = await workspace.copyOfCheckout('unbuilt');
  // Some versions of npm run `prepare` despite --ignore-scripts.
  const { scripts: _, ...manifest } = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));
  workspace.folder('unbuilt', { 'package.json': JSON.stringify(manifest) });
  const [{ files }] = JSON.parse(await sh(folder, 'npm pack --dry-run --json'));
  const paths: string[] = files.map(({ path }) => path);
  const pages = paths.filter((path) => path.endsWith('.md'));
  expect(pages).toEqual(expect.arrayContaining(['README.md', 'docs/dev.md']));

  const broken = pages.flatMap((page) =>
    readPage(page).links.flatMap(({ line, text }) => {
      const [target] = decodeURIComponent(text).split('#');
      if (target === '' || /^[a-z]+:/.test(target)) return [];
      const wanted = posix.join(posix.dirname(page), target, '/');
      return paths.some((path) => `${path}/`.startsWith(wanted)) ? [] : [`${page}:${line}: ${text}`];
    }),
  );
  expect(broken).toEqual([]);
}, 60_000);
