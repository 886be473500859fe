import * as m from 'mullion';
import { expect, test } from 'vitest';
import { planOf, requireStreamable } from '../../lib/model/plan.ts';
import { shapeOf, showShape } from '../../lib/model/shape.ts';

const stream = m.events();
const counted = stream.combine(m.count());
const minute = m.fixed('1m');
const windowed = (options) => stream.window(minute, options);
const own = (parts) => m.combiner({ create: () => 0, add: (n) => n, merge: (n) => n, ...parts });

// Each row: the mistake, then the words that name its cause, then those that give the fix.
const mistakes: [() => unknown, string, string][] = [
  [() => m.events({ timestamp: 'at' }), 'events has no option "timestamp"', 'Its options are time, timeUnit'],
  [() => m.events('at'), 'but got "at"', 'events takes options such as { time'],
  [() => m.events({ time: 1 }), 'events: time is 1', "Give a field's name or a function"],
  [() => m.events({ id: ['a'] }), "events: id is [ 'a' ]", "Give a field's name or a function"],
  [() => m.events({ timeUnit: 'sec' }), 'timeUnit is "sec"', "Use one of 's', 'ms', 'us', 'ns'"],
  [() => m.events({ dateOrder: 'ymd' }), 'dateOrder is "ymd"', "Use one of 'dmy', 'mdy'"],
  [() => m.events({ timeZone: 'Mars/Olympus' }), 'Mars/Olympus', 'IANA'],
  [() => m.events({ schema: {} }), 'schema is {}', 'Give a Standard Schema'],
  [() => m.events({ watermark: m.manual }), 'watermark is [Function: manual]', 'or manual()'],
  [() => m.eventTime({ lag: '-1s' }), 'eventTime: lag: "-1s" is negative', 'Give a duration of 0 or more'],
  [() => m.eventTime({ idle: 'soon' }), 'eventTime: idle: "soon" is not a duration', "such as '250ms'"],
  [() => m.arrivalTime({ idle: '1m' }), 'arrivalTime has no option "idle"', 'Its options are lag'],

  [() => stream.keyBy('user'), 'but got "user"', 'keyBy takes a function, such as (event) => event.user'],
  [() => counted.map(), 'but got undefined', 'map takes a function, such as (value, { key, window, pane })'],

  [() => m.fixed(0), 'but is 0', "fixed: size must be greater than zero, such as '1m'"],
  [() => m.fixed(0.5), '0.5 is not a whole number of milliseconds', 'Round it'],
  [() => m.fixed('1m', { every: '5s' }), 'fixed has no option "every"', 'Its options are offset'],
  [() => m.sliding('30s'), 'how often a window starts', "sliding('30s', { every: '5s' })"],
  [() => m.sliding('30s', { every: 0 }), 'but is 0', 'sliding: every must be greater than zero'],
  [() => m.sliding('1d', { every: 1 }), 'puts an event in 86400000 windows', 'Raise every'],
  [() => m.sessions('-5m'), 'but is "-5m"', 'sessions: gap must be greater than zero'],
  [
    () => m.sessions('5m', { allowedLateness: 1 }),
    'sessions takes no options',
    ".window(sessions('5m'), { … })",
  ],
  [() => m.globalWindow({ trigger: 1 }), 'globalWindow takes no options', '.window(globalWindow(), { … })'],
  [() => stream.groupByKey((e) => e.user), 'groupByKey takes nothing', '.keyBy(…)'],
  [() => stream.combine(m.count(), m.sum()), 'combine takes one argument', 'in a record'],
  [() => counted.groupByKey(), 'groupByKey must come before an aggregation', 'open the next stage'],
  [() => m.calendar('hour'), 'the unit is "hour"', "Use one of 'day', 'week', 'month', 'quarter', 'year'"],
  [() => m.calendar('day', { timeZone: 'Berlin' }), 'Berlin', 'IANA'],
  [() => stream.window('1m'), 'window got "1m"', 'Use fixed(…)'],
  [() => windowed({ lateness: '1h' }), 'no option "lateness"', 'allowedLateness'],
  [() => windowed({ allowedLateness: -1 }), 'allowedLateness: -1 is negative', '0 or more'],
  [() => windowed({ accumulation: 'retracting' }), 'is "retracting"', "'accumulating', 'discarding'"],

  [() => windowed({ trigger: m.afterCount(2) }), 'afterCount(…) fires once', 'repeatedly(afterCount(…))'],
  [() => windowed({ trigger: m.afterDelay(1) }), 'afterDelay(…) fires once', 'repeatedly(afterDelay(…))'],
  [() => windowed({ trigger: m.afterAll(m.afterCount(2)) }), 'fires once', 'repeatedly(afterAll(…))'],
  [() => windowed({ trigger: 5 }), 'trigger is 5', 'Use afterWatermark(…) or repeatedly(…)'],
  [() => m.afterCount(0), 'but got 0', 'afterCount takes a whole number of 1 or more'],
  [() => m.afterDelay('1s', { alignTo: 0 }), 'but is 0', 'alignTo must be greater than zero'],
  [() => m.afterFirst(), 'afterFirst needs triggers', "afterFirst(afterCount(100), afterDelay('1m'))"],
  [() => m.afterAll(m.afterWatermark()), 'but got afterWatermark', 'use afterWatermark({ early, late })'],
  [() => m.afterWatermark({ early: '10s' }), 'but got "10s"', 'early takes afterCount, afterDelay'],
  [() => m.repeatedly(), 'but got undefined', 'repeatedly takes afterCount, afterDelay'],

  [() => stream.combine(m.count), 'is a function, not a combiner', 'as in count()'],
  [() => stream.combine({ n: m.count }), 'the field "n" is a function', 'as in count()'],
  [() => stream.combine({ n: { m: m.count() } }), 'the field "n" is {', 'Give a combiner, such as count()'],
  [() => stream.combine({}), "combine's argument is {}", 'or a record of them, such as { clicks: count()'],
  [() => stream.combine([m.count()]), "combine's argument is [", 'or a record of them'],
  [() => stream.combine(), "combine's argument is undefined", 'Give a combiner'],
  [() => stream.combine({ create: () => 0 }), 'is a function', 'combiner({ create, add, merge })'],
  [() => m.count((event) => event.paid), 'count takes no argument', 'put .filter(…) before it'],
  [() => m.sum('price'), 'but got "price"', 'sum takes a function, such as (event) => event.amount'],
  [() => m.stddev(Number, { sample: 1 }), 'sample is 1', 'Use true or false'],
  [() => m.top(0), 'but got 0', 'top(3, (event) => event.amount)'],
  [() => m.quantiles([50, 99]), 'but got [ 50, 99 ]', 'fractions from 0 to 1'],
  [() => m.quantiles(0.5), 'but got 0.5', 'quantiles([0.5, 0.99]'],
  [() => m.quantiles([]), 'but got []', 'quantiles([0.5, 0.99]'],
  [() => own({ merge: undefined }), 'but got undefined', 'merge takes a function, such as (a, b) => a + b'],
  [() => own({ result: Number }), 'no option "result"', 'create, add, merge, extract, version'],
  [() => own({ version: null }), 'version is null', 'Give a number or a string'],
  [() => own({ create: () => /a/ }), 'create: /a/ is an instance of a class', 'Use plain objects'],

  [() => planOf(stream), 'The pipeline has no aggregation', 'End it with .combine(…) or .groupByKey()'],
  [() => planOf(undefined), 'Expected a pipeline, but got undefined', 'export default events(…)'],
  [() => requireStreamable(planOf(counted)), 'The global window never ends', "repeatedly(afterDelay('1m'))"],
];

test.each(mistakes.map(([build, cause, fix]) => ({ build, cause, fix })))(
  'refuses: $cause',
  ({ build, cause, fix }) => {
    expect(build).toThrow(m.ConfigError);
    expect(build).toThrow(cause);
    expect(build).toThrow(fix);
  },
);

test.each([m.repeatedly(m.afterCount(1)), m.afterWatermark({ early: m.afterDelay('1m') })])(
  'the global window may stream under $kind with an early part',
  (trigger) => {
    const plan = planOf(stream.window(m.globalWindow(), { trigger }).combine(m.count()));
    expect(() => requireStreamable(plan)).not.toThrow();
  },
);

test('the shape of a plan names all that its state depends on, however it was spelt', () => {
  const shape = (windows) =>
    showShape(shapeOf(planOf(stream.window(windows).combine({ n: m.count() })), undefined));
  expect(shape(m.fixed(60_000, { offset: '-15s' }))).toBe(
    shape(m.sliding('1m', { every: '60s', offset: '45s' })),
  );
  expect(shape(minute)).toBe('fixed(1m), {n: count}, accumulating, allowedLateness 0ms');
});
