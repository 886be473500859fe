import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { inPeers, inProject, RELEASE, RELEASE_FOLDER } from './programs.ts';

function make(tool: string, ...args: string[]): void {
  try {
    execFileSync(tool, args, { stdio: ['ignore', process.stderr, process.stderr] });
  } catch (cause) {
    const needs = "The benchmark needs Java 17, Maven, npm and the project's git history.";
    throw new Error(`${tool} ${args.join(' ')} failed. ${needs}`, { cause });
  }
}

/** It does nothing if the sources have not changed. */
export function buildMullion(root = inProject('')): void {
  make(process.execPath, join(root, 'scripts/build.js'));
}

/** It lies inside the project, and so finds the same packages. */
export function buildRelease(): void {
  if (!existsSync(join(RELEASE_FOLDER, 'package.json'))) {
    const archive = join(RELEASE_FOLDER, 'sources.tar');
    mkdirSync(RELEASE_FOLDER, { recursive: true });
    make('git', '-C', inProject(''), 'archive', '--output', archive, RELEASE);
    make('tar', '-xf', archive, '-C', RELEASE_FOLDER);
  }
  buildMullion(RELEASE_FOLDER);
}

export function buildJar(name: 'flink' | 'beam' | 'nexmark'): void {
  make('mvn', '--quiet', '--batch-mode', '--file', inPeers(name), 'package');
}

export function installDuckDb(): void {
  if (existsSync(inPeers('node_modules/@duckdb/node-api'))) return;
  make('npm', 'install', '--prefix', inPeers(''), '--no-package-lock', '--no-audit', '--no-fund');
}
