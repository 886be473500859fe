// Times given as a count since 1970.

import { Rejection } from '../errors.ts';

export type TimeUnit = 's' | 'ms' | 'us' | 'ns';

const NANOS = { s: 1_000_000_000n, ms: 1_000_000n, us: 1000n, ns: 1n } as const;

export const UNIT_FIX = `Set timeUnit (--time-unit for a file) to 's', 'ms', 'us' or 'ns'`;

/** The unit in which a count is a likely date. Small counts, as tests use, are milliseconds. */
export function unitBySize(count: number): TimeUnit {
  const size = Math.abs(count);
  if (size >= 1e11) return size < 1e14 ? 'ms' : size < 1e17 ? 'us' : 'ns';
  if (size < 1e8) return 'ms';
  if (count > 0 && size < 1e10) return 's';
  throw new Rejection(`the time ${count} could be in seconds or in milliseconds. ${UNIT_FIX}`);
}

/**
 * Whole milliseconds, floored. 1700000000.123 is stored as a little less, so plain flooring would lose
 * a millisecond: take the nearest one, and step back only if that is truly past the count.
 */
export function countToMs(count: number, unit: TimeUnit): number {
  if (unit === 'ms') return Math.floor(count) + 0;
  if (unit === 's') {
    const nearest = Math.round(count * 1000);
    return nearest / 1000 <= count ? nearest + 0 : nearest - 1;
  }
  const perMs = unit === 'us' ? 1e3 : 1e6;
  const nearest = Math.round(count / perMs);
  return nearest * perMs <= count ? nearest + 0 : nearest - 1;
}

/** The same for digits that a number may not hold. `whole` may have a sign. */
export function digitsToMs(whole: string, fraction: string, unit: TimeUnit): number {
  const scaled = BigInt(whole + fraction) * NANOS[unit];
  const divisor = NANOS.ms * 10n ** BigInt(fraction.length);
  return Number(scaled / divisor - (scaled % divisor < 0n ? 1n : 0n));
}
