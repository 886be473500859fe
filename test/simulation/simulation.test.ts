import { expect, test } from 'vitest';
import { KINDS } from './kinds/index.ts';
import { simulate } from './simulate.ts';

test('the promises hold for a sample of seeds, which meet every kind of fault and of window', async () => {
  const seen = new Set();
  for (let seed = 1; seed <= 40; seed++) {
    for (const [name, count] of Object.entries(await simulate(seed, 'storm'))) if (count > 0) seen.add(name);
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
  const more = ['oddTick', 'quiet', 'outage', 'redrive', 'producerRepeat', 'EventsRepeated', 'EventsLate'];
  const kinds = ['fixed', 'sliding', 'sessions', 'global', 'calendar', 'early', 'on_time', 'late', 'filled'];
  expect([...seen]).toEqual(expect.arrayContaining([...faults, ...more, ...kinds]));
});

test.each(Object.keys(KINDS))('they hold for a seed of %s', async (kind) => {
  expect(await simulate(1, kind)).toMatchObject({ [`${kind} seeds`]: 1 });
});

test('they hold when a short pause leaves a backlog whose newest messages come out first', async () => {
  expect(await simulate(1456, 'steady')).toMatchObject({ backlog: 1 });
});

test('they hold when a second try lists a key as stuck after the first has brought it back', async () => {
  expect(await simulate(17_369, 'chain')).toMatchObject({ 'chain seeds': 1 });
});

test('a seed decides everything', async () => {
  expect(await simulate(77)).toEqual(await simulate(77));
});
