import { DAY, MINUTE } from '../duration.ts';
import { dayNumber, daysInMonth } from './civil.ts';
import type { Zone } from './zone.ts';

const [SPACE, PLUS, MINUS, POINT, ZERO, COLON, LETTER_T, LETTER_Z] = [32, 43, 45, 46, 48, 58, 84, 90];

/** It fails every range check, and unlike NaN keeps the arithmetic in integers. */
const NO_DIGITS = 10_000;

/** Two digits as a number. */
function pairAt(text: string, at: number): number {
  const tens = text.charCodeAt(at) - ZERO;
  const ones = text.charCodeAt(at + 1) - ZERO;
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : NO_DIGITS;
}

/** Most times are of the same day as the one before. */
const lastDate = { year: 0, month: 0, day: 0, ms: Number.NaN };

/** The start of the date that opens the text, or NaN if there is no such date. */
function dateOf(text: string): number {
  const year = pairAt(text, 0) * 100 + pairAt(text, 2);
  const month = pairAt(text, 5);
  const day = pairAt(text, 8);
  if (day !== lastDate.day || month !== lastDate.month || year !== lastDate.year) {
    const exists = year > 0 && year < NO_DIGITS && day > 0 && day <= daysInMonth(year, month);
    lastDate.year = year;
    lastDate.month = month;
    lastDate.day = day;
    lastDate.ms = exists ? dayNumber(year, month, day) * DAY : Number.NaN;
  }
  return lastDate.ms;
}

/**
 * The quick way through `2026-03-01T12:00:00`, with or without a fraction and a `Z` or `+01:00`.
 * It allocates nothing. NaN leaves the text to the full parser, which also explains what is wrong.
 */
export function plainIsoToMs(text: string, zone: Zone): number {
  const { length } = text;
  if (length < 19 || text.charCodeAt(4) !== MINUS || text.charCodeAt(7) !== MINUS) return Number.NaN;
  const between = text.charCodeAt(10);
  if (between !== LETTER_T && between !== SPACE) return Number.NaN;
  if (text.charCodeAt(13) !== COLON || text.charCodeAt(16) !== COLON) return Number.NaN;
  const date = dateOf(text);
  const hour = pairAt(text, 11);
  const minute = pairAt(text, 14);
  const second = pairAt(text, 17);
  if (Number.isNaN(date) || hour >= 24 || minute >= 60 || second >= 60) return Number.NaN;

  let wall = date + ((hour * 60 + minute) * 60 + second) * 1000;
  let at = 19;
  if (length > 20 && text.charCodeAt(at) === POINT) {
    for (at = 20; at < length; at++) {
      const digit = text.charCodeAt(at) - ZERO;
      if (digit < 0 || digit > 9) break;
      if (at < 23) wall += digit * (at === 20 ? 100 : at === 21 ? 10 : 1);
    }
    if (at === 20) return Number.NaN;
  }

  if (at === length) return zone.instantOf(wall);
  const mark = text.charCodeAt(at);
  if (at + 1 === length && mark === LETTER_Z) return wall;
  if (at + 6 !== length || text[at + 3] !== ':' || (mark !== PLUS && mark !== MINUS)) return Number.NaN;
  const hours = pairAt(text, at + 1);
  const minutes = pairAt(text, at + 4);
  if (!(hours < 24 && minutes < 60)) return Number.NaN;
  return wall - (hours * 60 + minutes) * (mark === PLUS ? MINUTE : -MINUTE);
}
