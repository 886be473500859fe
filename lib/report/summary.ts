import type { Account } from '../engine/account.ts';
import { counted } from '../terminal/index.ts';

const figure = (count: number): string => count.toLocaleString('en-US');

/** Whether any event was skipped for a reason that no line of its own has told. */
export function hasSkipped({ filtered, betweenWindows, repeated, late }: Account): boolean {
  return filtered + betweenWindows + repeated + late > 0;
}

/** As in `7 counted, 3 filtered, 2 repeats skipped (1 differed from its first copy), 1 rejected`. */
export function fatesOf(account: Account): string {
  const { filtered, betweenWindows, repeated, differing, late, rejected } = account;
  const unlike = differing === 0 ? '' : ` (${figure(differing)} differed from the first copy)`;
  const others: [count: number, text: string][] = [
    [filtered, `${figure(filtered)} filtered`],
    [betweenWindows, `${figure(betweenWindows)} in no window`],
    [repeated, `${counted(repeated, 'repeat')} skipped${unlike}`],
    [late, `${figure(late)} late`],
    [rejected, `${figure(rejected)} rejected`],
  ];
  const shown = others.filter(([count]) => count > 0).map(([, text]) => text);
  return [`${figure(account.counted)} counted`, ...shown].join(', ');
}

export function emptyWrappersWarning(count: number): string | undefined {
  return count === 0 ? undefined : `unwrap gave no events for ${counted(count, 'row')}.`;
}
