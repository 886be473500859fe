import assert from 'node:assert';
import { QUOTAS, type Range, type Row, type RowKey, type RowWrite } from '../lib/aws/calls.ts';

const PAGE_BYTES = 1024 * 1024;

/** A row's size as DynamoDB counts it, with its attributes' names. */
export function rowBytes({ pk, sk, data, tag, expires }: Row): number {
  return (
    2 + pk.length + 2 + sk.length + 3 + 4 + data.length + (tag ? 3 + tag.length : 0) + (expires ? 13 : 0)
  );
}

/** The table's side of AwsCalls, in memory. A contract test holds it to what the SDK does on the emulator. */
export class Table {
  readonly partitions = new Map<string, Map<string, Row>>();

  get({ pk, sk }: RowKey): Row | undefined {
    return this.partitions.get(pk)?.get(sk);
  }

  *rows(): Generator<Row> {
    for (const partition of this.partitions.values()) yield* partition.values();
  }

  write(write: RowWrite): void {
    const { pk, sk, data, tag, expires }: RowKey & Partial<Row> = write;
    if (data === undefined) {
      this.partitions.get(pk)?.delete(sk);
      return;
    }
    const row = { pk, sk, data, tag, expires };
    assert(rowBytes(row) <= QUOTAS.rowBytes, 'a row is over 400 KB');
    if (!this.partitions.has(pk)) this.partitions.set(pk, new Map());
    this.partitions.get(pk)?.set(sk, row);
  }

  getRows(keys: readonly RowKey[]): { rows: Row[]; unprocessed: RowKey[] } {
    requireOneCall(keys, QUOTAS.rowsPerGet);
    return { rows: keys.flatMap((key) => this.get(key) ?? []), unprocessed: [] };
  }

  queryRows(
    { pk, from, to, limit = Infinity }: Range,
    after: string | undefined,
  ): { rows: Row[]; last: string | undefined } {
    assert(from <= to, 'the bounds of a query are the wrong way round');
    const inRange = [...(this.partitions.get(pk)?.values() ?? [])]
      .filter(({ sk }) => sk >= from && sk <= to && (after === undefined || sk > after))
      .sort((a, b) => (a.sk < b.sk ? -1 : 1));
    const rows: Row[] = [];
    let bytes = 0;
    for (const row of inRange) {
      rows.push(row);
      bytes += rowBytes(row);
      if (rows.length === limit || bytes >= PAGE_BYTES) return { rows, last: row.sk };
    }
    return { rows, last: undefined };
  }

  swapRow(row: Row, expected: string | null): boolean {
    const stored = this.get(row);
    const allowed =
      stored === undefined ? expected === null : stored.tag === expected || stored.tag === row.tag;
    if (allowed) this.write(row);
    return allowed;
  }

  writeRows(writes: readonly RowWrite[]): RowWrite[] {
    requireOneCall(writes, QUOTAS.rowsPerWrite);
    for (const write of writes) this.write(write);
    return [];
  }

  /** DynamoDB's TTL, which may take any row that has expired, or leave it. */
  reclaim(nowMs: number, takes: (row: Row) => boolean = () => true): void {
    for (const row of [...this.rows()]) {
      if ((row.expires ?? Infinity) * 1000 < nowMs && takes(row)) this.write({ pk: row.pk, sk: row.sk });
    }
  }
}

function requireOneCall(keys: readonly RowKey[], most: number): void {
  assert(keys.length > 0 && keys.length <= most, `a call has ${keys.length} rows`);
  assert(new Set(keys.map(({ pk, sk }) => `${pk} ${sk}`)).size === keys.length, 'a call names a row twice');
}
