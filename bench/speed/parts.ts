import { buildJar, buildRelease, installDuckDb } from './build.ts';
import { type InputKind, writeInput } from './inputs.ts';
import {
  BEAM,
  CLICK_QUERIES,
  DUCKDB,
  FLINKS,
  MULLION,
  MULLION_WITH_IDS,
  NAIVE,
  NEXMARK_QUERIES,
  PARSE_ONLY,
  type Program,
  type Query,
  RELEASED,
  RELEASED_WITH_IDS,
} from './programs.ts';
import {
  flinkTable,
  type Pairing,
  releaseTable,
  type Scaling,
  type Section,
  scalingTable,
  usageTable,
} from './report.ts';
import { Trial } from './trial.ts';

export interface Settings {
  /** Where inputs and outputs go. */
  readonly folder: string;
  readonly events: number;
  readonly rounds: number;
  /** The queries to run, of those that a part has. */
  readonly queries: readonly Query[];
  readonly beam: boolean;
}

async function scalingOf(folder: string, query: Query, kind: InputKind, events: number): Promise<Scaling> {
  const tenth = new Trial(query, await writeInput(folder, kind, events / 10));
  return { name: query, tenth, whole: new Trial(query, await writeInput(folder, kind, events)) };
}

/** The first round runs every program. The others repeat `mullion run` and the faster Flink, in turn. */
async function besideFlink(
  { folder, events, rounds, queries }: Settings,
  kind: InputKind,
  offered: readonly Query[],
  others: readonly Program[],
): Promise<Section[]> {
  const picked = offered.filter((query) => queries.includes(query));
  if (picked[0] === undefined) return [];
  buildJar('flink');
  const programs = [MULLION, ...FLINKS, ...others];
  const startUp = new Trial(picked[0], await writeInput(folder, kind, 1));
  const scalings: Scaling[] = [];
  for (const query of picked) scalings.push(await scalingOf(folder, query, kind, events));
  for (let round = 0; round < rounds; round++) {
    await startUp.run(MULLION, ...(round === 0 ? FLINKS.slice(-1) : []));
    for (const { tenth, whole } of scalings) {
      await tenth.run(MULLION);
      await whole.run(...(round === 0 ? programs : [MULLION, whole.fastestOf(FLINKS)]));
    }
  }
  const trials = scalings.map(({ whole }) => whole);
  const [ours, flinks] = [MULLION, FLINKS.at(-1) as Program].map(
    (program) => startUp.usageOf(program).seconds,
  );
  return [
    {
      text: `On a single event, \`mullion run\` takes ${ours?.toFixed(2)} s and Flink ${flinks?.toFixed(1)} s.`,
    },
    usageTable(trials, programs),
    flinkTable(trials),
    scalingTable(scalings, ours as number),
  ];
}

function nexmark(settings: Settings): Promise<Section[]> {
  buildJar('nexmark');
  return besideFlink(settings, 'nexmark.jsonl', NEXMARK_QUERIES, []);
}

function clicks(settings: Settings): Promise<Section[]> {
  installDuckDb();
  if (settings.beam) buildJar('beam');
  const others = [MULLION_WITH_IDS, DUCKDB, NAIVE, PARSE_ONLY, ...(settings.beam ? [BEAM] : [])];
  return besideFlink(settings, 'clicks.jsonl', CLICK_QUERIES, others);
}

async function reversed({ folder, events, rounds }: Settings): Promise<Section[]> {
  installDuckDb();
  const sessions = Math.floor(events / 2);
  const startUp = new Trial('sessions', await writeInput(folder, 'reversed-sessions.jsonl', 1));
  const { tenth, whole } = await scalingOf(folder, 'sessions', 'reversed-sessions.jsonl', sessions);
  for (let round = 0; round < rounds; round++) {
    for (const trial of [startUp, tenth, whole]) await trial.run(MULLION, ...(round === 0 ? [DUCKDB] : []));
  }
  const name = `One key, ${sessions.toLocaleString('en-US')} sessions in reverse`;
  return [scalingTable([{ name, tenth, whole }], startUp.usageOf(MULLION).seconds)];
}

async function release({ folder, events, rounds, queries }: Settings): Promise<Section[]> {
  buildRelease();
  const pairings: Pairing[] = [];
  for (const [format, kind] of [
    ['JSON Lines', 'clicks.jsonl'],
    ['CSV', 'clicks.csv'],
  ] as const) {
    for (const query of CLICK_QUERIES.filter((each) => queries.includes(each))) {
      const trial = new Trial(query, await writeInput(folder, kind, events));
      const name = `${format}, ${query}`;
      pairings.push({ name, trial, now: MULLION, released: RELEASED });
      if (query === 'fixed')
        pairings.push({
          name: `${name}, with ids`,
          trial,
          now: MULLION_WITH_IDS,
          released: RELEASED_WITH_IDS,
        });
    }
  }
  for (let round = 0; round < rounds; round++) {
    for (const { trial, now, released } of pairings)
      await trial.run(...(round % 2 ? [now, released] : [released, now]));
  }
  return pairings.length === 0 ? [] : [releaseTable(pairings)];
}

/** Each gives the figures under one heading of docs/speed.md. */
export const PARTS = {
  nexmark: { heading: 'Nexmark', run: nexmark },
  clicks: { heading: 'Clicks', run: clicks },
  reversed: { heading: 'Sessions in reverse', run: reversed },
  release: { heading: 'Beside the last release', run: release },
};
