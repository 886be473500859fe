import { getRows } from '../../aws/table.ts';
import { emptyKey, type KeyState } from '../../engine/state.ts';
import { type Firing, step } from '../../engine/step.ts';
import { isoOrNull, NEVER } from '../../model/instant.ts';
import { type KeyId, keyValue } from '../../model/key.ts';
import type { WindowBounds } from '../../model/records.ts';
import { afterCount, repeatedly } from '../../model/triggers.ts';
import { addressOf, type Deployment, within } from '../deployment.ts';
import { Folding, newBudget } from '../fire/fold.ts';
import { readControl, trueWatermark, watermarkOf } from '../stored/control.ts';
import { headKey, openHead } from '../stored/heads.ts';
import { cursorAfter, partialsAt } from '../stored/partials.ts';
import { verdictSoFar } from '../stored/voids.ts';

export interface OpenWindow {
  readonly window: WindowBounds;
  /** What a pane would hold if one were sent now. */
  readonly value?: unknown;
  /** In place of a value that is too big for a response, or that the pipeline fails on. */
  readonly reason?: string;
}

/** The answer to `GET /windows`. */
export interface WindowsPage {
  readonly key: unknown;
  readonly watermark: string | null;
  /** By end. */
  readonly windows: OpenWindow[];
  /** False if the key is stuck, or has more unfolded events than one request reads, so that the values are behind. */
  readonly current: boolean;
  /** The `cursor` of the next page, or null on the last. */
  readonly next: string | null;
}

/** With a page of this size and one more value, a response stays within Lambda's 6 MB even if it is all escapes. */
const MAX_PAGE_BYTES = 1024 * 1024;

/** A trigger that could fire at any time, so that every window is worked out, but never does. */
const WATCHING = repeatedly(afterCount(NEVER));

interface Preview {
  readonly key: KeyId;
  readonly state: KeyState;
  readonly watermark: number;
  readonly folding: Folding;
  readonly current: boolean;
}

/** A key's state with all that ingest has written so far. It writes nothing. */
async function preview(pipeline: Deployment, key: KeyId): Promise<Preview> {
  const { runtime } = pipeline;
  const address = addressOf(key, runtime.settings.keyGroups);
  const [row] = await getRows(runtime, [headKey(pipeline, address)]);
  const published = (await readControl(pipeline, 'epoch')).epoch.value;
  const deployment = within(pipeline, published);
  const { number: epoch } = published;
  const watermark = Math.min(watermarkOf(published, deployment.index), trueWatermark(published));
  const head = await openHead(deployment, row);
  const folding = new Folding(deployment, head, newBudget(deployment), 'look');
  const clock = runtime.now();
  // Only a stream has partials without receipts, which a failed batch and its retry would show twice.
  const verdict =
    runtime.settings.stream && deployment.index === 0 ? verdictSoFar(runtime, published) : undefined;
  const range = partialsAt(deployment, address, head.cursor, cursorAfter(epoch));
  await folding.read({ ...range, verdict }, { watermark, clock });
  if (head.aside.has(key) || (await folding.replay([key])).size > 0)
    return { key, state: emptyKey(), watermark, folding, current: false };
  const state = head.keys.get(key) ?? emptyKey();
  step({ ...folding.rules, trigger: WATCHING }, state, [], state.watermark, clock);
  return { key, state, watermark, folding, current: folding.complete };
}

/** The open windows that end after `after`, of the first of `keys` that has any, whatever their ends. */
export async function readWindows(
  deployment: Deployment,
  keys: readonly KeyId[],
  after: number,
  limit: number,
): Promise<WindowsPage> {
  let likeliest: Preview | undefined;
  for (const key of keys) {
    const found = await preview(deployment, key);
    if (found.state.windows.length > 0 || !found.current) return pageOf(found, after, limit);
    likeliest ??= found;
  }
  return pageOf(likeliest as Preview, after, limit);
}

async function pageOf(
  { key, state, watermark, folding, current }: Preview,
  after: number,
  limit: number,
): Promise<WindowsPage> {
  const open = state.windows.filter(({ end }) => end > after);
  const windows: OpenWindow[] = [];
  let [taken, bytes] = [0, 0];
  for (const window of open) {
    // Windows that are kept from sessions can share an end, and a cursor cannot tell them apart.
    if ((taken >= limit || bytes > MAX_PAGE_BYTES) && window.end !== open[taken - 1]?.end) break;
    const timing = window.end > watermark ? 'early' : 'late';
    const firing: Firing = { window, acc: window.acc, index: window.index, timing, last: false };
    const outputs = await folding.show(key, firing);
    const size = outputs.reduce((total, { body }) => total + Buffer.byteLength(body), 0);
    const bounds = { start: isoOrNull(window.start), end: isoOrNull(window.end) };
    if (size > MAX_PAGE_BYTES)
      windows.push({ window: bounds, reason: 'the value is over the limit of 1 MiB for a response' });
    else for (const { body } of outputs) windows.push(openWindow(body));
    if (size <= MAX_PAGE_BYTES) bytes += size;
    taken++;
  }
  const next = taken < open.length ? String(open[taken - 1]?.end) : null;
  return { key: keyValue(key), watermark: isoOrNull(watermark), windows, current, next };
}

function openWindow(body: string): OpenWindow {
  const { window, value, reason } = JSON.parse(body) as OpenWindow;
  return reason === undefined ? { window, value } : { window, reason };
}
