import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Rejection } from '../../lib/model/errors.ts';
import { timeParser } from '../../lib/model/time/timestamp.ts';

const iso = (value, format = {}) => new Date(timeParser(format)(value)).toISOString();

describe('times as people write them', () => {
  test.each([
    '2026-03-01T14:05:00Z',
    '2026-03-01t14:05:00z',
    '2026-03-01T14:05:00',
    '2026-03-01 14:05',
    ' 2026-03-01  14:05:00 ',
    '2026-03-01T14:05:00.000999999Z',
    '2026-03-01 14:05:00,000',
    '2026-03-01T19:35:00+05:30',
    '2026-03-01T09:05:00-0500',
    '2026-03-01 15:05:00+01',
    '2026-03-01 14:05:00 UTC',
    '2026-03-01 15:05:00 +0100 CET',
    '2026-03-01T15:05:00+01:00[Europe/Berlin]',
    '2026-03-01 15:05:00 Europe/Berlin',
    '2026-03-01 09:05:00.000 America/New_York',
    '2026-03-01 9:05 AM America/New_York',
    '20260301T140500Z',
    '20260301140500',
    20260301140500,
    '2026/03/01 14:05:00',
    '2026/3/1 2:05 PM',
    '1 March 2026 14:05',
    'Mar 1, 2026 @ 14:05:00.000',
    '01-MAR-2026 14:05:00',
    'March 1st, 2026 at 2:05\u202fp.m.',
    'Mar 1, 2026, 2:05:00 PM',
    'Sunday, March 1, 2026 2:05 PM',
    'Sun, 01 Mar 2026 14:05:00 GMT',
    'Sun, 1 Mar 26 09:05 EST',
    'Sun, 01 Mar 2026 06:05:00 -0800 (PST)',
    'Sun Mar 01 2026 15:05:00 GMT+0100 (Central European Standard Time)',
    'Sun Mar  1 14:05:00 2026',
    'Sun Mar 01 14:05:00 +0000 2026',
    '01/Mar/2026:07:05:00 -0700',
    '[01/Mar/2026:14:05:00 +0000]',
    1772373900,
    '1772373900',
    1772373900000,
    '1772373900000000',
    1772373900000000000,
    '1772373900000999999',
    1772373900000999999n,
    '1.7723739e9',
    new Date(1772373900000),
  ])('%s', (value) => expect(iso(value)).toBe('2026-03-01T14:05:00.000Z'));

  test.each([
    ['2026-03-01', {}, '2026-03-01T00:00:00.000Z'],
    ['20260301', {}, '2026-03-01T00:00:00.000Z'],
    ['20260301', { timeUnit: 'ms' }, '1970-01-01T05:37:40.301Z'],
    ['0026-03-01T00:00:00Z', {}, '0026-03-01T00:00:00.000Z'],
    ['2026-03-01T24:00:00Z', {}, '2026-03-02T00:00:00.000Z'],
    ['2016-12-31T23:59:60Z', {}, '2016-12-31T23:59:59.999Z'],
    ['2026-03-01 12:30 AM', {}, '2026-03-01T00:30:00.000Z'],
    ['01/02/2026', { dateOrder: 'dmy' }, '2026-02-01T00:00:00.000Z'],
    ['1/2/26', { dateOrder: 'mdy' }, '2026-01-02T00:00:00.000Z'],
    ['01/Mar/26:14:05:00', { dateOrder: 'dmy' }, '2026-03-01T14:05:00.000Z'],
    ['13.02.2026', {}, '2026-02-13T00:00:00.000Z'],
    ['2/13/2026', {}, '2026-02-13T00:00:00.000Z'],
    ['2026-07-01 12:00:00', { timeZone: 'Europe/Berlin' }, '2026-07-01T10:00:00.000Z'],
    ['2026-07-01 12:00:00Z', { timeZone: 'Europe/Berlin' }, '2026-07-01T12:00:00.000Z'],
    ['2026-10-25 02:30:00', { timeZone: 'Europe/Berlin' }, '2026-10-25T00:30:00.000Z'],
    ['2026-03-01 12:00 CST', {}, '2026-03-01T18:00:00.000Z'],
    ['2026-03-01 12:00 CST', { timeZone: 'America/New_York' }, '2026-03-01T18:00:00.000Z'],
    ['2026-03-01 12:00 CST', { timeZone: 'Asia/Shanghai' }, '2026-03-01T04:00:00.000Z'],
    ['Sun Mar  1 12:00:00 PST 2026', { timeZone: 'Asia/Manila' }, '2026-03-01T04:00:00.000Z'],
    ['2026-03-01 12:00 PST', { timeZone: 'Asia/Shanghai' }, '2026-03-01T20:00:00.000Z'],
    ['2026-03-01 12:00 IST', { timeZone: 'Asia/Kolkata' }, '2026-03-01T06:30:00.000Z'],
    ['2026-07-01 12:00 BST', { timeZone: 'Europe/London' }, '2026-07-01T11:00:00.000Z'],
    ['2018-11-04', { timeZone: 'America/Sao_Paulo' }, '2018-11-04T03:00:00.000Z'],
    [-15, {}, '1969-12-31T23:59:59.985Z'],
    ['-0.0005', { timeUnit: 's' }, '1969-12-31T23:59:59.999Z'],
    [1700000000, { timeUnit: 'ms' }, '1970-01-20T16:13:20.000Z'],
  ])('%s with %j', (value, format, expected) => expect(iso(value, format)).toBe(expected));

  test.each([
    ['01/02/2026', {}, /dateOrder.*--date-order/],
    ['Mar  1 12:00:00', {}, /has no year/],
    ['Mar  1 12:00:00', { dateOrder: 'mdy' }, /has no year/],
    ['Thu Mar  1 12:00:00.250 UTC', {}, /has no year/],
    ['1 Mar 12:00:00', { dateOrder: 'dmy' }, /has no year/],
    ['March 1, 9:05 PM', {}, /has no year/],
    ['26-03-01', {}, /two-digit year/],
    ['02/13/2026', { dateOrder: 'dmy' }, /does not exist when dateOrder is 'dmy'/],
    ['2026-02-29T00:00:00Z', {}, /date that does not exist/],
    ['31 April 2026', {}, /date that does not exist/],
    ['20260230', {}, /date that does not exist/],
    ['2026-03-01T24:00:01Z', {}, /time of day/],
    ['2026-03-01T12:00:60Z', {}, /time of day/],
    ['2026-03-01 13:00 PM', {}, /time of day/],
    ['2026-03-01T12:00:00+25:00', {}, /offset/],
    ['2026-03-01 12:00 IST', {}, /ambiguous zone/],
    ['Mon, 01 Mar 2026 14:05:00 GMT', {}, /weekday/],
    ['2026-03-29 02:30:00', { timeZone: 'Europe/Berlin' }, /clocks skipped/],
    [5e10, {}, /timeUnit/],
    [-2e9, {}, /timeUnit/],
    ['202603011405', {}, /timeUnit/],
    [46082.5, {}, /spreadsheet/],
    [1772373900000, { timeUnit: 's' }, /outside the years.*timeUnit 's'/],
    ...['', 'soon', '0x10', null, true, {}, Number.NaN, new Date(Number.NaN)].map((v) => [
      v,
      {},
      /not a time/,
    ]),
  ])('rejects %s with %j', (value, format, reason) => {
    expect(() => iso(value, format)).toThrow(Rejection);
    expect(() => iso(value, format)).toThrow(reason);
  });

  test('every spelling of an instant keeps its millisecond', () => {
    const parse = timeParser({});
    fc.assert(
      fc.property(fc.integer({ min: 1e11, max: 9e12 }), (ms) => {
        const text = new Date(ms).toISOString();
        const forms = [
          text,
          text.replaceAll('-', '/'),
          ms / 1000,
          (ms / 1000).toFixed(3),
          ms * 1e6,
          `${ms}999999`,
        ];
        expect(forms.map(parse)).toEqual(forms.map(() => ms));
      }),
      { seed: 1, numRuns: 2000 },
    );
  });
});
