import { forEachConcurrently, inGroupsOf, untilDone } from './bulk.ts';
import { QUOTAS, type Range, type Row, type RowKey, type RowWrite } from './calls.ts';
import type { Runtime } from './runtime.ts';

/** Big rows go in smaller calls, to stay within 16 MB once they are in base64. */
const BYTES_PER_WRITE = 4 * 1024 * 1024;

const nameOf = ({ pk, sk }: RowKey): string => `${pk} ${sk}`;

/** The rows at these keys, in the same order, with undefined where there is none. */
export async function getRows(
  runtime: Runtime,
  keys: readonly RowKey[],
  consistent = true,
): Promise<(Row | undefined)[]> {
  const distinct = [...new Map(keys.map((key) => [nameOf(key), key])).values()];
  const found = new Map<string, Row>();
  await forEachConcurrently(inGroupsOf(QUOTAS.rowsPerGet, distinct), (group) =>
    untilDone(runtime, 'reading rows', group, async (left) => {
      const { rows, unprocessed } = await runtime.aws.getRows(left, consistent);
      for (const row of rows) found.set(nameOf(row), row);
      return unprocessed;
    }),
  );
  return keys.map((key) => found.get(nameOf(key)));
}

/** Puts and deletes rows with no condition. No key may come twice. */
export async function writeRows(runtime: Runtime, writes: readonly RowWrite[]): Promise<void> {
  const calls: RowWrite[][] = [];
  let call: RowWrite[] = [];
  let bytes = 0;
  for (const write of writes) {
    if (calls.length === 0 || call.length === QUOTAS.rowsPerWrite || bytes > BYTES_PER_WRITE) {
      call = [];
      bytes = 0;
      calls.push(call);
    }
    call.push(write);
    if ('data' in write) bytes += write.data.length;
  }
  await forEachConcurrently(calls, (group) =>
    untilDone(runtime, 'writing rows', group, (left) => runtime.aws.writeRows(left)),
  );
}

/** The rows of a range in order, a page at a time. A page may be empty. */
export async function* queryPages(runtime: Runtime, range: Range): AsyncGenerator<Row[]> {
  if (range.from > range.to) return;
  let after: string | undefined;
  do {
    const page = await runtime.aws.queryRows(range, after);
    yield page.rows;
    after = page.last;
  } while (after !== undefined);
}
