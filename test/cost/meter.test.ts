import { expect, test } from 'vitest';
import { Answers } from '../../bench/cost/answers.ts';
import { BilledTable, Meter } from '../../bench/cost/meter.ts';
import { fixed } from '../../lib/index.ts';
import { rowBytes } from '../../simulator/table.ts';

const key = (sk) => ({ pk: '0#key#1', sk });

function row(sk, bytes, more = {}) {
  const empty = { ...key(sk), data: new Uint8Array(0), ...more };
  return { ...empty, data: new Uint8Array(bytes - rowBytes(empty)) };
}

const hundred = Array.from({ length: 100 }, (_, nth) => row(`p${nth}`, 100));
const tagged = row('a', 3000, { tag: 'old' });

test.each([
  ['a kilobyte', [], (table) => table.writeRows([row('a', 1024)]), 1, 0],
  ['each row of a batch, rounded up', [], (table) => table.writeRows([row('a', 1025), row('b', 50)]), 3, 0],
  ['a bigger row that is replaced', [tagged], (table) => table.writeRows([row('a', 50)]), 3, 0],
  ['a failed condition', [tagged], (table) => table.swapRow(row('a', 50, { tag: 'new' }), null), 3, 0],
  ['deletes, of a row and of nothing', [tagged], (table) => table.writeRows([key('a'), key('b')]), 4, 0],
  ['each row that is got', hundred, (table) => table.getRows(hundred, true), 0, 100],
  ['a query as a whole', hundred, (table) => table.queryRows({ ...key(), from: ' ', to: '~' }), 0, 3],
  ['an empty query', [], (table) => table.queryRows({ ...key(), from: ' ', to: '~' }), 0, 1],
  [
    'half if eventual, misses too',
    [row('a', 4097)],
    (table) => table.getRows([key('a'), key('b')], false),
    0,
    1.5,
  ],
])('the table charges for %s', (_, stored, act, writeUnits, readUnits) => {
  const meter = new Meter();
  const table = new BilledTable({ meter });
  for (const each of stored) table.write(each);
  act(table);
  expect([meter.sum('write'), meter.sum('read')]).toEqual([writeUnits, readUnits]);
});

test('new rows pile up until they expire, and the others count once', () => {
  const table = new BilledTable({ meter: new Meter() });
  table.write(row('old', 200, { expires: 600 }));
  const before = table.names();
  table.write(row('new', 400, { expires: 600 }));
  table.write(row('lasting', 900));
  expect(table.settledBytes(before, 60_000, 0, 1)).toBe(300 + 10 * 500 + 1000);
});

test.each([
  ['a wrong total', [['ada', 3]], /wrong pane/],
  ['a missing pane', [], /wrong pane/],
  [
    'a pane sent twice',
    [
      ['ada', 5],
      ['ada', 5],
    ],
    /out of turn/,
  ],
  [
    'a pane from nowhere',
    [
      ['ada', 5],
      ['bob', 5],
    ],
    /no events/,
  ],
])('a run fails on %s', (_, panes, reason) => {
  const answers = new Answers(fixed('1m'));
  answers.expect({ user: 'ada', at: 0, price: 5 });
  const window = { end: '1970-01-01T00:01:00Z' };
  expect(() => {
    for (const [key, spend] of panes) {
      answers.receive(
        'results',
        JSON.stringify({ key, window, pane: { index: 0 }, value: { clicks: 1, spend } }),
        0,
      );
    }
    answers.check(0);
  }).toThrow(reason);
});
