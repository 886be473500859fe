import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const CLICK_QUERIES = ['fixed', 'sliding', 'sessions'] as const;
export const NEXMARK_QUERIES = ['q5', 'q7', 'q8', 'q11'] as const;
export type Query = (typeof CLICK_QUERIES | typeof NEXMARK_QUERIES)[number];

/** The commit of the last release, which `mullion run` is held to. */
export const RELEASE = '3b7bd1c';

export interface Command {
  readonly argv: readonly string[];
  readonly env?: Record<string, string>;
  /** Where its standard output goes. */
  readonly stdout?: string;
}

export interface Program {
  readonly name: string;
  /** What it writes: whole panes, only their key, window and value, or nothing. */
  readonly writes: 'panes' | 'results' | 'nothing';
  command(query: Query, input: string, output: string): Command;
}

export const inProject = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const inPeers = (path: string): string => inProject(`bench/peers/${path}`);
export const jarOf = (name: string): string => inPeers(`${name}/target/${name}.jar`);

export const RELEASE_FOLDER = inProject(`.cache/bench-${RELEASE}`);

function mullion(name: string, root: string, env: Record<string, string> = {}): Program {
  const pipelineOf = (query: Query): string =>
    join(root, query.startsWith('q') ? `examples/nexmark/${query}.ts` : 'bench/speed/pipeline.ts');
  return {
    name,
    writes: 'panes',
    command: (query, input, stdout) => ({
      argv: [process.execPath, join(root, 'dist/bin/mullion.js'), 'run', pipelineOf(query), input],
      env: { ...env, QUERY: query },
      stdout,
    }),
  };
}

function peer(name: string, ...argv: string[]): Program {
  return { name, writes: 'results', command: (...args) => ({ argv: [...argv, ...args] }) };
}

const WITH_IDS = { WITH_IDS: 'yes' };

export const MULLION = mullion('`mullion run`', inProject(''));
export const MULLION_WITH_IDS = mullion('`mullion run`, skipping repeated ids', inProject(''), WITH_IDS);
export const RELEASED = mullion(RELEASE, RELEASE_FOLDER);
export const RELEASED_WITH_IDS = mullion(`${RELEASE}, skipping repeated ids`, RELEASE_FOLDER, WITH_IDS);
export const FLINKS = [1, 2].map((n) =>
  peer(`Flink, parallelism ${n}`, 'java', `-Dparallelism=${n}`, '-jar', jarOf('flink')),
);
export const DUCKDB = peer('DuckDB', process.execPath, inPeers('duckdb.mjs'));
export const NAIVE = peer('Naive script', process.execPath, inPeers('naive.mjs'));
export const BEAM = peer('Beam DirectRunner', 'java', '-jar', jarOf('beam'));
export const PARSE_ONLY: Program = {
  ...peer('`JSON.parse` alone', process.execPath, inPeers('floor.mjs')),
  writes: 'nothing',
};
