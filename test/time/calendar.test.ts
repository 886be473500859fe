import { Temporal } from 'temporal-polyfill';
import { expect, test } from 'vitest';
import { calendarPeriods, requireTimeZone } from '../../lib/model/time/calendar.ts';

const HOUR = 3_600_000;

const bounds = (unit, zone, time) =>
  Object.values(calendarPeriods(unit, zone)(Date.parse(time))).map((ms) =>
    new Date(ms).toISOString().slice(0, 16),
  );

function byTemporal(unit, zone, time) {
  const date = Temporal.Instant.fromEpochMilliseconds(time).toZonedDateTimeISO(zone).toPlainDate();
  const back = { day: 1, week: date.dayOfWeek, month: date.day, year: date.dayOfYear }[unit] - 1;
  const first = date.subtract({ days: back });
  const [start, end] = [first, first.add({ [`${unit}s`]: 1 })].map((day) => day.toZonedDateTime(zone));
  return { start: start.epochMilliseconds, end: end.epochMilliseconds };
}

test.each([
  ['Europe/Berlin', '2026-03-29'],
  ['America/New_York', '2026-11-01'],
  ['America/Sao_Paulo', '2018-11-04'],
  ['America/Sao_Paulo', '2019-02-17'],
  ['America/Havana', '2026-11-01'],
  ['Australia/Lord_Howe', '2026-04-05'],
  ['Asia/Kathmandu', '1986-01-01'],
  ['Africa/Monrovia', '1969-12-31'],
  ['UTC', '2024-02-29'],
])('agrees with Temporal in %s around %s', (zone, day) => {
  for (const unit of ['day', 'week', 'month', 'year']) {
    const periodOf = calendarPeriods(unit, zone);
    for (let step = 0; step < 31; step++) {
      const time = Date.parse(day) + (((step * 12) % 31) - 15) * 2 * HOUR;
      const expected = byTemporal(unit, zone, time);
      expect([time, expected.start, expected.end - 1].map(periodOf)).toEqual([expected, expected, expected]);
    }
  }
});

test.each([
  ['week', [1, 2, 6, 7]],
  ['month', [1, 15, 29, 30, 31]],
  ['quarter', [1, 15, 31]],
])('a %s starts on its startDay, or on the last day of a shorter month', (unit, startDays) => {
  const zone = 'America/Los_Angeles';
  const from = Temporal.PlainDate.from('2023-11-20');
  const days = Array.from({ length: 480 }, (_, nth) => from.add({ days: nth }));
  for (const startDay of startDays) {
    const starts = days
      .filter(({ dayOfWeek, day, month, daysInMonth }) =>
        unit === 'week'
          ? dayOfWeek === startDay
          : day === Math.min(startDay, daysInMonth) && (unit === 'month' || month % 3 === 1),
      )
      .map((day) => day.toZonedDateTime(zone).epochMilliseconds);
    expect(starts.length).toBeGreaterThan(4);
    starts.slice(1).forEach((end, nth) => {
      const start = starts[nth];
      for (const time of [start, Math.floor((start + end) / 2), end - 1])
        expect(calendarPeriods(unit, zone, startDay)(time)).toEqual({ start, end });
    });
  }
});

test('a skipped day leaves no gap', () => {
  expect(bounds('day', 'Pacific/Apia', '2011-12-30T09:59Z')).toEqual([
    '2011-12-29T10:00',
    '2011-12-30T10:00',
  ]);
  expect(bounds('day', 'Pacific/Apia', '2011-12-30T10:00Z')).toEqual([
    '2011-12-30T10:00',
    '2011-12-31T10:00',
  ]);
});

test('clocks that go back across midnight do not reopen yesterday', () => {
  expect(bounds('day', 'America/St_Johns', '2006-10-29T03:00Z')).toEqual([
    '2006-10-29T02:30',
    '2006-10-30T03:30',
  ]);
});

test.each(['Berlin', '+01:00', '', 1, undefined])('refuses the zone %j', (zone) => {
  expect(() => requireTimeZone('timeZone', zone)).toThrow(/timeZone: .* Give an IANA name/);
});

test.each(['BST', 'ast', 'IST', 'PST'])('refuses %s, which Intl would take', (zone) => {
  expect(() => requireTimeZone('timeZone', zone)).toThrow(/abbreviation.* Give an IANA name/);
});

test.each([
  ['GMT', '2026-01-15T00:00'],
  ['CET', '2026-01-14T23:00'],
  ['est', '2026-01-15T05:00'],
])('%s is an IANA name', (zone, start) => expect(bounds('day', zone, '2026-01-15T12:00Z')[0]).toBe(start));
