// A workload's usage in closed form. `npm run bench:cost` holds it to what the real handlers use.
import { CONCURRENT_CALLS } from '../aws/bulk.ts';
import { QUOTAS } from '../aws/calls.ts';
import { DAY, SECOND } from '../model/duration.ts';
import { LATENCY_MS, POLLING } from './assumptions.ts';
import { foldRate } from './cadence.ts';
import { BYTES, blocks, CPU_MS, KEPT_SECONDS, running } from './fitted.ts';
import { type Flow, flowOf, SCHEDULED_RUNS, sending } from './intake.ts';
import { BLOCK_BYTES, ROW_OVERHEAD_BYTES, sumOf, type Usage } from './prices.ts';
import { COUNTLESS } from './spread.ts';
import { fromEvents, fromPanes, type Work, workOf } from './stage.ts';
import { stageAfter, type Workload } from './workload.ts';

/** As in lib/protocol. */
const [ADDRESSES_PER_TASK, ENTRIES_PER_TASK] = [250, 1000];
const [PANES_PER_TRACK, PANES_PER_LOT, SETTLEMENT_DAYS] = [100, 1000, 400];

function ticking({ tickMs, pollers, later }: Workload, { ticks, shards }: Flow): Partial<Usage>[] {
  const queued = SECOND / tickMs;
  const { fewestPollers, cappedPollers, emptyMs } = POLLING;
  // Those of the tick, work and input queues.
  const emptyPolls = ((fewestPollers + cappedPollers + Math.max(cappedPollers, pollers)) * SECOND) / emptyMs;
  // A queued tick is received and deleted.
  const queueRequests = emptyPolls + SCHEDULED_RUNS + 2 * queued;
  const forStages = 2 * later.length * ticks;
  const rows = { writeUnits: 2 * ticks + SCHEDULED_RUNS, readUnits: 4 * queued + 6 * ticks + forStages };
  const calls = 2 * queued + (shards > 0 ? 18 : 8) * ticks + forStages;
  const invocations = queued + SCHEDULED_RUNS;
  return [
    { scheduledRuns: SCHEDULED_RUNS, queueRequests, ...rows },
    running('watermark', invocations, (calls * LATENCY_MS.getRows) / invocations, calls, 0),
  ];
}

/** What it takes to write some partials in batches, whether ingest does so or fire. */
function writingPartials(
  batches: number,
  partials: number,
): { rows: Partial<Usage>; calls: number; waitMs: number } {
  const { write, read } = BLOCK_BYTES;
  const note = BYTES.note + (partials / batches) * BYTES.timer;
  const writes = batches * blocks(partials / batches, QUOTAS.rowsPerWrite);
  const rows = {
    // Each address of a note also becomes a timer, which is written and then deleted.
    writeUnits: batches * (1 + blocks(note, write)) + (partials * BYTES.timer) / write,
    readUnits: batches * 2 + (2 * batches * note) / read,
    tableBytes: KEPT_SECONDS * batches * (note + ROW_OVERHEAD_BYTES),
  };
  const waitMs = 4 * LATENCY_MS.swapRow + LATENCY_MS.writeRows * blocks(writes / batches, CONCURRENT_CALLS);
  return { rows, calls: 4 * batches + writes, waitMs };
}

function ingesting(
  { rate }: Workload,
  { messages, batches, shards }: Flow,
  partials: number,
): Partial<Usage>[] {
  if (batches === 0) return [];
  const { rows, calls, waitMs } = writingPartials(batches, partials);
  const forCursor = shards > 0 ? 3 : 0;
  const cpuMs = rate * CPU_MS.ingested + messages * CPU_MS.delivered;
  return [
    rows,
    running('ingest', batches, waitMs + forCursor * LATENCY_MS.swapRow, calls + forCursor * batches, cpuMs),
  ];
}

/** How often a tick finds anything due, and the tasks that it makes of that. */
function tasksOf(workload: Workload, { folds, arrivals }: Work): { rounds: number; tasks: number } {
  const rounds = Math.min(folds, foldRate(workload, workload.rate, Math.min(workload.keys, COUNTLESS)));
  const ways = Math.max(blocks(folds / rounds, ADDRESSES_PER_TASK), arrivals / ENTRIES_PER_TASK);
  return { rounds, tasks: workload.keyGroups === undefined ? Math.min(folds, rounds * ways) : folds };
}

/** Where a stage's panes go: what that uses, its calls, and how long each task waits for them. */
type Outlet = ReturnType<typeof writingPartials>;

function toResults({ keyBytes, valueBytes }: Workload, panes: number, tasks: number): Outlet {
  const perSend = Math.min(
    QUOTAS.messagesPerCall,
    BLOCK_BYTES.queue / (BYTES.sentPane + keyBytes + valueBytes),
  );
  // Panes go out in tracks, side by side, and the last call of each is part empty.
  const tracks = panes / PANES_PER_TRACK;
  const calls = Math.min(panes * Math.max(1, 1 / perSend), tasks * blocks(panes / tasks, perSend) + tracks);
  const inTurn = Math.max(
    Math.min(PANES_PER_TRACK / perSend, calls / tasks),
    calls / tasks / CONCURRENT_CALLS,
  );
  return { rows: { fifoRequests: calls }, calls, waitMs: inTurn * LATENCY_MS.sendMessages };
}

function firing(workload: Workload, flow: Flow, work: Work, outlet: Outlet): Partial<Usage>[] {
  const { folds, panes, arrivals, partials } = work;
  const { rounds, tasks } = tasksOf(workload, work);
  // A task makes about eight calls of its own. A fold queries and writes, and may read and write receipts.
  const calls = 8 * tasks + 2.5 * folds + outlet.calls;
  const callsInTurn = 12 + 3 * blocks(folds / tasks, CONCURRENT_CALLS);
  const cpuMs =
    arrivals * CPU_MS.arrival + partials * CPU_MS.partial + folds * CPU_MS.fold + panes * CPU_MS.pane;
  const settlements = ((SETTLEMENT_DAYS * DAY) / SECOND) * tasks * (BYTES.settlement + ROW_OVERHEAD_BYTES);
  // Timers are filed in most ticks and collected in each round. A task leaves a note and a settlement.
  const timerRows = 2 * (Math.min(flow.ticks, flow.messages) + rounds);
  return [
    ...work.usage,
    outlet.rows,
    { writeUnits: timerRows + 2 * tasks, readUnits: 16 * rounds + 4 * tasks, tableBytes: settlements },
    { queueRequests: 2 * tasks + rounds },
    running('fire', tasks, callsInTurn * LATENCY_MS.swapRow + outlet.waitMs, calls, cpuMs),
  ];
}

/** Folds a stage, and those after it. */
function fromStageOn(stage: Workload, flow: Flow, work: Work): Partial<Usage>[] {
  const { panes } = work;
  const { tasks } = tasksOf(stage, work);
  const [second] = stage.later;
  if (second === undefined || panes === 0) return firing(stage, flow, work, toResults(stage, panes, tasks));
  const next = stageAfter(stage, second);
  const batches = Math.min(panes, tasks * blocks(panes / tasks, PANES_PER_LOT));
  const feed = { from: stage, panes, batches, keepsKey: second.keys === undefined };
  const fed = workOf(next, flow, fromPanes(next, feed));
  const { waitMs, ...forwarding } = writingPartials(batches, fed.partials);
  return [
    ...firing(stage, flow, work, { ...forwarding, waitMs: (waitMs * batches) / tasks }),
    // The next stage waits on a row for each task, which is written and then deleted.
    { writeUnits: 2 * tasks },
    ...fromStageOn(next, { ...flow, messages: batches }, fed),
  ];
}

export function estimateUsage(workload: Workload): Usage {
  const flow = flowOf(workload);
  const work = workload.rate === 0 ? undefined : workOf(workload, flow, fromEvents(workload, flow));
  const parts = [
    ...sending(workload, flow),
    ...ticking(workload, flow),
    ...ingesting(workload, flow, work?.partials ?? 0),
    ...(work === undefined ? [] : fromStageOn(workload, flow, work)),
  ];
  const total = (name: keyof Usage): number => sumOf(parts.map((part) => part[name] ?? 0));
  const { length } = workload.later;
  return {
    writeUnits: total('writeUnits'),
    readUnits: total('readUnits'),
    queueRequests: total('queueRequests'),
    fifoRequests: total('fifoRequests'),
    invocations: total('invocations'),
    gbSeconds: total('gbSeconds'),
    apiRequests: total('apiRequests'),
    scheduledRuns: total('scheduledRuns'),
    logBytes: total('logBytes'),
    putUnits: total('putUnits'),
    tableBytes: total('tableBytes'),
    shards: total('shards'),
    // Two for the watermark, three for events and panes, and two for each stage of a chain. Each is billed while sent.
    metrics: work === undefined ? 1 : 5 + (length > 0 ? 2 * (length + 1) : 0),
  };
}
