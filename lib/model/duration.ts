import { ConfigError, show } from './errors.ts';

/** Milliseconds, or a number with a unit: `'250ms'`, `'30s'`, `'5m'`, `'1h'`, `'7d'`, or in words, `'5 minutes'`. */
export type Duration = number | string;

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS = { d: DAY, h: HOUR, m: MINUTE, s: SECOND, ms: 1 } as const;

/** Keeps every window bound, with its lateness, inside what a `Date` can hold. */
const LONGEST_MS = 1000 * 365 * DAY;

/** The ways to write each unit. A capital M is none, since it means months as often as minutes. */
const SPELLINGS: readonly (readonly [RegExp, number])[] = [
  [/^(?:ms|msecs?|millis|milliseconds?)$/i, 1],
  [/^(?:s|secs?|seconds?)$/i, SECOND],
  [/^m$/, MINUTE],
  [/^(?:mins?|minutes?)$/i, MINUTE],
  [/^(?:h|hrs?|hours?)$/i, HOUR],
  [/^(?:d|days?)$/i, DAY],
];

const COUNT_AND_UNIT = /^(-?\d+(?:\.\d+)?) ?([a-z]*)$/i;

/** NaN unless the text is one number and one unit. */
function textMs(text: string): number {
  const [, count, unit = ''] = COUNT_AND_UNIT.exec(text) ?? [];
  return Number(count) * (SPELLINGS.find(([spelling]) => spelling.test(unit))?.[1] ?? Number.NaN);
}

/** Says what is wrong with a text that is no duration and how to write it, if its meaning can be told. */
function adviceOn(text: string): string | undefined {
  const [, count, unit = ''] = COUNT_AND_UNIT.exec(text) ?? [];
  if (count !== undefined && unit === '') return `It has no unit. Write '${count}s' for seconds`;
  if (unit === 'M') return `M could be minutes or months. Write '${count}m' for minutes`;
  const weeks = /^(?:w|wks?|weeks?)$/i.test(unit) ? count : /^P(\d+)W$/.exec(text)?.[1];
  if (weeks !== undefined) {
    const days = showDuration(Math.round(Number(weeks) * 7 * DAY));
    return `There is no unit for weeks. Write '${days}', or for windows calendar('week')`;
  }
  if (/^(?:mos?|months?|quarters?|y|yrs?|years?)$/i.test(unit) || /^P[^T]*[YM]/.test(text))
    return "Months and years differ in length. Count the days, or for windows use calendar('month') or calendar('year')";
  const isIso = /^P[\dT]/.test(text);
  const terms = isIso ? text.replace(/[PT]/g, '').toLowerCase() : text.trim();
  const ms = terms.split(/(?<=[a-z]),? ?(?:and )?(?=\d)/i).reduce((total, term) => total + textMs(term), 0);
  if (!Number.isInteger(ms) || text.startsWith('-')) return undefined;
  return `${isIso ? 'ISO 8601 is not read' : 'It must be one number and one unit'}. Write '${showDuration(ms)}'`;
}

/** Reads a duration of either sign. `where` names the option as the user typed it. */
export function signedMs(where: string, duration: Duration): number {
  const exact = typeof duration === 'string' ? textMs(duration) : duration;
  if (typeof exact !== 'number' || !(Math.abs(exact) <= LONGEST_MS)) {
    const isTooLong = typeof exact === 'number' && !Number.isNaN(exact);
    const advice = isTooLong
      ? 'The longest is 1,000 years'
      : typeof duration === 'string' && adviceOn(duration);
    throw new ConfigError(
      `${where}: ${show(duration)} is not a duration. ${advice ? `${advice}. ` : ''}` +
        `A duration is a number of milliseconds, or a string such as '250ms', '30s', '5m', '1h' or '7d'.`,
    );
  }
  const ms = Math.round(exact);
  if (Math.abs(exact - ms) > 1e-6) {
    throw new ConfigError(`${where}: ${show(duration)} is not a whole number of milliseconds. Round it.`);
  }
  return ms + 0;
}

/** Reads a duration of zero or more. */
export function durationMs(where: string, duration: Duration): number {
  const ms = signedMs(where, duration);
  if (ms < 0) throw new ConfigError(`${where}: ${show(duration)} is negative. Give a duration of 0 or more.`);
  return ms;
}

/** Reads a duration of more than zero. */
export function positiveMs(where: string, duration: Duration): number {
  const ms = signedMs(where, duration);
  if (ms <= 0) {
    throw new ConfigError(`${where} must be greater than zero, such as '1m', but is ${show(duration)}.`);
  }
  return ms;
}

/** Writes a duration in the largest unit that divides it. */
export function showDuration(ms: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, each]) => ms !== 0 && ms % each === 0) ?? ['ms', 1];
  return `${ms / size}${unit}`;
}
