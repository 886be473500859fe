// Compiles and runs the samples of every page, or of those in PAGE. README.md here gives the conventions.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { compile } from './compile.ts';
import { outputOf, runningProblems, scriptsOf } from './execute.ts';
import { Folders } from './folders.ts';
import { type Block, type Page, pagePaths, readPage } from './pages.ts';
import { readingProblems } from './read.ts';

const pages = pagePaths().map((path) => readPage(path));
const folders = new Folders();
let typeProblems: (page: Page) => string[];

beforeAll(() => {
  typeProblems = compile(pages, folders);
});

function treatmentOf(page: Page, block: Block): string {
  if (page.blocks.some((other) => outputOf(page, other) === block)) return 'compared with real output';
  const isRun = scriptsOf(block).length > 0;
  if (block.language === 'ts') return isRun ? 'TypeScript, compiled and run' : 'TypeScript, compiled';
  if (block.language === 'sh') return isRun ? 'shell, run where it is offline' : 'shell, only parsed';
  if (block.file !== undefined) return 'saved as input';
  return block.language.startsWith('json') ? 'JSON, only parsed' : 'plain text, not checked';
}

afterAll(() => {
  folders.remove();
  const counts: Record<string, number> = {};
  const treatments = pages.flatMap((page) => page.blocks.map((block) => treatmentOf(page, block)));
  for (const treatment of treatments.sort()) counts[treatment] = (counts[treatment] ?? 0) + 1;
  console.log(counts);
});

test.for(pages.map((page) => [page.path, page] as const))('%s', async ([, page]) => {
  const problems = [
    ...readingProblems(page),
    ...typeProblems(page),
    ...(await runningProblems(page, folders.of(page))),
  ];
  if (problems.length > 0) expect.fail(`\n${problems.join('\n')}\n`);
});
