import { expect, test } from 'vitest';
import { paneCsv } from '../../lib/cli/format/csv.ts';
import { paneTable } from '../../lib/cli/format/table.ts';
import { Progress } from '../../lib/cli/progress.ts';

const window = { start: '2026-03-01T12:00:00.000Z', end: '2026-03-01T12:01:00.000Z' };
const pane = (key, value) => ({ id: 'p', key, window, pane: { index: 0, timing: 'on_time' }, value });

test('a table lines up wide characters, and shows control characters as text', () => {
  const table = paneTable({ timing: true });
  expect(table([pane('東京', { n: 5 }), pane('\x1b[2J', { n: 120 }), pane('1', { n: null })])).toBe(
    [
      'key        window (UTC)                    pane          n',
      '─────────  ──────────────────────────────  ─────────  ────',
      '東京       2026-03-01 12:00:00 – 12:01:00  0 on time     5',
      '\\u001b[2J  2026-03-01 12:00:00 – 12:01:00  0 on time   120',
      '"1"        2026-03-01 12:00:00 – 12:01:00  0 on time  null\n',
    ].join('\n'),
  );
  expect(table([pane(1, { n: 2 })])).toBe('1          2026-03-01 12:00:00 – 12:01:00  0 on time     2\n');
});

test.each([
  ['=1+1', "'=1+1"],
  ['@a', "'@a"],
  ['-5', "'-5"],
  [-5, '-5'],
  ['007', "'007"],
  ...[
    '1-2',
    'TRUE',
    '1.10',
    '3/4',
    '12:30',
    '50%',
    '$5',
    '(5)',
    'MARCH1',
    '1-Mar',
    '1E+5',
    '123456789012',
  ].map((text) => [text, `'${text}`]),
  ...['12', 'May', 'market1', '3rd', 'Zoë 😀'].map((text) => [text, text]),
  [true, 'true'],
  ['\x1b[2J\x9b', '\\u001b[2J\\u009b'],
  ['a\nb', '"a\nb"'],
  ['a;=1', '"a;=1"'],
  [{ a: 'b' }, '"{""a"":""b""}"'],
])('CSV writes the key %j as %s', (key, cell) => {
  expect(paneCsv()([pane(key, { key: 1, n: 2 })])).toBe(
    `key,start,end,value.key,n\n${cell},${window.start},${window.end},1,2\n`,
  );
});

test('CSV never drops a field that it has no column for', () => {
  const csv = paneCsv();
  csv([pane('a', { n: 1 })]);
  expect(() => csv([pane('a', { m: 1 })])).toThrow(/"m".*--format json/);
});

test.each([
  [true, '\rRead 2,000 rows (50%)\x1b[K\r\x1b[K'],
  [false, 'Read 2,000 rows (50%)\n'],
])('progress shows only once a read is long (terminal: %s)', (isTTY, expected) => {
  let [shown, now] = ['', 0];
  const progress = new Progress({ isTTY, write: (text) => (shown += text) }, () => now);
  progress.update(1000, 0.25);
  now = 6000;
  progress.update(2000, 0.5);
  progress.clear();
  expect(shown).toBe(expected);
});

test('a withdrawal is a row with no value, even ahead of the first pane', () => {
  const sent = { ...pane('a', { n: 1 }), id: 'p', pane: { index: 0, timing: 'on_time' } };
  const withdrawal = { id: 'w', key: 'a', window, pane: { index: 1, timing: 'late' }, withdrawn: true };
  const row = `a,${window.start},${window.end}`;
  const csv = paneCsv({ timing: true });
  expect([csv([withdrawal]), csv([sent]), csv([withdrawal])]).toEqual([
    `key,start,end,id,timing\n${row},w,withdrawn\n`,
    `key,start,end,id,timing,n\n${row},p,on_time,1\n`,
    `${row},w,withdrawn,\n`,
  ]);
  expect(paneTable({ timing: true })([sent, withdrawal])).toMatch(/0 on time +1\n.* 1 withdrawn\n$/);
});
