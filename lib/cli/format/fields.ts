import type { Pane, Withdrawal } from '../../model/records.ts';

/** What the results queue holds. */
export type Printed = Pane | Withdrawal;

export function timingOf({ pane, withdrawn }: Printed): string {
  return withdrawn ? 'withdrawn' : pane.timing;
}

/** A pane's value as columns: a record's fields by name, and anything else as `value`. A withdrawal has none. */
export function valueFields(
  { value, withdrawn }: Printed,
  taken: readonly string[],
): [name: string, value: unknown][] {
  if (withdrawn) return [];
  const isRecord = typeof value === 'object' && value !== null && !Array.isArray(value);
  const fields = isRecord ? Object.entries(value) : [];
  if (fields.length === 0) return [['value', value]];
  const isTaken = (name: string): boolean => taken.includes(name) || name.startsWith('value.');
  return fields.map(([name, field]) => [isTaken(name) ? `value.${name}` : name, field]);
}
