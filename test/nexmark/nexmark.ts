// The Nexmark queries, their events and Beam's answers, for any test that has a way to run them.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { LivePanes } from 'mullion/client';
import { type TestStreamOptions, testStream } from 'mullion/testing';
import { canonicalJson } from '../../lib/model/json.ts';

export const QUERIES = [
  ...['q3', 'q5', 'q7', 'q8', 'q11'],
  ...['rollup-sums', 'rollup', 'same-window', 'session-ends', 'join-fixed', 'join-sessions'],
];

export const pathOf = (name) => fileURLToPath(new URL(`../../examples/nexmark/${name}`, import.meta.url));

export const jsonLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

const read = (name) => jsonLines(gunzipSync(readFileSync(pathOf(name))).toString());

export const EVENTS = read('events.jsonl.gz');

export const pipelineOf = async (query) => (await import(pathOf(`${query}.ts`))).default;

/** Panes or answers, in a form that is equal exactly when their windows and values are. */
export const comparable = (panes) =>
  Array.from(panes, ({ window, value }) => canonicalJson({ window, value })).sort();

export const beamsAnswer = (query) => comparable(read(`answers/${query}.jsonl.gz`));

/** No event is further than this behind one that came before it. */
const DISORDER_MS = 3200;

/** Plays events in `bundles` steps, with the watermark close behind. Gives what a consumer holds at the end. */
export async function streamed(
  query,
  { events = EVENTS, bundles = 8, ...options }: TestStreamOptions & { events?; bundles? } = {},
) {
  const stream = await testStream(await pipelineOf(query), options);
  const size = Math.ceil(events.length / bundles);
  const steps = [];
  try {
    for (let from = 0; from < events.length; from += size) {
      const bundle = events.slice(from, from + size);
      steps.push(await stream.send(bundle));
      steps.push(await stream.watermark(Date.parse(bundle.at(-1).dateTime) - DISORDER_MS));
      steps.push(await stream.wait('11s'));
    }
    steps.push(await stream.end());
  } finally {
    await stream.close();
  }
  const live = new LivePanes();
  for (const pane of steps.flatMap(({ panes }) => panes)) live.apply(pane);
  return { answer: comparable(live), strays: steps.flatMap(({ late, rejected }) => [...late, ...rejected]) };
}
