import assert from 'node:assert';
import { QUOTAS } from '../lib/aws/calls.ts';

const PAGE_BYTES = 1024 * 1024;

/** A row's size as DynamoDB counts it, with its attributes' names. */
export function rowBytes({ pk, sk, data, tag, expires }) {
  return (
    2 + pk.length + 2 + sk.length + 3 + 4 + data.length + (tag ? 3 + tag.length : 0) + (expires ? 13 : 0)
  );
}

/** The table's side of AwsCalls, in memory. contract.test.ts holds it to what the SDK does on the emulator. */
export class Table {
  partitions = new Map();

  get({ pk, sk }) {
    return this.partitions.get(pk)?.get(sk);
  }

  *rows() {
    for (const partition of this.partitions.values()) yield* partition.values();
  }

  write(write) {
    const { pk, sk, data, tag, expires } = write;
    if (data === undefined) {
      this.partitions.get(pk)?.delete(sk);
      return;
    }
    assert(rowBytes(write) <= QUOTAS.rowBytes, 'a row is over 400 KB');
    if (!this.partitions.has(pk)) this.partitions.set(pk, new Map());
    this.partitions.get(pk).set(sk, { pk, sk, data, tag, expires });
  }

  getRows(keys) {
    requireBatch(keys, QUOTAS.rowsPerGet);
    return { rows: keys.flatMap((key) => this.get(key) ?? []), unprocessed: [] };
  }

  queryRows({ pk, from, to, limit = Infinity }, after) {
    assert(from <= to, 'the bounds of a query are the wrong way round');
    const inRange = [...(this.partitions.get(pk)?.values() ?? [])]
      .filter(({ sk }) => sk >= from && sk <= to && (after === undefined || sk > after))
      .sort((a, b) => (a.sk < b.sk ? -1 : 1));
    const rows = [];
    let bytes = 0;
    for (const row of inRange) {
      rows.push(row);
      bytes += rowBytes(row);
      if (rows.length === limit || bytes >= PAGE_BYTES) return { rows, last: row.sk };
    }
    return { rows, last: undefined };
  }

  swapRow(row, expected) {
    const stored = this.get(row);
    const allowed =
      stored === undefined ? expected === null : stored.tag === expected || stored.tag === row.tag;
    if (allowed) this.write(row);
    return allowed;
  }

  writeRows(writes) {
    requireBatch(writes, QUOTAS.rowsPerWrite);
    for (const write of writes) this.write(write);
    return [];
  }

  /** DynamoDB's TTL, which may take any row that has expired, or leave it. */
  reclaim(nowMs, takes = () => true) {
    for (const row of [...this.rows()]) {
      if (row.expires * 1000 < nowMs && takes(row)) this.write({ pk: row.pk, sk: row.sk });
    }
  }
}

function requireBatch(keys, most) {
  assert(keys.length > 0 && keys.length <= most, `a batch has ${keys.length} rows`);
  assert(new Set(keys.map(({ pk, sk }) => `${pk} ${sk}`)).size === keys.length, 'a batch names a row twice');
}
