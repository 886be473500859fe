import { expect, test } from 'vitest';
import { simulate } from './simulate.ts';

test('the promises hold for a sample of seeds, which meet every kind of fault and of window', async () => {
  const seen = new Set();
  for (let seed = 1; seed <= 60; seed++) {
    for (const [name, count] of Object.entries(await simulate(seed))) if (count > 0) seen.add(name);
  }
  const faults = [
    'death',
    'lostReply',
    'landsLate',
    'throttle',
    'partial',
    'duplicate',
    'overtaken',
    'lostInvocation',
  ];
  const more = [
    'oddTick',
    'staleDepth',
    'outage',
    'redrive',
    'producerRepeat',
    'EventsRepeated',
    'EventsLate',
  ];
  const kinds = ['fixed', 'sliding', 'sessions', 'global', 'calendar', 'early', 'on_time', 'late', 'filled'];
  expect([...seen]).toEqual(expect.arrayContaining([...faults, ...more, ...kinds]));
});

test('a seed decides everything', async () => {
  expect(await simulate(77)).toEqual(await simulate(77));
});
