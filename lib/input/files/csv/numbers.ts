export type DecimalMark = '.' | ',';

/**
 * Whole digits, in groups of three or not, then a fraction and an exponent. A leading zero marks a code,
 * unless a fraction follows: 05.50 is an amount.
 */
function numberPattern(decimal: string, group: string): RegExp {
  const whole = String.raw`0|[1-9]\d*|[1-9]\d{0,2}([${group}'’ \xa0\u202f\u2009])\d{3}(?:\1\d{3})*`;
  return new RegExp(
    String.raw`^[-+−]?(?:(?:${whole})(?:[${decimal}]\d+)?|(?:0\d+)?[${decimal}]\d+)(?:[eE][-+]?\d+)?$`,
  );
}

const PATTERNS = { '.': numberPattern('.', ','), ',': numberPattern(',', '.') };
const NOT_OF_THE_NUMBER = { '.': /[^-\d.eE]/g, ',': /[^-\d,eE]/g };

const SHORT_INTEGER = /^(?:0|-?[1-9]\d{0,14})$/;
const SHORT_FRACTION = /^-?\d{1,15}\.\d+$/;
const PHONE_OR_IP = /^\+\d[\d ]{7,}$|^(?:(?:[01]?\d?\d|2[0-4]\d|25[0-5])(?:\.|$)){4}$/;

/** Whether a cell is digits that a number would spoil: 007, +4915112345678, or too many of them. */
export function isCode(cell: string): boolean {
  if (/^\d+$/.test(cell)) return (cell[0] === '0' && cell.length > 1) || !Number.isSafeInteger(Number(cell));
  return PHONE_OR_IP.test(cell);
}

/** The commonest cell, up to 15 digits with no leading zero, read without a pattern. Undefined for any other. */
export function plainInteger(cell: string): number | undefined {
  const { length } = cell;
  if (length === 0 || length > 15 || (length > 1 && cell[0] === '0')) return undefined;
  let number = 0;
  for (let at = 0; at < length; at++) {
    const digit = cell.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return undefined;
    number = number * 10 + digit;
  }
  return number;
}

/** The number that a cell is if its decimal mark is this one, or undefined. */
export function readNumber(cell: string, mark: DecimalMark): number | undefined {
  if (SHORT_INTEGER.test(cell) || (mark === '.' && SHORT_FRACTION.test(cell))) return Number(cell);
  if (!PATTERNS[mark].test(cell) || isCode(cell)) return undefined;
  const plain = cell.replace('−', '-').replace(NOT_OF_THE_NUMBER[mark], '').replace(',', '.');
  const number = Number(plain);
  const isSound = /[.eE]/.test(plain) ? Number.isFinite(number) : Number.isSafeInteger(number);
  return isSound ? number : undefined;
}

/** The decimal mark that a cell proves, by being a number under it and not under the other. */
export function markProvedBy(cell: string): DecimalMark | undefined {
  const byPoint = readNumber(cell, '.') !== undefined;
  if (byPoint === (readNumber(cell, ',') !== undefined)) return undefined;
  return byPoint ? '.' : ',';
}
