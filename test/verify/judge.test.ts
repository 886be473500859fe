import { expect, test } from 'vitest';
import { countErrorsOf, delaysOf, faultsOf } from '../../lib/cli/verify/judge.ts';

const sent = [1000, 2000, 21_000].map((at, nth) => ({ id: `e${nth}`, at, user: 'ada', units: 10 ** nth }));

function pane(id, start, events, units, { replaces = [], timing = 'on_time', at = 30_000 } = {}) {
  const window = { start: new Date(start).toISOString(), end: new Date(start + 10_000).toISOString() };
  return {
    at,
    pane: { id, key: 'ada', window, pane: { timing }, value: { events, ids: events, units }, replaces },
  };
}

const [first, second] = [pane('a', 0, 2, 11), pane('b', 20_000, 1, 100)];
const refined = pane('c', 0, 2, 11, { replaces: ['a'], timing: 'late' });

test.each([
  ['right panes, one of them twice', [first, second, first], []],
  ['a pane that a late one replaces', [pane('a', 0, 1, 1), refined, second], []],
  ['a missing pane', [first], [/no pane of ada from 1970-01-01T00:00:20/]],
  ['a wrong total', [pane('a', 0, 2, 12), second], [/"units":12.*"units":11/]],
  ['a window given twice', [first, pane('c', 0, 2, 11), second], [/The pane c/]],
  ['a window with no events', [first, second, pane('c', 10_000, 1, 1)], [/The pane c/]],
  ['a replaced pane that had too much', [pane('a', 0, 3, 12), refined, second], [/The pane a/]],
  ['one id with two bodies', [pane('a', 0, 1, 1), first, second], [/two bodies/]],
])('%s', (_, received, faults) => {
  expect(faultsOf(sent, received)).toEqual(faults.map((fault) => expect.stringMatching(fault)));
});

test('a delay runs from the event that let the window close to the first copy of its pane', () => {
  expect(delaysOf(sent, [first, second, refined, { ...first, at: 99_000 }])).toEqual([9000]);
});

test('counts are compared with the truth', () => {
  const readings = [
    [0, 0],
    [0, 5],
    [5, 10],
    [10, 10],
    [10, 8],
  ].map(([count, truth], nth) => ({ at: nth * 500, count, truth }));
  expect(countErrorsOf(readings)).toEqual({
    readings: 5,
    exact: 2,
    mostTooHigh: 2,
    mostTooLow: 5,
    longestWrongMs: 1000,
  });
});
