// How soon `mullion dev` delivers a pane, at 1,000 events a second on 100 keys: npm run bench:latency [-- SECONDS]
import { rmSync } from 'node:fs';
import { availableParallelism, cpus, loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { TICK_MS } from '../lib/dev/system.ts';
import type { Pane } from '../lib/index.ts';
import type { Status } from '../lib/protocol/api/status.ts';
import { folderWith, startDev } from '../scripts/dev-process.ts';

const SECONDS = Number(process.argv[2] ?? 60);
const KEYS = 100;
/** A request holds one event of each key. */
const REQUEST_MS = 100;
/** No multiple of the tick, so that windows end at every phase of it. */
const WINDOW_MS = 2100;
const LAG_MS = 500;
const POLL_MS = 100;
const TARGET_MS = TICK_MS + 1000;
const GIVE_UP_MS = 30_000;

const PIPELINE = `import { count, events, eventTime, fixed } from 'mullion';
export default events({ time: 'at', id: 'id', watermark: eventTime({ lag: ${LAG_MS} }) })
  .keyBy((event) => event.key).window(fixed(${WINDOW_MS})).combine(count());`;

/** That the watermark could be, or was seen to be, this far at this moment. */
interface Passing {
  readonly watermark: number;
  readonly at: number;
}

if (!(SECONDS >= 5)) throw new Error('Give the number of seconds to run for, 5 or more.');
const pathOf = folderWith({ 'pipeline.ts': PIPELINE });
const dev = await startDev(pathOf('pipeline.ts'));
const justified: Passing[] = [];
const shown: Passing[] = [];
const received: { readonly end: number; readonly count: number; readonly at: number }[] = [];
/** How many events each window was sent, by its end. */
const sent = new Map<number, number>();
let watching = true;

async function sendOne(request: number): Promise<void> {
  const at = Date.now();
  const events = Array.from({ length: KEYS }, (_, key) => ({ at, key, id: `${request}-${key}` }));
  const end = at - (at % WINDOW_MS) + WINDOW_MS;
  sent.set(end, (sent.get(end) ?? 0) + KEYS);
  const response = await dev.post('/events', events);
  if (response.status !== 202) throw new Error(`POST /events answered ${await response.text()}`);
  justified.push({ watermark: at - LAG_MS, at: Date.now() });
}

/** Sends by the clock, without waiting for answers, so that a slow server gets no less load. */
async function produce(): Promise<void> {
  const startedAt = Date.now();
  const requests: Promise<void>[] = [];
  for (let request = 0; request < (SECONDS * 1000) / REQUEST_MS; request++) {
    await sleep(Math.max(0, startedAt + request * REQUEST_MS - Date.now()));
    requests.push(sendOne(request));
  }
  await Promise.all(requests);
}

async function watch(look: () => Promise<void>): Promise<void> {
  for (; watching; await sleep(POLL_MS)) await look();
}

async function lookAtStatus(): Promise<void> {
  // Timed from the asking, so that a slow answer cannot flatter the result.
  const at = Date.now();
  const { watermark } = (await dev.get('/status')) as Status;
  if (watermark !== null) shown.push({ watermark: Date.parse(watermark), at });
}

async function lookAtPanes(): Promise<void> {
  for (const { window, value } of (await dev.get(`/panes?after=${received.length}`)) as Pane<
    number,
    number
  >[]) {
    received.push({ end: Date.parse(window.end as string), count: value, at: Date.now() });
  }
}

/** Prints one row, and returns whether it meets the target. */
function report(name: string, passings: readonly Passing[]): boolean {
  const delays = received
    .map(({ end, at }) => {
      const passed = passings.find(({ watermark }) => watermark >= end);
      if (passed === undefined) throw new Error(`A pane came for ${end}, but never this: ${name}.`);
      return Math.max(0, at - passed.at);
    })
    .sort((a, b) => a - b);
  const percentile = (share: number): number => delays[Math.ceil(share * delays.length) - 1] ?? Infinity;
  const figures = [0.5, 0.99, 1].map((share) => `${percentile(share)} ms`.padStart(10)).join('');
  const met = percentile(0.99) <= TARGET_MS;
  console.log(`${name.padEnd(46)}${figures}   ${met ? 'met' : 'missed'}`);
  return met;
}

try {
  const watchers = Promise.all([watch(lookAtStatus), watch(lookAtPanes)]);
  await Promise.race([produce(), watchers]);
  const reach = Math.max(...justified.map(({ watermark }) => watermark));
  const due = [...sent].reduce((total, [end, events]) => total + (end <= reach ? events : 0), 0);
  const counted = (): number => received.reduce((total, { count }) => total + count, 0);
  for (const stopAt = Date.now() + GIVE_UP_MS; counted() < due && Date.now() < stopAt; ) await sleep(POLL_MS);
  watching = false;
  await watchers;
  await lookAtStatus();

  console.log(
    `${received.length} panes in ${SECONDS} s, holding ${counted()} of the ${due} events that were due.`,
  );
  console.log(
    `${availableParallelism()} × ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[0]?.toFixed(1)}\n`,
  );
  const headings = ['median', '99%', 'most'].map((heading) => heading.padStart(10)).join('');
  console.log(`${'Until GET /panes has the pane, from when'.padEnd(46)}${headings}   99% in ${TARGET_MS} ms`);
  const met = report('GET /status shows the watermark past its end', shown);
  report('the event that justifies that is accepted', justified);
  if (!met || counted() !== due) process.exitCode = 1;
} finally {
  await dev.stop();
  rmSync(pathOf(), { recursive: true });
}
