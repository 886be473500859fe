// npm run bench: `mullion run` beside its peers, printed as the figures of docs/speed.md.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildMullion } from './build.ts';
import { PARTS } from './parts.ts';
import { CLICK_QUERIES, NEXMARK_QUERIES } from './programs.ts';

const { values: flags } = parseArgs({
  options: {
    parts: { type: 'string' },
    queries: { type: 'string' },
    events: { type: 'string' },
    rounds: { type: 'string' },
    beam: { type: 'boolean' },
  },
});

function countOf(flag: 'events' | 'rounds', least: number, otherwise: number): number {
  const count = Number(flags[flag] ?? otherwise);
  if (Number.isInteger(count) && count >= least) return count;
  throw new Error(`--${flag} takes a whole number of at least ${least}, but got ${flags[flag]}.`);
}

function listOf<Name extends string>(flag: 'parts' | 'queries', all: readonly Name[]): readonly Name[] {
  const names = (flags[flag]?.split(',') ?? all) as readonly Name[];
  if (names.every((name) => all.includes(name))) return names;
  throw new Error(`--${flag} takes some of ${all.join()}, but got ${flags[flag]}.`);
}

const parts = listOf('parts', Object.keys(PARTS) as (keyof typeof PARTS)[]);
const settings = {
  events: countOf('events', 20, 2_000_000),
  rounds: countOf('rounds', 1, 3),
  queries: listOf('queries', [...NEXMARK_QUERIES, ...CLICK_QUERIES]),
  beam: flags.beam === true,
};

buildMullion();
console.log(
  `${settings.events.toLocaleString('en-US')} events, on ${availableParallelism()} cores ` +
    `(${cpus()[0]?.model.trim()}) with Node ${process.versions.node}.`,
);
const folder = mkdtempSync(join(tmpdir(), 'mullion-bench-'));
const verdicts: string[] = [];
try {
  for (const { heading, run } of parts.map((name) => PARTS[name])) {
    const sections = await run({ ...settings, folder });
    if (sections.length > 0) console.log(`\n### ${heading}`);
    for (const { text, checks = [] } of sections) {
      console.log(`\n${text}`);
      verdicts.push(...checks);
    }
  }
} finally {
  rmSync(folder, { recursive: true });
}
console.error(`\nThe answers agree.\n${verdicts.join('\n')}`);
