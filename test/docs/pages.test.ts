// The quick checks of the docs. samples.slow.ts compiles and runs their samples.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mentionProblems } from './links.ts';
import { CHECKOUT, filesIn, pagePaths, readPage } from './pages.ts';
import { readingProblems } from './read.ts';

test.each(pagePaths())('%s has sound links, words, commands and JSON', (path) => {
  expect(readingProblems(readPage(path))).toEqual([]);
});

test('the pages and headings that source files name exist', () => {
  const files = ['lib', 'functions', 'templates', 'examples', 'bench'].flatMap((folder) =>
    filesIn(folder, /^(?!.*node_modules).*\.(ts|js|html|json)$/),
  );
  expect(files.length).toBeGreaterThan(100);
  const problems = files.flatMap((file) => mentionProblems(file, readFileSync(join(CHECKOUT, file), 'utf8')));
  expect(problems).toEqual([]);
});
