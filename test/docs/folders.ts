// A scratch folder for each page, with the page's files in it, from which only Mullion's public entry points resolve.
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { type Block, CHECKOUT, type Page, readPage } from './pages.ts';

export const fileOf = (block: Block) => block.file ?? `line-${block.line}.ts`;

/** The prelude shares the first line, so that messages give the line numbers that a reader would get. */
const contentOf = ({ marks, text }: Block) =>
  `${marks.get('given')?.replaceAll('\n', ' ').concat(';') ?? ''}${text}\n`;

function save(path: string, text: string) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

function fill(folder: string, page: Page, isWanted: (block: Block) => boolean) {
  for (const { text: path } of page.uses) {
    if (!existsSync(join(CHECKOUT, path))) continue;
    if (path.endsWith('.md')) fill(folder, readPage(path), (block) => block.file !== undefined);
    else cpSync(join(CHECKOUT, path), join(folder, basename(path)), { recursive: true });
  }
  for (const block of page.blocks.filter(isWanted)) save(join(folder, fileOf(block)), contentOf(block));
}

export class Folders {
  readonly #root = realpathSync(mkdtempSync(join(tmpdir(), 'mullion-docs-')));
  readonly #made = new Map<Page, string>();

  constructor() {
    const manifest = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));
    const exports = Object.fromEntries(
      Object.entries<{ import?: string }>(manifest.exports).flatMap(([name, { import: built }]) =>
        built ? [[name, built.replace('./dist/', './').replace(/\.js$/, '.ts')]] : [],
      ),
    );
    const installed = join(this.#root, 'pages/node_modules/mullion');
    save(join(installed, 'package.json'), JSON.stringify({ name: 'mullion', type: 'module', exports }));
    symlinkSync(join(CHECKOUT, 'lib'), join(installed, 'lib'), 'junction');
    symlinkSync(join(CHECKOUT, 'node_modules'), join(this.#root, 'node_modules'), 'junction');
    save(join(this.#root, 'pages/package.json'), '{ "type": "module" }');
  }

  of(page: Page): string {
    let folder = this.#made.get(page);
    if (folder === undefined) {
      folder = mkdtempSync(join(this.#root, 'pages', `${basename(page.path, '.md')}-`));
      fill(folder, page, (block) => block.language === 'ts' || block.file !== undefined);
      this.#made.set(page, folder);
    }
    return folder;
  }

  remove() {
    rmSync(this.#root, { recursive: true, force: true });
  }
}
