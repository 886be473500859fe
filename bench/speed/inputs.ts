import { execFileSync } from 'node:child_process';
import { createWriteStream, existsSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { clicks, START } from '../clicks.mjs';
import { jarOf } from './programs.ts';

const LINES_PER_WRITE = 1000;

/** One user's clicks, a minute apart so that each is a session, newest first. */
function* reversedSessions(total: number): Generator<object> {
  for (let i = total; i > 0; i--) yield { id: `c${i}`, at: START + i * 60_000, user: 'u0', price: i % 9999 };
}

function* jsonLines(events: Iterable<object>): Generator<string> {
  for (const event of events) yield JSON.stringify(event);
}

/** No cell of a click needs quotes. */
function* csvLines(events: Iterable<object>): Generator<string> {
  let isFirst = true;
  for (const event of events) {
    if (isFirst) yield Object.keys(event).join();
    isFirst = false;
    yield Object.values(event).join();
  }
}

function* inBlocks(lines: Iterable<string>): Generator<string> {
  let block: string[] = [];
  for (const line of lines) {
    if (block.push(`${line}\n`) < LINES_PER_WRITE) continue;
    yield block.join('');
    block = [];
  }
  yield block.join('');
}

const writing = (linesOf: (total: number) => Iterable<string>) => (total: number, path: string) =>
  pipeline(inBlocks(linesOf(total)), createWriteStream(path));

const WRITERS = {
  'clicks.jsonl': writing((total) => jsonLines(clicks(total))),
  'clicks.csv': writing((total) => csvLines(clicks(total))),
  'reversed-sessions.jsonl': writing((total) => jsonLines(reversedSessions(total))),
  'nexmark.jsonl': (total: number, path: string) =>
    execFileSync('java', ['-jar', jarOf('nexmark'), String(total), path], { stdio: 'pipe' }),
};

export type InputKind = keyof typeof WRITERS;

/** Writes a file of so many events, unless it is there, and returns its path. */
export async function writeInput(folder: string, kind: InputKind, total: number): Promise<string> {
  const path = join(folder, `${Math.floor(total)}-${kind}`);
  if (!existsSync(path)) await WRITERS[kind](Math.floor(total), path);
  return path;
}
