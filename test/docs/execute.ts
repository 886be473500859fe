// Runs a page's samples from top to bottom, and checks the output that it shows.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { fileOf } from './folders.ts';
import { outputMatches, type Printed } from './output.ts';
import { at, type Block, CHECKOUT, type Page } from './pages.ts';
import { statementsOf } from './shell.ts';

export const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;

const PRELUDE = `set -o pipefail
npx() { "$@"; }
tsx() { "$NODE" --import "$TSX" "$@"; }
vitest() { "$NODE" "$CHECKOUT/node_modules/vitest/vitest.mjs" "$@"; }
mullion() { tsx --import "$CHECKOUT/test/docs/terminal.ts" "$CHECKOUT/bin/mullion.ts" "$@"; }`;

/** Runs a script in bash, where `mullion` is this checkout's. */
export async function bash(folder: string, script: string, { onTerminal = false } = {}) {
  const screen = join(folder, '.screen');
  const out = openSync(screen, 'w');
  const outside = Object.entries(process.env).filter(([name]) => !name.startsWith('VITEST'));
  const own = { NODE: process.execPath, TSX, CHECKOUT, NO_COLOR: '1', SCREEN_FILE: onTerminal ? screen : '' };
  const child = spawn('bash', ['-c', `${PRELUDE}\n${script}`], {
    cwd: folder,
    env: { ...Object.fromEntries(outside), ...own },
    stdio: ['ignore', out, 'pipe'],
    timeout: 120_000,
  });
  const [stderr, [status]] = await Promise.all([
    text(child.stderr as NodeJS.ReadableStream),
    once(child, 'close'),
  ]);
  closeSync(out);
  return { stdout: readFileSync(screen, 'utf8'), stderr, status };
}

/** The statements that run a block: none if it is only compiled or parsed. */
export function scriptsOf(block: Block): string[] {
  if (block.language === 'ts' && block.marks.has('run')) {
    return [`${block.file?.endsWith('.test.ts') ? 'vitest run' : 'tsx'} ${fileOf(block)}`];
  }
  if (block.language !== 'sh' || block.marks.has('parse-only')) return [];
  return statementsOf(block).flatMap((statement) => (statement.isOffline ? [statement.text] : []));
}

/** The block that shows what this one prints. */
export function outputOf(page: Page, block: Block): Block | undefined {
  const next = page.blocks[page.blocks.indexOf(block) + 1];
  if (next?.section !== block.section || scriptsOf(block).length === 0) return undefined;
  const isOther =
    ['ts', 'sh'].includes(next.language) || next.file !== undefined || next.marks.has('not-output');
  return isOther ? undefined : next;
}

async function blockProblems(page: Page, block: Block, folder: string): Promise<string[]> {
  const shown = outputOf(page, block);
  const expected = Number(block.marks.get('exit') ?? 0);
  const printed: Printed = { stdout: '', stderr: '' };
  let worst = 0;
  for (const script of scriptsOf(block)) {
    const { stdout, stderr, status } = await bash(folder, script, { onTerminal: shown?.language === 'text' });
    if (status !== 0 && status !== expected) {
      return [at(page, block, `${script.trim()}\nended with ${status}:\n${stdout}${stderr}`)];
    }
    printed.stdout += stdout;
    printed.stderr += stderr;
    worst = Math.max(worst, status);
  }
  if (worst !== expected) return [at(page, block, `nothing ended with ${expected}`)];
  if (shown === undefined || outputMatches(shown, printed)) return [];
  return [at(page, shown, `the real output is:\n${printed.stdout}${printed.stderr}`)];
}

export async function runningProblems(page: Page, folder: string): Promise<string[]> {
  const problems: string[] = [];
  for (const block of page.blocks) problems.push(...(await blockProblems(page, block, folder)));
  return problems;
}
