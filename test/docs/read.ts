// Every check that needs only to read a page.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { linkProblems, wordProblems } from './links.ts';
import { at, type Block, CHECKOUT, type Page } from './pages.ts';
import { inlineProblems, shellProblems } from './shell.ts';

function jsonProblems(text: string): string[] {
  try {
    JSON.parse(text);
    return [];
  } catch (error) {
    return [`bad JSON: ${(error as Error).message}`];
  }
}

const LANGUAGES: Record<string, (block: Block) => string[]> = {
  // The compiler reads these: see compile.ts.
  ts: () => [],
  sh: shellProblems,
  json: ({ text }) => jsonProblems(text),
  jsonl: ({ text }) => text.split('\n').flatMap(jsonProblems),
  csv: () => [],
  text: () => [],
};

function blockProblems(block: Block, earlier: Block[]): string[] {
  const check = LANGUAGES[block.language];
  if (check === undefined) return [`"${block.language}" is not one of ${Object.keys(LANGUAGES).join(', ')}`];
  const isSavedTwice = block.file !== undefined && earlier.some(({ file }) => file === block.file);
  return [...check(block), ...(isSavedTwice ? [`${block.file} is saved twice`] : [])];
}

export function readingProblems(page: Page): string[] {
  const { blocks } = page;
  return [
    ...blocks.flatMap((block, index) =>
      blockProblems(block, blocks.slice(0, index)).map((problem) => at(page, block, problem)),
    ),
    ...page.inlineCode.flatMap((code) => inlineProblems(code.text).map((problem) => at(page, code, problem))),
    ...page.strayMarks.map((mark) => at(page, mark, `"${mark.text}" is no mark, or no block follows it`)),
    ...page.uses
      .filter(({ text }) => !existsSync(join(CHECKOUT, text)))
      .map((use) => at(page, use, `there is no ${use.text} to use`)),
    ...linkProblems(page),
    ...wordProblems(page),
  ];
}
