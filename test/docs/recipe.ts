// A recipe's files, taken from its page, for the tests that play it as a stream.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { Folders } from './folders.ts';
import { readPage } from './pages.ts';

const folders = new Folders();
afterAll(() => folders.remove());

let copies = 0;

export function recipe(name: string) {
  const page = readPage(`docs/recipes/${name}.md`);
  const folder = folders.of(page);
  const path = (file: string) => join(folder, file);
  const source = path(page.blocks[0]?.file as string);

  /** The pipeline's source with the changes that the page suggests, each a pair of old and new text. */
  const edited = (...changes: [string, string][]) =>
    changes.reduce(
      (text, [from, to]) => {
        expect(text).toContain(from);
        return text.replace(from, to);
      },
      readFileSync(source, 'utf8'),
    );

  async function pipeline(...changes: [string, string][]) {
    const copy = path(`copy-${++copies}.ts`);
    writeFileSync(copy, edited(...changes));
    return (await import(copy)).default;
  }

  return { page, folder, path, source, edited, pipeline };
}
