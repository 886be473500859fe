import { parseSpelled, spelledJson } from '../../model/json-numbers.ts';
import type { LateRecord, Pane, RejectedRecord, WindowBounds } from '../../model/records.ts';
import { printable } from '../../terminal/index.ts';
import { type OutputFormat, paneFormatter } from '../format/index.ts';

export type Queue = 'results' | 'late' | 'rejected';

type Stray = RejectedRecord & Partial<LateRecord>;

/** From the start of the first window that it concerns to the end of the last. */
function spanOf({ window, windows = [] }: Stray): WindowBounds {
  return window ?? { start: windows[0]?.start ?? null, end: windows.at(-1)?.end ?? null };
}

/** A reason is too long for a table's cell, and too useful to cut. */
function asLines(record: Stray): string {
  const { start, end } = spanOf(record);
  const key = 'key' in record ? [`key    ${JSON.stringify(record.key)}`] : [];
  const window = start === null ? [] : [`window ${start} – ${end}`];
  const details = [`event  ${spelledJson(record.event)}`, ...key, ...window];
  return `${[record.reason, ...details].map(printable).join('\n  ')}\n`;
}

/** Makes a function from a queue's records, as JSON, to the next text to print. */
export async function recordFormatter(
  queue: Queue,
  format: OutputFormat = process.stdout.isTTY ? 'table' : 'json',
): Promise<(bodies: readonly string[]) => string> {
  if (queue === 'results' || format === 'json' || format === 'jsonl')
    return paneFormatter(format, { timing: true });
  if (format === 'table')
    return (bodies) => bodies.map((body) => asLines(parseSpelled(body) as Stray)).join('');
  const toCsv = await paneFormatter('csv');
  const asRow = (body: string): string => {
    const record = parseSpelled(body) as Stray;
    const { id, key, reason, event = '' } = record;
    return JSON.stringify({
      key,
      window: spanOf(record),
      value: { id, reason, event: typeof event === 'string' ? event : spelledJson(event) },
    } satisfies Partial<Pane>);
  };
  return (bodies) => toCsv(bodies.map(asRow));
}
