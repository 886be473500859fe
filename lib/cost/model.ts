// A workload's usage in closed form. `npm run bench:cost` holds it to what the real handlers use.
import { CONCURRENT_CALLS } from '../aws/bulk.ts';
import { QUOTAS } from '../aws/calls.ts';
import { INGEST_BATCH, MEMORY_MB } from '../aws/environment.ts';
import { DAY, SECOND } from '../model/duration.ts';
import { RECEIPT_LIFE_MS } from '../model/plan.ts';
import { LATENCY_MS, LOG_BYTES, OVERHEAD_CPU_MS, POLLING, slowdown } from './assumptions.ts';
import { foldRate, paneRate, spansOf } from './cadence.ts';
import { BLOCK_BYTES, ROW_OVERHEAD_BYTES, sumOf, type Usage } from './prices.ts';
import {
  type AddressClass,
  addressesOf,
  COUNTLESS,
  chanceOfAny,
  eventsIn,
  keysSeenIn,
  sumOverKeys,
} from './spread.ts';
import type { Workload } from './workload.ts';

/** Sizes in bytes, as the benchmark finds them. `pane`, `session`, `mark` and `timer` are after compression. */
const BYTES = {
  partial: 175,
  head: 400,
  note: 250,
  receipt: 8,
  pane: 20,
  session: 15,
  mark: 3.5,
  timer: 8,
  settlement: 65,
  /** The JSON around each of a partial's entries, and around a pane on the queue. */
  entry: 5,
  sentPane: 220,
};
/** What deflate leaves of keys and accumulators. */
const COMPRESSED = 0.45;
/** A body grows by this much when it is quoted in Lambda's payload. */
const QUOTED = 1.2;
/** The handlers' own CPU time in milliseconds, on a whole vCPU. */
const CPU_MS = {
  invocation: 1,
  posted: 0.0025,
  ingested: 0.005,
  arrival: 0.008,
  partial: 0.0375,
  fold: 0.3,
  pane: 0.05,
};
/** Events are taken to be this far out of order, and panes to come this long after their window. */
const [DISORDER_SECONDS, DELAY_SECONDS] = [5, 25];
/** As in lib/protocol. */
const [RECENT_RECEIPTS, ADDRESSES_PER_TASK, PANES_PER_LANE, SETTLEMENT_DAYS] = [64, 250, 100, 400];
const KEPT_SECONDS = RECEIPT_LIFE_MS / SECOND;
const MINUTE_SECONDS = 60;

/** The blocks that things of about this size take on average, when each is rounded up. */
function blocks(bytes: number, size: number): number {
  return Math.max(1, bytes / size + 0.5 * Math.min(1, (bytes / size) ** 2));
}

/** A row is compressed only if it would not fit in one write unit. */
function rowBytes(fixed: number, text: number): number {
  return fixed + (fixed + text > BLOCK_BYTES.write ? COMPRESSED * text : text);
}

/** A function's invocations a second, and what they do in all. `waitMs` is for each, with its calls side by side. */
function running(
  name: keyof typeof MEMORY_MB,
  invocations: number,
  waitMs: number,
  calls: number,
  cpuMs: number,
): Partial<Usage> {
  const memoryMb = MEMORY_MB[name];
  const perInvocation = OVERHEAD_CPU_MS.perInvocation + CPU_MS.invocation;
  const computing = invocations * perInvocation + calls * OVERHEAD_CPU_MS.perCall + cpuMs;
  const ms = invocations * waitMs + computing * slowdown(memoryMb);
  const logBytes = invocations * (LOG_BYTES.perInvocation + (name === 'http' ? 0 : LOG_BYTES.perMetricsLine));
  return { invocations, gbSeconds: (ms / SECOND) * (memoryMb / 1024), logBytes };
}

/** The rates, each for a second, that the parts of the bill share. */
interface Flow {
  readonly messages: number;
  readonly ticks: number;
  readonly batches: number;
}

function flowOf({ rate, eventsPerMessage, eventBytes, tickMs, pollers }: Workload): Flow {
  const messages = rate / eventsPerMessage;
  // With no event since the last tick and no timer near, only the scheduled one runs.
  const ticks = 1 / MINUTE_SECONDS + (chanceOfAny(messages * MINUTE_SECONDS) * SECOND) / tickMs;
  const perPoller = (messages + ticks) / pollers;
  const payload = rate * eventBytes * QUOTED + messages * POLLING.recordBytes;
  const batches = Math.max(
    (pollers * perPoller) / (1 + perPoller * INGEST_BATCH.windowSeconds),
    messages / INGEST_BATCH.size,
    payload / POLLING.payloadBytes,
  );
  return { messages, ticks, batches };
}

function sending(
  { rate, eventsPerMessage, eventBytes, via, pollers }: Workload,
  flow: Flow,
): Partial<Usage>[] {
  const { messages, batches } = flow;
  const bytes = eventsPerMessage * eventBytes;
  const perCall = QUOTAS.messagesPerCall;
  const perPoll = Math.min(perCall, 1 + (messages * POLLING.roundTripMs) / SECOND / pollers);
  const sends = messages * Math.ceil(bytes / BLOCK_BYTES.queue);
  const receives = (messages / perPoll) * Math.ceil((perPoll * bytes) / BLOCK_BYTES.queue);
  const deletes = batches * blocks(messages / batches, perCall);
  const queued = { queueRequests: sends + receives + deletes };
  if (via === 'sqs') return [queued];
  const cpuMs = rate * CPU_MS.posted + (OVERHEAD_CPU_MS.perKb * rate * eventBytes) / 1024;
  const apiRequests = messages * Math.ceil(bytes / BLOCK_BYTES.api);
  return [queued, { apiRequests }, running('http', messages, LATENCY_MS.sendMessages, messages, cpuMs)];
}

/** What some addresses that are alike cause in a second. */
interface Work {
  readonly partials: number;
  readonly arrivals: number;
  readonly folds: number;
  readonly panes: number;
  readonly usage: Partial<Usage>;
}

function workAt(workload: Workload, flow: Flow, { count, tiers }: AddressClass): Work {
  const { windows, keyBytes, valueBytes } = workload;
  const { size, every } = spansOf(windows);
  const rate = eventsIn(tiers, 1);
  const merging = windows.kind === 'sessions';
  const slicesIn = (seconds: number): number => (merging ? 1 : 1 + (seconds + DISORDER_SECONDS) / every);

  // Without ids, the events of one key and slice in a message share a receipt.
  const shares = flow.messages * slicesIn(0);
  const arrivals = workload.ids || merging ? rate : shares * keysSeenIn(tiers, 1 / shares);
  const chances = Math.min(flow.batches * slicesIn(INGEST_BATCH.windowSeconds / 2), shares);
  const partials = chances * chanceOfAny(rate / chances);
  const perPartial = arrivals / partials;
  const keysPerPartial = Math.max(1, keysSeenIn(tiers, perPartial / arrivals));
  const text = perPartial * (valueBytes + (merging ? 2 : 1) * BYTES.entry) + keysPerPartial * keyBytes;
  const partialBytes = rowBytes(BYTES.partial + perPartial * BYTES.receipt, text);

  // A head holds the panes of its last fold, and the keys and slices that are still open.
  const folds = foldRate(workload, rate, Math.max(1, keysSeenIn(tiers, size)));
  const panes = sumOverKeys(tiers, (each) => paneRate(workload, each));
  const open = keysSeenIn(tiers, size - Math.min(size, every, 1 / folds) + DELAY_SECONDS);
  const slices = Math.max(open, (keysSeenIn(tiers, every) * size) / every - keysSeenIn(tiers, every));
  const held = COMPRESSED * ((panes / folds + open) * keyBytes + (panes / folds + 1.5 * slices) * valueBytes);
  const headBytes = BYTES.head + held + (panes / folds) * BYTES.pane + (merging ? open * BYTES.session : 0);

  // Receipts leave the head in runs, and each fold reads those of the horizon.
  const runs = Math.min(folds, arrivals / RECENT_RECEIPTS);
  const runBytes = (arrivals * BYTES.receipt) / runs;
  const runsRead = (runs * workload.repeatHorizonMs) / SECOND + runs / folds / 2;
  const { write, read } = BLOCK_BYTES;
  const usage = {
    writeUnits:
      partials * blocks(partialBytes, write) +
      folds * blocks(headBytes, write) +
      runs * blocks(runBytes, write),
    readUnits:
      folds *
      (blocks(headBytes, read) +
        blocks((partials * partialBytes) / folds, read) +
        (runsRead * blocks(runBytes, read)) / 2),
    tableBytes:
      KEPT_SECONDS *
        (partials * (partialBytes + ROW_OVERHEAD_BYTES) + runs * (runBytes + ROW_OVERHEAD_BYTES)) +
      chanceOfAny(rate * KEPT_SECONDS) * (headBytes + ROW_OVERHEAD_BYTES),
  };
  return {
    partials: count * partials,
    arrivals: count * arrivals,
    folds: count * folds,
    panes: count * panes,
    usage: Object.fromEntries(Object.entries(usage).map(([name, each]) => [name, count * each])),
  };
}

function ticking({ tickMs, pollers }: Workload, { ticks }: Flow): Partial<Usage>[] {
  const queued = SECOND / tickMs;
  const scheduledRuns = 1 / MINUTE_SECONDS;
  const emptyPolls = (POLLING.queues * pollers * SECOND) / POLLING.emptyMs;
  // A queued tick is received and deleted. One that runs counts the queue, and sends a heartbeat through it.
  const queueRequests = emptyPolls + scheduledRuns + 2.1 * queued + 3 * ticks;
  const rows = { writeUnits: 2 * ticks + scheduledRuns, readUnits: 4 * queued + 6 * ticks };
  const calls = 2 * queued + 9 * ticks;
  const invocations = queued + scheduledRuns;
  return [
    { scheduledRuns, queueRequests, ...rows },
    running('watermark', invocations, (calls * LATENCY_MS.getRows) / invocations, calls, 0),
  ];
}

function ingesting({ rate }: Workload, { messages, batches }: Flow, partials: number): Partial<Usage>[] {
  const { write, read } = BLOCK_BYTES;
  const opened = BYTES.note + (messages / batches) * BYTES.mark;
  const closed = opened + (partials / batches) * BYTES.timer;
  const writes = batches * blocks(partials / batches, QUOTAS.rowsPerWrite);
  const waitMs = 4 * LATENCY_MS.swapRow + LATENCY_MS.writeRows * blocks(writes / batches, CONCURRENT_CALLS);
  const rows = {
    // Each address of a note also becomes a timer, which is written and then deleted.
    writeUnits: batches * (blocks(opened, write) + blocks(closed, write)) + (partials * BYTES.timer) / write,
    readUnits: batches * 2 + (2 * batches * closed) / read,
    tableBytes: KEPT_SECONDS * batches * (closed + ROW_OVERHEAD_BYTES),
  };
  return [rows, running('ingest', batches, waitMs, 4 * batches + writes, rate * CPU_MS.ingested)];
}

function firing(
  workload: Workload,
  flow: Flow,
  { folds, panes, arrivals, partials }: Omit<Work, 'usage'>,
): Partial<Usage>[] {
  const { keyGroups, keyBytes, valueBytes } = workload;
  // How often a tick finds anything due.
  const rounds = Math.min(folds, foldRate(workload, workload.rate, Math.min(workload.keys, COUNTLESS)));
  const tasks = keyGroups === undefined ? rounds * blocks(folds / rounds, ADDRESSES_PER_TASK) : folds;
  const paneBytes = BYTES.sentPane + keyBytes + valueBytes;
  const perSend = Math.min(QUOTAS.messagesPerCall, BLOCK_BYTES.queue / paneBytes);
  // Panes go out in lanes, side by side, and the last call of each is part empty.
  const lanes = panes / PANES_PER_LANE;
  const sends = Math.min(panes * Math.max(1, 1 / perSend), tasks * blocks(panes / tasks, perSend) + lanes);
  const sendsInTurn = Math.max(
    Math.min(PANES_PER_LANE / perSend, sends / tasks),
    sends / tasks / CONCURRENT_CALLS,
  );
  // A task makes about eight calls of its own. A fold queries and writes, and may read and write receipts.
  const calls = 8 * tasks + 2.5 * folds + sends;
  const callsInTurn = 12 + 3 * blocks(folds / tasks, CONCURRENT_CALLS);
  const waitMs = callsInTurn * LATENCY_MS.swapRow + sendsInTurn * LATENCY_MS.sendMessages;
  const cpuMs =
    arrivals * CPU_MS.arrival + partials * CPU_MS.partial + folds * CPU_MS.fold + panes * CPU_MS.pane;
  const settlements = ((SETTLEMENT_DAYS * DAY) / SECOND) * tasks * (BYTES.settlement + ROW_OVERHEAD_BYTES);
  // Timers are filed in most ticks and collected in each round. A task leaves a note and a settlement.
  const timerRows = 2 * (Math.min(flow.ticks, flow.messages) + rounds);
  return [
    { writeUnits: timerRows + 2 * tasks, readUnits: 16 * rounds + 3 * tasks, tableBytes: settlements },
    { queueRequests: 2 * tasks + rounds, fifoRequests: sends },
    running('fire', tasks, waitMs, calls, cpuMs),
  ];
}

export function estimateUsage(workload: Workload): Usage {
  const flow = flowOf(workload);
  const isIdle = workload.rate === 0;
  const work = isIdle ? [] : addressesOf(workload).map((addresses) => workAt(workload, flow, addresses));
  const all = (name: Exclude<keyof Work, 'usage'>): number => sumOf(work.map((each) => each[name]));
  const totals = {
    partials: all('partials'),
    arrivals: all('arrivals'),
    folds: all('folds'),
    panes: all('panes'),
  };
  const parts = [
    ...sending(workload, flow),
    ...ticking(workload, flow),
    ...ingesting(workload, flow, totals.partials),
    ...work.map(({ usage }) => usage),
    ...(isIdle ? [] : firing(workload, flow, totals)),
  ];
  const total = (name: keyof Usage): number => sumOf(parts.map((part) => part[name] ?? 0));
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
    tableBytes: total('tableBytes'),
    // The watermark's two, and those for events and panes. A metric is billed only while it is sent.
    metrics: isIdle ? 1 : 4,
  };
}
