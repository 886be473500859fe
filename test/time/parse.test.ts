import { ConfigError, parseTime } from 'mullion';
import { expect, test } from 'vitest';

test.each([
  ['2025-06-13T09:00:00+02:00', undefined, '2025-06-13T07:00:00Z'],
  ['2025-06-13 09:00:00', undefined, '2025-06-13T09:00:00Z'],
  ['2025-06-13 09:00:00', { timeZone: 'Europe/Berlin' }, '2025-06-13T07:00:00Z'],
  ['13.06.2025 09:00:00', undefined, '2025-06-13T09:00:00Z'],
  ['01/02/2026', { dateOrder: 'dmy' }, '2026-02-01T00:00:00Z'],
  ['01/02/2026', { dateOrder: 'mdy' }, '2026-01-02T00:00:00Z'],
  [1772366400, undefined, '2026-03-01T12:00:00Z'],
  [1772366400, { timeUnit: 'ms' }, '1970-01-21T12:19:26.400Z'],
])('parseTime(%j, %j) is %s', (time, format, expected) => {
  expect(parseTime(time, format)).toBe(Date.parse(expected));
});

test('a time that cannot be read, or a wrong option, is an error and never NaN', () => {
  expect(() => parseTime('01/02/2026')).toThrow('dateOrder');
  expect(() => parseTime('soon')).toThrow('"soon"');
  expect(() => parseTime(0, { timeZone: 'Berlin' })).toThrow(/^parseTime: timeZone/);
  expect(() => parseTime(0, { zone: 'UTC' })).toThrow(ConfigError);
});
