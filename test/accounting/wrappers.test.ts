import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { BoundedRunner } from '../../lib/bounded/runner.ts';
import { count, events, fixed, manual, sum } from '../../lib/index.ts';
import { readFiles } from '../../lib/input/files/index.ts';
import { OpenedBlock } from '../../lib/input/files/opened.ts';
import { readRequest } from '../../lib/input/http/request.ts';
import { parseMessage } from '../../lib/input/message.ts';
import { planOf } from '../../lib/model/plan.ts';
import { testStream } from '../../lib/testing/index.ts';
import { saved } from '../remote/cli.ts';
import { System } from '../system/system.ts';
import { PRODUCERS } from './producers.ts';

const counts = (panes) => Object.fromEntries(panes.map(({ key, value }) => [key, value]));
const counting = (options, key = () => null) =>
  events({ ...options, watermark: manual() })
    .keyBy(key)
    .window(fixed('1m'))
    .combine(count());

describe.each(PRODUCERS)('$name', ({ sends, options, key }) => {
  const pipeline = counting(options, key);
  const right = { ada: 2, bob: 1 };

  test('in a test stream', async () => {
    const stream = await testStream(pipeline);
    for (const bodies of sends) expect((await stream.send(bodies)).rejected).toEqual([]);
    expect(counts((await stream.end()).panes)).toEqual(right);
  });

  test.each([0, 2])('in a file indented by %d', async (indent) => {
    const plan = planOf(pipeline);
    const runner = new BoundedRunner(plan);
    const file = saved('bodies.json', sends.map((bodies) => JSON.stringify(bodies, null, indent)).join('\n'));
    for await (const rows of readFiles([file], {}, plan)) {
      for (const event of new OpenedBlock(rows, plan.source).events) runner.add(event);
    }
    expect(counts([...runner.finish()].flat().map(({ body }) => JSON.parse(body)))).toEqual(right);
  });
});

test.each([PRODUCERS[0], PRODUCERS.at(-1)])('$name by HTTP and by SQS', async ({ sends, options, key }) => {
  const system = await System.of(counting(options, key));
  expect(await system.request('POST /events', sends[0])).toEqual({ accepted: 2 });
  await system.send(sends[1]);
  await system.watermark(Infinity);
  expect([counts(system.results), system.rejected]).toEqual([{ ada: 2, bob: 1 }, []]);
});

test('each item is counted, late or rejected by itself, after unwrap and before the schema', async () => {
  const schema = z.object({ at: z.number(), user: z.string() });
  const stream = await testStream(
    counting({ unwrap: (body) => body.batch, schema, time: 'at' }, (e) => e.user),
  );
  await stream.watermark(60_000);
  const batch = [{ at: 2, user: 'a' }, { at: 61_000, user: 'a' }, { at: 62_000 }, { at: 1, user: 'a' }];
  const { late, rejected } = await stream.send([{ batch }]);
  expect(late.map(({ event }) => event)).toEqual([batch[0], batch[3]]);
  expect(rejected.map(({ event }) => event)).toEqual([batch[2]]);
  expect(counts((await stream.end()).panes)).toEqual({ a: 1 });
});

test('the id of an item is its own, so wrappers that overlap count it once', async () => {
  const stream = await testStream(
    events({ unwrap: (body) => body.events, id: 'id' }).combine(sum((e) => e.n)),
  );
  const [t1, t2, t3] = [1, 10, 100].map((n) => ({ id: `t${n}`, n }));
  await stream.send([{ events: [t1, t2] }]);
  await stream.send([{ events: [t2, t3] }, { 'mullion.events': [t1] }]);
  expect((await stream.end()).panes[0].value).toBe(111);
});

test.each([
  [(body) => body.missing, /^unwrap: the function returned undefined.*body\.batch \?\? \[body\]/],
  [(body) => body.batch.pop().missing.field, /^unwrap threw: /],
  [async (body) => body.batch, /promise/],
  [() => 'text', /returned "text"/],
  [
    function* () {
      for (;;) yield 1;
    },
    /limit of 250000/,
  ],
])('a body that will not open is rejected whole, as it was sent: %s', async (unwrap, reason) => {
  const { rejected } = await (await testStream(counting({ unwrap }))).send([{ batch: [{ a: 1 }] }]);
  expect(rejected).toMatchObject([{ event: { batch: [{ a: 1 }] }, reason: expect.stringMatching(reason) }]);
});

test.each(PRODUCERS.filter(({ options }) => options.unwrap || options.envelopes === false))(
  'without its option, an error on $name names it',
  async ({ sends, options: { unwrap, envelopes, ...rest }, key }) => {
    const stream = await testStream(counting(rest, key));
    const { reason } = (await stream.send(sends[0])).rejected.at(-1);
    expect(reason).toMatch(unwrap ? /unwrap: \(body\) => body\.(batch|Records)$/ : /envelopes: false$/);
  },
);

test('a list that lacks the field is not taken for a wrapper', async () => {
  const { rejected } = await (await testStream(counting({ time: 'at' }))).send([{ items: [{ sku: 1 }] }]);
  expect(rejected[0].reason).toBe('time: the event has no field "at"');
});

test('a request may hold a wrapper that is too big for one message', () => {
  const opening = { unwrap: (body) => body.Records };
  const records = Array.from({ length: 50 }, (_, n) => ({ n, detail: {}, source: 's', 'detail-type': 't' }));
  const body = Buffer.from(JSON.stringify({ Records: records }));
  const { messages, events: accepted } = readRequest(body, 300, opening);
  expect([accepted, messages.flatMap((each) => parseMessage(each, opening))]).toEqual([
    50,
    records.map((event) => ({ event })),
  ]);
  expect(() => readRequest(body, 300)).toThrow(/unwrap/);
});

test.each([
  [{ unwrap: 'batch' }, /unwrap takes a function, such as \(body\) => body.batch/],
  [{ envelopes: 'no' }, /envelopes is "no". Give true or false/],
])('events(%j) is refused', (options, message) => expect(() => events(options)).toThrow(message));
