import { spawnSync } from 'node:child_process';
import { closeSync, createReadStream, openSync } from 'node:fs';
import { Fingerprint } from '../../lib/model/fingerprint.ts';
import type { Command, Program } from './programs.ts';

export interface Usage {
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly megabytes: number;
  /** What Flink says that its job took, once its JVM and cluster were up. NaN for other programs. */
  readonly jobSeconds: number;
}

/** The flags that make `time` report a process's peak memory, and the unit that it is in. */
const TIME =
  process.platform === 'darwin'
    ? { flags: ['-p', '-l'], bytes: 1 }
    : { flags: ['-f', 'user %U\nsys %S\n%M maximum resident set size'], bytes: 1024 };

/** Runs a whole process, from its start to its exit. */
export function measure({ argv, env, stdout }: Command): Usage {
  const output = stdout === undefined ? 'ignore' : openSync(stdout, 'w');
  const startedAt = performance.now();
  const { error, status, stderr } = spawnSync('/usr/bin/time', [...TIME.flags, ...argv], {
    env: { ...process.env, ...env },
    stdio: ['ignore', output, 'pipe'],
    encoding: 'utf8',
  });
  const seconds = (performance.now() - startedAt) / 1000;
  if (output !== 'ignore') closeSync(output);
  if (error) throw new Error('Could not run /usr/bin/time. Install the package "time".', { cause: error });
  if (status !== 0) throw new Error(`${argv.join(' ')} failed:\n${stderr}`);
  const figure = (pattern: RegExp): number => Number(pattern.exec(stderr)?.[1]);
  return {
    seconds,
    cpuSeconds: figure(/^user +([\d.]+)$/m) + figure(/^sys +([\d.]+)$/m),
    megabytes: (figure(/(\d+) +maximum resident/) * TIME.bytes) / 1e6,
    jobSeconds: figure(/^net runtime: (\d+) ms$/m) / 1000,
  };
}

/** The median of each figure. */
export function median(runs: readonly Usage[]): Usage {
  const of = (figure: keyof Usage): number => {
    const sorted = runs.map((run) => run[figure]).sort((a, b) => a - b);
    const middle = (sorted.length - 1) / 2;
    return ((sorted[Math.floor(middle)] as number) + (sorted[Math.ceil(middle)] as number)) / 2;
  };
  return {
    seconds: of('seconds'),
    cpuSeconds: of('cpuSeconds'),
    megabytes: of('megabytes'),
    jobSeconds: of('jobSeconds'),
  };
}

function resultOf(pane: string): string {
  const { key, window, value } = JSON.parse(pane);
  return JSON.stringify({ key, window, value });
}

/** The count of a file's results and the sum of their hashes, which is the same in any order. */
export async function answerIn(file: string, writes: Program['writes']): Promise<string> {
  const hash = new Fingerprint();
  let [count, high, low] = [0, 0, 0];
  let rest = '';
  for await (const piece of createReadStream(file, 'utf8')) {
    const lines = (rest + piece).split('\n');
    rest = lines.pop() as string;
    for (const line of lines) {
      hash.reset().text(writes === 'panes' ? resultOf(line) : line);
      high = (high + hash.high) >>> 0;
      low = (low + hash.low) >>> 0;
      count++;
    }
  }
  if (rest !== '') throw new Error(`${file} ends in the middle of a line.`);
  return `${count.toLocaleString('en-US')} results, hash ${high.toString(16)}-${low.toString(16)}`;
}
