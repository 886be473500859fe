import { GetObjectCommand } from '@aws-sdk/client-s3';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { receiveRecords } from '../../lib/aws/polling.ts';
import { createReader } from '../../lib/client/index.ts';
import { encodeEvent } from '../../lib/client/parcel.ts';
import { MemoryStream } from '../../lib/engine/memory.ts';
import { combiner, count, distinct, events, first, fixed, latest, manual, sum } from '../../lib/index.ts';
import { parseMessage } from '../../lib/input/message.ts';
import { END_OF_TIME } from '../../lib/model/instant.ts';
import { parseExact, parseSpelled, spelledJson } from '../../lib/model/json-numbers.ts';
import { planOf } from '../../lib/model/plan.ts';
import { deployed, emulators } from '../http/stack.ts';
import { mullion } from '../remote/cli.ts';
import { System } from '../system/system.ts';

/** The first is a double's own spelling, and all four are that double. */
const IDS = [0, 1, 2, 3].map((n) => `190000000000000000${n}`);
const rows = (more = '', ids = IDS) => ids.map((id) => `{"id":${id}${more}}`).join('\n');

function play(pipeline, body) {
  const stream = new MemoryStream(planOf(pipeline), parseMessage);
  const outputs = [...stream.send([{ origin: 'm', sentAt: 0, body }], 0), ...stream.advance(END_OF_TIME, 0)];
  const from = (queue) => outputs.filter((each) => each.queue === queue).map((each) => JSON.parse(each.body));
  return {
    panes: from('results').map(({ key, value }) => [key, value]),
    reasons: from('rejected').map(({ reason }) => reason),
  };
}

test.each([
  ['a field', { id: 'id' }],
  ['a function', { id: (event) => event.id }],
  ['a template', { id: (event) => `tweet ${event.id}` }],
  ['a schema that makes text of it', { id: 'id', schema: z.object({ id: z.coerce.string() }) }],
  ['a schema that wants a number', { id: 'id', schema: z.object({ id: z.number() }) }],
  ['a field, beside nanoseconds that are divided', { id: 'id', time: (event) => event.ns / 1e6 }],
  [
    'a template, after a schema has rounded it',
    { schema: z.object({ id: z.number() }), id: (e) => `#${e.id}` },
  ],
  ['a template, beside nanoseconds that are divided', { id: (e) => `#${e.id}`, time: (e) => e.ns / 1e6 }],
  ["the event's JSON", { id: (event) => JSON.stringify(event) }],
  ['an item of a wrapper', { id: 'id', unwrap: (body) => [{ ...body }] }],
])('long ids are told apart when the id is %s', (_, options) => {
  const body = rows(',"ns":1772366400123456789');
  expect(play(events(options).combine(count()), `${body}\n${body}`)).toEqual({
    panes: [[null, 4]],
    reasons: [],
  });
});

test.each([
  ['an array', (lines) => `[${lines.split('\n')}]`],
  ['SNS', (Message) => JSON.stringify({ Type: 'Notification', TopicArn: 't', Message })],
  ['EventBridge', (lines) => `{"detail-type":"t","source":"s","detail":[${lines.split('\n')}]}`],
])('and inside %s', (_, wrap) => {
  const ids = [
    ...IDS,
    '9007199254740992',
    '9007199254740993',
    '-1900000000000000001',
    `1${'0'.repeat(36)}1`,
    `1${'0'.repeat(36)}2`,
  ];
  expect(play(events({ id: 'id' }).combine(count()), wrap(rows('', ids))).panes).toEqual([[null, 9]]);
});

test('integers of 128 bits are told apart by their text', () => {
  const body = rows(
    '',
    [1, 2].map((n) => `12345678901234567890123456789012345678${n}`),
  );
  expect(play(events().combine(distinct((e) => String(e.id))), body).panes).toEqual([[null, 2]]);
});

test('long fractions are told apart in an id, and a double at its full length is a key', () => {
  const times = rows('', ['1772366400.123456788', '1772366400.123456789']);
  const byTime = events({ id: (event) => `a${event.id}` }).combine(count());
  expect(play(byTime, `${times}\n${times}`)).toEqual({ panes: [[null, 2]], reasons: [] });
  const byShare = events()
    .keyBy((e) => e.id)
    .combine(count());
  expect(play(byShare, rows('', ['0.33333333333333331'])).panes).toEqual([[1 / 3, 1]]);
});

test('a long integer keeps its digits as a key, a distinct value, a kept value and an order', () => {
  expect(
    play(
      events()
        .keyBy((e) => e.id)
        .combine(count()),
      `${rows()}\n{"id":"${IDS[1]}"}`,
    ).panes,
  ).toEqual(IDS.map((id, n) => [id, n === 1 ? 2 : 1]));
  const id = (event) => event.id;
  const all = events().combine({
    n: distinct(id),
    least: first(id, { by: id }),
    most: latest(id, { by: id }),
  });
  expect(play(all, rows('', [IDS[2], IDS[3], IDS[1]])).panes).toEqual([
    [null, { n: 3, least: IDS[1], most: IDS[3] }],
  ]);
});

test('a number that a double spells the same stays a number, and a sum takes the nearest', () => {
  const pipeline = events().combine({ last: latest((e) => e.id), total: sum((e) => e.id) });
  expect(play(pipeline, rows('', IDS.slice(0, 1))).panes).toEqual([[null, { last: 1.9e18, total: 1.9e18 }]]);
  expect(play(events().combine(sum((e) => e.id)), rows()).panes).toEqual([[null, 7.6e18]]);
});

const NANOS = [1000, 5001, 9002].map((n) => `{"ns":177236640012345${n},"units":1}`).join('\n');

const dropsRepeats =
  (seen = new Set()) =>
  (e) =>
    !seen.has(`${e.ns}`) && seen.add(`${e.ns}`);

test.each([
  [
    'a test of the type',
    () =>
      events()
        .filter((e) => Number.isFinite(e.ns))
        .combine(count()),
  ],
  ['a default', () => events().combine(sum((e) => (typeof e.ns === 'number' ? e.ns : 0)))],
  [
    'a literal',
    () =>
      events()
        .filter((e) => e.ns !== Number('1772366400123455001'))
        .combine(count()),
  ],
  ['a difference', () => events().combine(latest((e) => e.ns - e.ns))],
  [
    'a filter that remembers',
    () =>
      events()
        .filter(dropsRepeats())
        .combine(sum((e) => e.ns)),
  ],
  [
    'a step after the aggregation',
    () =>
      events()
        .groupByKey()
        .map((all) => all.sort((a, b) => b.ns - a.ns).map((e) => e.ns / 1e6)),
  ],
  [
    'a combiner of its own',
    () => {
      const add = (all, e) => [...all, e.ns];
      const extract = (all) => Math.max(...all);
      return events().combine(combiner({ create: () => [], add, merge: (a, b) => [...a, ...b], extract }));
    },
  ],
])('a program written for numbers gives what JSON.parse would have it give, with %s', (_, pipeline) => {
  const { panes, reasons } = play(pipeline(), NANOS);
  const parsed = NANOS.split('\n').map((line) => encodeEvent(JSON.parse(line)));
  expect(panes).toEqual(play(pipeline(), parsed.join('\n')).panes);
  expect([panes.length, reasons]).toEqual([1, []]);
});

test.each([
  ['its text', (stream) => stream.filter((e) => String(e.id) !== IDS[1]).combine(count()), 2],
  ['a bigint', (stream) => stream.filter((e) => e.id === BigInt(IDS[2])).combine(count()), 1],
  ['its remainder', (stream) => stream.combine(sum((e) => Number(BigInt(e.id) % 7n))), 11],
  [
    'a step that changes the event',
    (stream) => stream.map((e) => Object.assign(e, { id: `#${e.id}` })).combine(distinct((e) => e.id)),
    3,
  ],
  [
    'a count, beside an event that a later step sees',
    (stream) =>
      stream.combine({ n: distinct((e) => `${e.id}`), e: latest() }).map(({ n, e }) => n + e.id * 0),
    3,
  ],
  [
    'an order, with a step after it',
    (stream) => stream.combine(first((e) => e.n, { by: (e) => e.id })).map((n) => n / 1),
    9,
  ],
])('a program that needs the digits gets them, for %s', (_, finish, value) => {
  const body = IDS.slice(1).map((id, n) => `{"id":${id},"n":${9 - n}}`);
  expect(play(finish(events()), body.join('\n'))).toEqual({ panes: [[null, value]], reasons: [] });
});

test.each([
  [
    'a key, after a schema has rounded it',
    events({ schema: z.object({ id: z.number() }) }).keyBy((e) => `${e.id}`),
    IDS[1],
  ],
  ['an id that could have either of two', events({ id: (e) => JSON.stringify(e) }), `[${IDS[0]},${IDS[1]}]`],
  ['a key with a long fraction', events().keyBy((e) => [e.id]), '1772366400.123456789'],
  ["an id that the producer's own double has rounded", events({ id: 'id' }), encodeEvent(19e17 + 1)],
])('digits are never lost in %s', (_, stream, id) => {
  expect(play(stream.combine(count()), rows('', [id]))).toEqual({
    panes: [],
    reasons: [expect.stringContaining('Send it as a string')],
  });
});

test('any JSON is written back with its numbers as they were, and text is left alone', () => {
  const number = fc.stringMatching(/^-?(0|[1-9][0-9]{0,30})(\.[0-9]{1,25})?([eE][-+]?[0-9]{1,3})?$/);
  const text = fc.oneof(fc.string(), number, fc.constant('\\":1.0,"')).map((each) => JSON.stringify(each));
  const leaf = fc.oneof(number, text);
  fc.assert(
    fc.property(leaf, leaf, leaf, (a, b, c) => {
      const json = `{"a":${a},"__proto__":${b},"list":[${c},{"d":${a}}]}`;
      expect(spelledJson(parseSpelled(json))).toBe(json);
    }),
    { seed: 1, numRuns: 300 },
  );
  for (const bad of [`{${IDS[1]}:1}`, `[0${IDS[1]}]`, `[${IDS[1]}.]`, `["${IDS[1]}]`]) {
    expect(() => parseExact(bad, [])).toThrow(SyntaxError);
  }
});

test('late and rejected records hold what was sent, through the table and the reader', async () => {
  const pipeline = events({ unwrap: (body) => body.batch, time: 'at', id: 'id', watermark: manual() })
    .map((event) => Object.assign(event, { price: 0 }))
    .keyBy((event) => event.user)
    .window(fixed('1m'))
    .combine(count());
  const system = await System.of(pipeline);
  await system.watermark(100);
  const numbers = '"price":1.10,"tiny":1E-400,"zero":-0,"exact":0.12345678901234567890123';
  const late = `{"id":${IDS[1]},"at":1,"user":"a",${numbers}}`;
  const bad = `{"id":${IDS[2]},"at":1,${numbers}}`;
  await system.send(`{"batch":[${late},${bad},{"at":1,"user":"a"}]}`);
  const take = vi.spyOn(system.stack, 'take');
  await system.tick();
  const bodies = take.mock.settledResults.flatMap(({ value }) => value);
  const rejected = bodies.at(-1);
  expect(rejected).toContain(`"event":${bad},`);
  expect(bodies.join()).toContain(`"event":${late},`);
  expect(system.metrics).toMatchObject({ EventsWithoutId: 1, EventsRounded: 0 });

  const read = [];
  await createReader().handler(({ event }) => read.push(event))({
    Records: [{ messageId: '1', body: rejected }],
  });
  expect(read).toMatchObject([{ id: IDS[2], price: 1.1, exact: '0.12345678901234567890123' }]);
});

test('a record keeps its digits through redrive and through S3', async () => {
  const api = await deployed(events({ time: 'at', watermark: manual() }).combine(count()));
  const event = (pad) => `{"id":${IDS[1]},"price":1.10,"pad":"${'x'.repeat(pad)}"}`;
  await api.enqueue(event(0), 'deadLetter');
  await mullion(['redrive', '--from', api.queues.deadLetter, '--to', api.queues.input]);
  await api.settle();
  expect(await api.stack.take('rejected')).toEqual([expect.stringContaining(`"event":${event(0)},`)]);

  await api.enqueue(event(1_048_480));
  await api.settle();
  const [{ body }] = await receiveRecords(emulators.clients.sqs, api.queues.rejected);
  const { s3 } = JSON.parse(body);
  const { Body } = await emulators.clients.s3.send(new GetObjectCommand({ Bucket: s3.bucket, Key: s3.key }));
  expect((await Body.transformToString()).includes(`"event":${event(1_048_480)},`)).toBe(true);
});
