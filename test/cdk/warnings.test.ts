import * as m from 'mullion';
import { expect, test } from 'vitest';
import { warningsOf } from '../../lib/cdk/warnings.ts';
import { planOf } from '../../lib/model/plan.ts';

const warningFor = (events, windows, options = {}) =>
  warningsOf(planOf(events.window(windows, options).combine(m.count())))['mullion:idWithoutTime'];

test.each([
  [m.calendar('month'), {}, '31d'],
  [m.fixed('5m'), { allowedLateness: '1h' }, '65m'],
  [m.sessions('1m'), {}, '1d'],
])('an id with no time is warned of where windows outlast the horizon: %j', (windows, options, horizon) => {
  expect(warningFor(m.events({ id: 'id' }), windows, options)).toContain(`repeatHorizon: '${horizon}'`);
});

test.each([
  ['there is a time', m.events({ id: 'id', time: 'at' }), '1d'],
  ['a step sets the time', m.events({ id: 'id' }).withTimestamps((event) => event.at), '1d'],
  ['there is no id', m.events(), '1d'],
  ['the horizon was chosen', m.events({ id: 'id', repeatHorizon: '1h' }), '1d'],
  ['the window is within the horizon', m.events({ id: 'id' }), '10m'],
])('there is no warning if %s', (_, events, size) => {
  expect(warningFor(events, m.fixed(size))).toBeUndefined();
});
