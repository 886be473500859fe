import { encodeValue } from '../stored-value.ts';

/** Numbers and bigints by size, and text by its code units. */
export function compare<Value extends number | bigint | string>(a: Value, b: Value): number {
  return a < b ? -1 : Number(a > b);
}

/**
 * Settles ties. Any total order would make merging commute. This one: numbers, strings, then the rest by
 * stored text.
 */
export function compareValues(a: unknown, b: unknown): number {
  return compareSortKeys(sortKeyOf(a), sortKeyOf(b));
}

export type SortKey = readonly [rank: number, key: number | string];

export function sortKeyOf(value: unknown): SortKey {
  if (typeof value === 'number') return [0, value];
  return typeof value === 'string' ? [1, value] : [2, JSON.stringify(encodeValue(value))];
}

export function compareSortKeys(a: SortKey, b: SortKey): number {
  return a[0] - b[0] || compare(a[1], b[1]);
}
