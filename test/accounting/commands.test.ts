import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BoundedRunner } from '../../lib/bounded/runner.ts';
import { runSummary, runWarnings } from '../../lib/cli/findings.ts';
import { Sifter } from '../../lib/cli/remote/sifter.ts';
import { Accounting } from '../../lib/dev/accounting.ts';
import { replay } from '../../lib/dev/replay.ts';
import { serve } from '../../lib/dev/server.ts';
import { DevSystem } from '../../lib/dev/system.ts';
import { COMPARED_WHOLE } from '../../lib/engine/account.ts';
import { readable } from '../../lib/engine/items.ts';
import { count, events, fixed, sessions, sliding, sum } from '../../lib/index.ts';
import { readFiles } from '../../lib/input/files/index.ts';
import { parseMessage } from '../../lib/input/message.ts';
import { loadPipeline } from '../../lib/load/index.ts';
import { planOf } from '../../lib/model/plan.ts';
import { mullion, recordsIn, saved } from '../remote/cli.ts';

const AT = '2026-03-01T12:00:00Z';
const lines = (rows) => rows.map((row) => (typeof row === 'string' ? row : JSON.stringify(row))).join('\n');

/** What `run` says of some rows, in a pipe. */
function said(stream, rows, finish = (each) => each.combine(count())) {
  const plan = planOf(finish(stream));
  const runner = new BoundedRunner(plan);
  for (const item of parseMessage(lines(rows), plan.source)) runner.add(readable(item));
  const keys = runner.keys();
  const panes = [...runner.finish()].flat().length;
  const findings = {
    plan,
    account: runner.account,
    keys,
    panes,
    emptyWrappers: 0,
    hasSmallTimes: runner.sawEarly1970,
  };
  return [...runWarnings(findings), runSummary(findings, panes, false) ?? ''].join('\n').trim();
}

const timed = events({ time: 'at' });
const byUser = events().keyBy((event) => event.user);
const users = (...names) => names.map((user) => ({ user }));

test.each([
  [
    'an id field that no row has',
    events({ id: 'eventId' }),
    [{ id: 1 }, { id: 1 }],
    /^No row has the id field "eventId".*fields "id"\.$/,
  ],
  [
    'an id function that finds nothing',
    events({ id: (event) => event.uuid }),
    [{ id: 1 }],
    /^No row has an id/,
  ],
  ['an id that is always null', events({ id: 'id' }), [{ id: null }], /null or blank in every row/],
  [
    'an id inside a wrapper',
    events({ id: 'id' }),
    [{ events: [{ id: 1 }] }],
    /unwrap: \(body\) => body\.events\.$/,
  ],
  [
    'an id on the envelope',
    events({ id: 'id' }),
    [{ id: 1, source: 's', 'detail-type': 't', detail: {} }],
    /envelopes: false\.$/,
  ],
  ['a wrapper that is only counted', events(), [{ Records: [{ n: 1 }] }], /one event.*body\.Records\.$/],
  [
    'a wrapper that unwrap returns',
    events({ unwrap: (body) => body.data }),
    [{ data: { events: [{ n: 1 }] } }],
    /unwrap gives holds a list at \.events /,
  ],
  ['a wrapper with a time of its own', timed, [{ at: AT, batch: [{ n: 1 }] }], /body\.batch\.$/],
  ['a page of an API', timed, [{ at: AT, page: { rows: [{ at: AT, a: 1, b: 2 }] } }], /body\.page\.rows\.$/],
  [
    'a wrapper among plain events, which a filter drops',
    events().filter((event) => event.type === 'use'),
    [{ type: 'use' }, { a: 1, b: 2, list: [{ type: 'use' }] }],
    /body\.list\.\n.*1 filtered/,
  ],
  [
    'the answer to a query',
    events(),
    [{ meta: [{ name: 'n' }], data: [{ n: 1 }, { n: 2 }], rows: 2 }],
    /body\.data\.$/,
  ],
  [
    'a unit that seems wrong',
    events({ time: 'at', timeUnit: 'ms' }),
    [{ at: 1772366400 }],
    /1970-01-21.*like 's'/,
  ],
  ['no time', events().window(fixed('1m')), [{}], /^The pipeline reads no time/],
  ['fixed(60)', timed.window(fixed(60)), [{ at: AT }], /bare number 60.*'60s'/],
  ['sessions(1800)', timed.window(sessions(1800)), [{ at: AT }], /bare number 1800/],
  ['a bare every', timed.window(sliding('1m', { every: 10 })), [{ at: AT }], /bare number 10/],
  [
    'case and spaces',
    byUser,
    users('north', 'North', 'north ', 'south'),
    /"North" and "north " look alike.* 1 more/,
  ],
  ['two forms of an accent', byUser, users('caf\u00e9', 'cafe\u0301'), /"cafe\\u0301" and "caf\\u00e9"/],
  ['a mark with no width', byUser, users('ab', 'a\u200bb'), /"a\\u200bb" and "ab"/],
  ['a number and its text', byUser, users(7, '7'), /keys 7 and "7"/],
  ['a missing field in a key', events().keyBy((event) => `${event.usr}`), users('a'), /key "undefined"/],
  [
    'everything filtered',
    events().filter((event) => event.n === '1'),
    [{ n: 1 }],
    /^Every row was filtered.*\n0 panes from 1 row: 0 counted, 1 filtered\.$/,
  ],
  [
    'gaps between windows',
    timed.window(sliding('1s', { every: '1m' })),
    [{ at: AT }, { at: '2026-03-01T12:00:30Z' }],
    /^1 pane from 2 rows: 1 counted, 1 in no window\.$/,
  ],
  [
    'a repeat with its fields in another order',
    events({ id: 'id' }),
    ['{"id":1,"a":2}', '{"a":2,"id":1}'],
    /^1 pane from 2 rows: 1 counted, 1 repeat skipped\.$/,
  ],
  [
    'a counter that restarts',
    events({ id: 'id', time: 'at' }),
    [0, 1, 0, 1].map((id, n) => ({ id, at: n < 2 ? AT : '2026-03-20' })),
    /^2 repeats differed.*id "0".*\n.* 2 repeats skipped \(2 differed/,
  ],
  [
    'a correction deep in an event',
    events({ id: 'id' }),
    [1, 1, 2].map((n) => ({ id: 'a', data: { list: [n] } })),
    /2 repeats skipped \(1 differed/,
  ],
  [
    'a number that had to be rounded',
    events().map((event) => event.n + 1),
    ['{"n":1900000000000000001}'],
    /^In 1 row .* 1900000000000000001 to 1900000000000000000/,
  ],
  [
    'a number that was rounded for a test of its type',
    events().filter((event) => typeof event.n === 'number'),
    ['{"n":1900000000000000001}'],
    /^In 1 row .* 1900000000000000001 to 1900000000000000000/,
  ],
])('run tells of %s', (_, stream, rows, warning) => expect(said(stream, rows)).toMatch(warning));

test.each([
  ['some rows without an id', events({ id: 'id' }), [{ id: 1 }, {}]],
  ['milliseconds with their unit', timed.window(fixed('60ms')), [{ at: AT }]],
  ['whole seconds as a number', timed.window(fixed(60_000)), [{ at: AT }]],
  ['no time and no window', byUser, users('Ada', 'Bob', 7, null)],
  ['the lines of an order', timed, [{ at: AT, items: [{ sku: 'a', n: 1, price: 2 }] }]],
  ['orders that are only counted', events(), [{ id: 1, user: 'a', items: [{ sku: 'a', n: 1 }] }]],
  ['the events of a span', byUser, [{ user: 'a', events: [{ name: 'retry' }] }]],
  ['a list that the pipeline reads', events().map((body) => body.batch.length), [{ batch: [{}] }]],
  ['a wrapper that is meant as one event', events({ unwrap: (body) => [body] }), [{ batch: [{}] }]],
  [
    'the lines of an unwrapped order',
    events({ unwrap: (body) => body.batch, time: 'at' }),
    [{ batch: [{ at: AT, items: [{ sku: 'a', n: 1 }] }] }],
  ],
  ['small times with their unit', events({ time: 'at', timeUnit: 's' }), [{ at: 2 }]],
  ['a long number that is not used', events(), ['{"n":1900000000000000001}']],
])('and is quiet about %s', (_, stream, rows) => expect(said(stream, rows)).toBe(''));

test('run tells when every pane is filtered', () => {
  expect(said(events(), [{}], (each) => each.combine(count()).filter((n) => n > 1))).toMatch(/every pane/);
});

test.each([
  ['what is combined', events({ id: 'id', time: 'at' }).combine(sum((event) => event.n))],
  ['anything, if events have no time', events({ id: 'id' }).combine(count())],
])('far into a file, a repeat still differs by %s', (_, pipeline) => {
  const runner = new BoundedRunner(planOf(pipeline));
  for (let id = 0; id <= COMPARED_WHOLE; id++) runner.add({ id, at: 0, n: 1 });
  for (const id of [0, COMPARED_WHOLE]) for (const n of [1, 2]) runner.add({ id, at: 0, n });
  expect(runner.account).toMatchObject({ repeated: 4, differing: 2 });
});

describe('one file of wrappers', async () => {
  const pipeline = saved(
    'uses.ts',
    `import { events, fixed, manual, sum } from 'mullion';
export default events({ unwrap: (body) => body.batch, time: 'at', id: 'id', watermark: manual() })
  .filter((use) => !use.free)
  .map((use) => Object.assign(use, { n: use.n * 1 }))
  .keyBy((use) => use.user)
  .window(fixed('1m'))
  .combine(sum((use) => use.n));`,
  );
  const plan = await loadPipeline(pipeline);
  const use = (id, more, at = AT) => `{"id":190000000000000000${id},"at":"${at}",${more}}`;
  const bad = use(4, '"n":1.50');
  const file = saved(
    'uses.jsonl',
    lines([
      `{"batch":[${use(1, '"user":"a","n":1')},${use(2, '"user":"a","n":2')},${use(3, '"free":true')}]}`,
      `{"batch":[${use(1, '"user":"a","n":1')},${use(2, '"user":"a","n":9')},${bad}]}`,
      `{"batch":[${use(5, '"user":"b","n":4', '2026-02-01')}]}`,
    ]),
  );
  const skipped = '1 filtered, 2 repeats skipped (1 differed from the first copy)';

  async function dev() {
    const system = await DevSystem.create(plan, { log: () => {} });
    const { url, close } = await serve(system, 0);
    onTestFinished(() => close().then(() => system.close()));
    await fetch(`${url}/watermark`, { method: 'POST', body: '{"time":"2026-02-15"}' });
    await system.step();
    return { system, url };
  }

  test('run accounts for it in a pipe, and with --quiet tells only what it rejected', async () => {
    const rejected = saved('rejected.jsonl', '');
    const { out, err, status } = await mullion(['run', pipeline, file, '--rejected', rejected]);
    expect([status, recordsIn(out).map(({ value }) => value)]).toEqual([1, [3, 4]]);
    expect(err).toContain(`2 panes from 7 events: 3 counted, ${skipped}, 1 rejected.\n`);
    expect(readFileSync(rejected, 'utf8')).toContain(`"event":${bad}}`);
    expect((await mullion(['run', pipeline, file, '-q'])).err).toMatch(
      /^.*uses.jsonl:2: keyBy.*\n1 row rejected, of 7 read.\n$/,
    );
  });

  test('send foresees what it comes to, and dev says what it came to', async () => {
    const { system, url } = await dev();
    const told = [];
    new Accounting(system, (line) => told.push(line));
    const sent = await mullion(['send', file, '--pipeline', pipeline, '--url', url, '--end']);
    expect(sent.err).toContain(`come to 2 counted, ${skipped}, 1 late, 1 rejected.\n`);
    for (let ticks = 0; ticks < 3; ticks++) await system.step();
    expect(told).toEqual([
      expect.stringMatching(/^1 repeat differed/),
      `6 events so far: 2 counted, ${skipped}, 1 late.`,
    ]);
    expect(await (await fetch(`${url}/panes`)).json()).toMatchObject([{ key: 'a', value: 3 }]);
  });

  test.each([
    ['send with no pipeline', ({ url }) => mullion(['send', file, '--url', url])],
    ['a replay', ({ system, url }) => replay(system, url, readFiles([file], {}, plan), {})],
  ])('%s passes each number on as it was spelt', async (_, sendTo) => {
    const { system, url } = await dev();
    await sendTo({ system, url });
    await system.step();
    expect(await (await fetch(`${url}/rejected`)).text()).toContain(`"event":${bad},`);
  });
});

test('send tries rows on a copy of a pipeline that keeps state', async () => {
  const file = saved(
    'numbered.ts',
    `import { events, sum } from 'mullion';
let seen = 0;
const next = () => ++seen;
export default events().map(() => next()).combine(sum());`,
  );
  const loud = globalThis.console;
  onTestFinished(() => {
    globalThis.console = loud;
  });
  const { plan, standIn } = await Sifter.of(file);
  expect([standIn, standIn, plan].map(({ stages }) => stages[0].before[0].fn({}))).toEqual([1, 2, 1]);
});
