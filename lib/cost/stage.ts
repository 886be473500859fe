// What one stage's own rows cost: its partials, heads and receipts. Rates are for a second.
import { INGEST_BATCH } from '../aws/environment.ts';
import { DAY, SECOND } from '../model/duration.ts';
import { foldRate, paneRate, spansOf } from './cadence.ts';
import { BYTES, blocks, COMPRESSED, KEPT_SECONDS } from './fitted.ts';
import type { Flow } from './intake.ts';
import { BLOCK_BYTES, ROW_OVERHEAD_BYTES, sumOf, type Usage } from './prices.ts';
import { addressesOf, chanceOfAny, eventsIn, keysSeenIn, sumOverKeys, type Tier } from './spread.ts';
import type { Workload } from './workload.ts';

/** Events are taken to be this far out of order. */
const DISORDER_SECONDS = 5;
/** About how long after its window a pane comes. */
const DELAY_SECONDS = { queue: 50, stream: 18 };
/** As in lib/protocol and lib/engine. */
const [RECENT_RECEIPTS, LONGEST_ID_SECONDS] = [64, (400 * DAY) / SECOND];

/** What reaches one address. */
interface Inflow {
  /** The entries of its partials. */
  readonly arrivals: number;
  readonly hasReceipts: boolean;
  readonly partials: number;
  /** What compression leaves of those. */
  readonly compressed: number;
}

/** What a stage causes. */
export interface Work {
  readonly partials: number;
  readonly arrivals: number;
  readonly folds: number;
  readonly panes: number;
  readonly usage: readonly Partial<Usage>[];
}

type InflowAt = (tiers: readonly Tier[]) => Inflow;

/** The first stage takes events. */
export function fromEvents({ windows, ids, via }: Workload, flow: Flow): InflowAt {
  const merging = windows.kind === 'sessions';
  const slicesIn = (seconds: number): number =>
    merging ? 1 : 1 + (seconds + DISORDER_SECONDS) / spansOf(windows).every;
  const batchSlices = flow.batches * slicesIn(INGEST_BATCH.windowSeconds / 2);
  const messageSlices = flow.messages * slicesIn(0);
  const chances = Math.min(batchSlices, messageSlices);
  // Without ids, the events of one key and slice share an entry: those of a message, or of a shard's whole batch.
  const isInSegment = via === 'stream' && !ids;
  const shares = isInSegment ? chances : messageSlices;
  return (tiers) => {
    const rate = eventsIn(tiers, 1);
    return {
      arrivals: ids || merging ? rate : shares * keysSeenIn(tiers, 1 / shares),
      hasReceipts: !isInSegment,
      partials: chances * chanceOfAny(rate / chances),
      compressed: flow.shards > 0 ? COMPRESSED.inOrder : COMPRESSED.usually,
    };
  };
}

/** What a stage is given by the one before, which is a batch from each of its tasks. */
export interface Feed {
  readonly from: Workload;
  readonly panes: number;
  readonly batches: number;
  readonly keepsKey: boolean;
}

/**
 * A later stage takes panes. Its keys are busy when they have events behind them, so its workload has the
 * events' rate too.
 */
export function fromPanes(workload: Workload, { from, panes, batches, keepsKey }: Feed): InflowAt {
  const shareOf = (tiers: readonly Tier[]): number => sumOverKeys(tiers, (rate) => paneRate(from, rate));
  const whole = sumOf(addressesOf(workload).map(({ count, tiers }) => count * shareOf(tiers)));
  return (tiers) => {
    // Sessions that would never end at these keys' rates may still do so at those of the stage before.
    const share = whole > 0 ? shareOf(tiers) / whole : eventsIn(tiers, 1) / workload.rate;
    const arrivals = Math.max(panes * share, Number.MIN_VALUE);
    const rounds = foldRate(
      from,
      eventsIn(tiers, 1),
      Math.max(1, keysSeenIn(tiers, spansOf(from.windows).size)),
    );
    const dealt = keepsKey ? 0 : batches * chanceOfAny(arrivals / batches);
    const partials = Math.min(arrivals, Math.max(rounds, dealt));
    return { arrivals, hasReceipts: true, partials, compressed: COMPRESSED.usually };
  };
}

function partialBytesOf(workload: Workload, tiers: readonly Tier[], inflow: Inflow): number {
  const { windows, keyBytes, valueBytes } = workload;
  const entries = inflow.arrivals / inflow.partials;
  const keys = Math.max(1, Math.min(entries, keysSeenIn(tiers, 1 / inflow.partials)));
  const text = entries * (valueBytes + (windows.kind === 'sessions' ? 2 : 1) * BYTES.entry) + keys * keyBytes;
  const fixed = BYTES.partial + (inflow.hasReceipts ? entries * BYTES.receipt : 0);
  // A row is compressed only if it would not fit in one write unit.
  return fixed + (fixed + text > BLOCK_BYTES.write ? inflow.compressed * text : text);
}

/** A head holds the panes of its last fold, and the keys and slices that are still open. */
function headBytesOf(
  workload: Workload,
  tiers: readonly Tier[],
  flow: Flow,
  folds: number,
  panes: number,
): number {
  const { windows, keyBytes, valueBytes } = workload;
  const { size, every } = spansOf(windows);
  const delay = DELAY_SECONDS[flow.shards > 0 ? 'stream' : 'queue'];
  const open = keysSeenIn(tiers, size - Math.min(size, every, 1 / folds) + delay);
  const slices = Math.max(open, (keysSeenIn(tiers, every) * size) / every - keysSeenIn(tiers, every));
  const sent = panes / folds;
  const held = COMPRESSED.usually * ((sent + open) * keyBytes + (sent + 1.5 * slices) * valueBytes);
  return BYTES.head + held + sent * BYTES.pane + (windows.kind === 'sessions' ? open * BYTES.session : 0);
}

function workAt(workload: Workload, flow: Flow, tiers: readonly Tier[], inflow: Inflow): Work {
  const { arrivals, partials } = inflow;
  const { size } = spansOf(workload.windows);
  const rate = eventsIn(tiers, 1);
  const folds = foldRate(workload, rate, Math.max(1, keysSeenIn(tiers, size)));
  const panes = sumOverKeys(tiers, (each) => paneRate(workload, each));
  const partialBytes = partialBytesOf(workload, tiers, inflow);
  const headBytes = headBytesOf(workload, tiers, flow, folds, panes);
  const { write, read } = BLOCK_BYTES;
  const rows = {
    writeUnits: partials * blocks(partialBytes, write) + folds * blocks(headBytes, write),
    readUnits: folds * (blocks(headBytes, read) + blocks((partials * partialBytes) / folds, read)),
    tableBytes:
      KEPT_SECONDS * partials * (partialBytes + ROW_OVERHEAD_BYTES) +
      chanceOfAny(rate * KEPT_SECONDS) * (headBytes + ROW_OVERHEAD_BYTES),
  };

  // Receipts leave the head in runs, and each fold reads those of the horizon. Ids stay until their window closes.
  const runs = Math.min(folds, arrivals / RECENT_RECEIPTS);
  const runBytes = (arrivals * BYTES.receipt) / runs;
  const runsRead = (runs * workload.repeatHorizonMs) / SECOND + runs / folds / 2;
  const life = KEPT_SECONDS + (workload.ids ? Math.min(size / 2, LONGEST_ID_SECONDS) : 0);
  const receipts = {
    writeUnits: runs * blocks(runBytes, write),
    readUnits: (folds * runsRead * blocks(runBytes, read)) / 2,
    tableBytes: life * runs * (runBytes + ROW_OVERHEAD_BYTES),
  };
  return { partials, arrivals, folds, panes, usage: inflow.hasReceipts ? [rows, receipts] : [rows] };
}

export function workOf(workload: Workload, flow: Flow, inflowAt: InflowAt): Work {
  const classes = addressesOf(workload).map(({ count, tiers }) => ({
    count,
    ...workAt(workload, flow, tiers, inflowAt(tiers)),
  }));
  const all = (name: Exclude<keyof Work, 'usage'>): number =>
    sumOf(classes.map((each) => each.count * each[name]));
  const usage = classes.flatMap(({ count, usage: parts }) =>
    parts.map((part) => Object.fromEntries(Object.entries(part).map(([name, each]) => [name, count * each]))),
  );
  return {
    partials: all('partials'),
    arrivals: all('arrivals'),
    folds: all('folds'),
    panes: all('panes'),
    usage,
  };
}
