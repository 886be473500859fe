// Type-checks the TypeScript blocks of many pages in one compiler program.
import { join } from 'node:path';
import ts from 'typescript';
import { type Folders, fileOf } from './folders.ts';
import { at, CHECKOUT, type Page } from './pages.ts';

const OPTIONS: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2023,
  lib: ['lib.es2023.d.ts'],
  module: ts.ModuleKind.NodeNext,
  types: ['node'],
  typeRoots: [join(CHECKOUT, 'node_modules/@types')],
  strict: true,
  allowImportingTsExtensions: true,
  skipLibCheck: true,
  noEmit: true,
};

/** Gives a function from any of these pages to its type errors. */
export function compile(pages: Page[], folders: Folders): (page: Page) => string[] {
  const samplesOf = (page: Page) =>
    page.blocks
      .filter(({ language }) => language === 'ts')
      .map((block) => ({ block, path: join(folders.of(page), fileOf(block)) }));
  const paths = pages.flatMap(samplesOf).map(({ path }) => path);
  const program = ts.createProgram(paths, OPTIONS);

  return (page) =>
    samplesOf(page).flatMap(({ block, path }) => {
      const file = program.getSourceFile(path) as ts.SourceFile;
      return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
        (error) => {
          const line = block.line + 1 + file.getLineAndCharacterOfPosition(error.start ?? 0).line;
          return at(page, { line }, ts.flattenDiagnosticMessageText(error.messageText, '\n'));
        },
      );
    });
}
