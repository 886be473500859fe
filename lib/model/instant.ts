// Instants are whole Unix milliseconds. The three below lie outside what a Date can hold, so no
// event reaches them, and unlike the infinities they survive JSON.

/** The watermark before anything is known, and the start of the global window. */
export const START_OF_TIME = -9e15;

/** The watermark of an ended stream, and the end of the global window. */
export const END_OF_TIME = 9e15;

/** The due time of a timer that is not set. */
export const NEVER = Number.MAX_SAFE_INTEGER;

const DAY_MS = 86_400_000;

const padded = (length: number, count: number): string[] =>
  Array.from({ length: count }, (_, n) => String(n).padStart(length, '0'));
const [TWO_DIGITS, THREE_DIGITS] = [padded(2, 60), padded(3, 1000)];

/** The last day that was written, up to its `T`. Only that part needs a Date, which is slow. */
const lastDay = { start: Number.NaN, text: '' };

/** The ISO form of an instant, or null at either end of time. */
export function isoOrNull(instant: number): string | null {
  if (instant <= START_OF_TIME || instant >= END_OF_TIME) return null;
  const whole = Math.trunc(instant);
  const start = floorTo(whole, DAY_MS);
  if (start !== lastDay.start) {
    lastDay.text = new Date(start).toISOString().slice(0, -'00:00:00.000Z'.length);
    lastDay.start = start;
  }
  const ms = (whole - start) | 0;
  const seconds = (ms / 1000) | 0;
  const minutes = (seconds / 60) | 0;
  const time = `${TWO_DIGITS[(minutes / 60) | 0]}:${TWO_DIGITS[minutes % 60]}:${TWO_DIGITS[seconds % 60]}`;
  return `${lastDay.text}${time}.${THREE_DIGITS[ms % 1000]}Z`;
}

/** The same as `String(instant)`, which is slow for a number past 2^31. */
export function digitsOf(instant: number): string {
  if (instant < 1e6 || !Number.isSafeInteger(instant)) return String(instant);
  const millions = Math.floor(instant / 1e6);
  const rest = (instant - millions * 1e6) | 0;
  return `${millions}${THREE_DIGITS[(rest / 1000) | 0]}${THREE_DIGITS[rest % 1000]}`;
}

/** The greatest `offset + n * period` that is at most `instant`, before 1970 as after. */
export function floorTo(instant: number, period: number, offset = 0): number {
  return Math.floor((instant - offset) / period) * period + offset;
}
