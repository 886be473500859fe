import { BLOCK_BYTES, ROW_OVERHEAD_BYTES } from '../../lib/cost/prices.ts';
import { rowBytes, Table } from '../../simulator/table.ts';

/** How many started blocks some bytes take. Nothing at all is billed as one. */
export const blocks = (bytes, size) => Math.max(1, Math.ceil(bytes / size));

const sizeOf = (row) => (row?.data === undefined ? 0 : rowBytes(row));
const sizeOfAll = (rows) => rows.reduce((total, row) => total + sizeOf(row), 0);

/** partial, head, chunk, note, timer, control, settled and so on. */
export function kindOf({ pk, sk }) {
  const kind = pk.split('#')[1];
  return kind !== 'key' ? kind : sk === 'head' ? 'head' : 'partial';
}

/** Running totals by name. A name that nothing was added to reads as 0. */
export class Meter {
  #totals = new Map();

  add(name, amount = 1) {
    this.#totals.set(name, this.get(name) + amount);
  }

  raise(name, amount) {
    this.#totals.set(name, Math.max(this.get(name), amount));
  }

  get(name) {
    return this.#totals.get(name) ?? 0;
  }

  /** The totals whose names start with a word, by the rest of their names. */
  under(word) {
    const found = [...this.#totals].filter(([name]) => name.startsWith(`${word} `));
    return Object.fromEntries(found.map(([name, total]) => [name.slice(word.length + 1), total]));
  }

  sum(word) {
    return Object.values(this.under(word)).reduce((a, b) => a + b, 0);
  }
}

/** A table that charges `account.meter` as DynamoDB would, under `write KIND` and `read KIND`. */
export class BilledTable extends Table {
  /** All that has been written or read, which the SDK has had to handle. */
  movedBytes = 0;

  constructor(account) {
    super();
    this.account = account;
  }

  /** Each row is rounded up by itself, and a miss costs as much as a small row. */
  getRows(keys, consistent) {
    for (const key of keys) this.#chargeRead(key, sizeOf(this.get(key)), consistent ? 1 : 0.5);
    return super.getRows(keys);
  }

  /** The page is rounded up as a whole. */
  queryRows(range, after) {
    const page = super.queryRows(range, after);
    this.#chargeRead(range, sizeOfAll(page.rows), 1);
    return page;
  }

  /** It costs the same if the condition fails. */
  swapRow(row, expected) {
    this.#chargeWrite(row);
    return super.swapRow(row, expected);
  }

  writeRows(writes) {
    for (const write of writes) this.#chargeWrite(write);
    return super.writeRows(writes);
  }

  #chargeRead(key, bytes, share) {
    this.movedBytes += bytes;
    this.account.meter.add(`read ${kindOf(key)}`, share * blocks(bytes, BLOCK_BYTES.read));
  }

  /** A put pays for the larger of the old row and the new, and a delete for the old. */
  #chargeWrite(write) {
    this.movedBytes += sizeOf(write);
    const bytes = Math.max(sizeOf(this.get(write)), sizeOf(write));
    this.account.meter.add(`write ${kindOf(write)}`, blocks(bytes, BLOCK_BYTES.write));
  }

  names() {
    return new Set(Array.from(this.rows(), ({ pk, sk }) => `${pk} ${sk}`));
  }

  /**
   * The size that the table would settle at, if rows went on being added as they have been in the `periodMs`
   * since it held just `before`. Each stays until it expires. There is at most one head for each address.
   */
  settledBytes(before, periodMs, now, addresses) {
    const heads = { rows: 0, bytes: 0 };
    let others = 0;
    for (const row of this.rows()) {
      const piles = row.expires !== undefined && !before.has(`${row.pk} ${row.sk}`);
      const copies = piles ? (row.expires * 1000 - now) / periodMs : 1;
      const bytes = copies * (rowBytes(row) + ROW_OVERHEAD_BYTES);
      if (kindOf(row) !== 'head') others += bytes;
      else Object.assign(heads, { rows: heads.rows + copies, bytes: heads.bytes + bytes });
    }
    return others + (heads.rows > addresses ? (heads.bytes * addresses) / heads.rows : heads.bytes);
  }
}
