import { count, events, fixed, manual } from 'mullion';
import { describe, expect, test } from 'vitest';
import { ingest } from '../../functions/ingest.ts';
import { deleteRecords, receiveRecords } from '../../lib/aws/polling.ts';
import { sendMessages } from '../../lib/aws/queues.ts';
import { heartbeat, readInput, stamped } from '../../lib/protocol/stored/messages.ts';
import { forward, listening, reply } from '../client/server.ts';
import { deployed, emulators } from '../http/stack.ts';
import { mullion, recordsIn, saved } from './cli.ts';

const { sqs } = emulators.clients;
const pipeline = events({ time: 'at', timeUnit: 's', watermark: manual() })
  .keyBy((event) => event.user)
  .window(fixed('10s'))
  .combine(count());

/** Named as the CDK names the construct's outputs. */
function outputsOf(id, Url, queues = {}) {
  const named = { Url, InputQueue: queues.input, ResultsQueue: queues.results, LateQueue: queues.late };
  const all = { ...named, DeadLetterQueue: queues.deadLetter, FailedTasksQueue: 'unused' };
  return Object.fromEntries(Object.entries(all).map(([name, value]) => [`${id}${name}0A1B2C3D`, value]));
}

async function stack() {
  const api = await deployed(pipeline);
  const { url } = await listening(async (response, _, request) => {
    const { status, body } = await forward(api, request);
    reply(response, status, body);
  });
  const file = saved('outputs.json', JSON.stringify({ Shop: outputsOf('Clicks', url, api.queues) }));
  const depth = (queue) => api.stack.deployment.runtime.aws.countMessages(queue);
  return { api, depth, run: (args, options) => mullion([...args, '--outputs', file], options) };
}

test('tail takes from a queue only with --consume, and deletes only what it printed', async () => {
  const { api, depth, run } = await stack();
  const input = JSON.stringify(['a', 'b', 'c'].map((user) => ({ at: 1, user })));
  expect((await run(['send', '--end'], { input })).status).toBe(0);
  await api.settle();
  expect(await run(['tail'])).toEqual({
    status: 2,
    out: '',
    err: expect.stringMatching(/deleted.*Add --consume/),
  });

  const onOutput = () => Object.assign(new Error('closed'), { code: 'EPIPE' });
  expect(await run(['tail', '--consume'], { onOutput })).toEqual({ status: 0, out: '', err: '' });
  const mistaken = await mullion(['tail', '--consume', '--late', '--queue', api.queues.results]);
  expect(mistaken.err).toMatch(/not a late queue/);
  expect(await depth('results')).toBe(3);

  const first = recordsIn((await run(['tail', '--consume', '-n', '2'])).out);
  expect([first.length, await depth('results')]).toEqual([2, 1]);
  const rest = recordsIn((await run(['tail', '--consume', '--once'])).out);
  expect([...first, ...rest].map(({ key }) => key).sort()).toEqual(['a', 'b', 'c']);
  expect(await depth('results')).toBe(0);
});

describe('redrive', () => {
  test('keeps identity, so what was counted before it was set aside counts once', async () => {
    const { api, depth, run } = await stack();
    const { runtime } = api.stack.deployment;
    const body = (user) => JSON.stringify({ at: 1, user });
    const counted = stamped({ origin: 'request.0', sentAt: 1000, body: body('counted') });
    await sendMessages(runtime, 'input', [counted]);
    await api.settle();
    await sendMessages(runtime, 'deadLetter', [counted, heartbeat(5)]);
    const { MessageId } = await api.enqueue(body('😀').padEnd(1024 * 1024 - 200), 'deadLetter');

    expect(await run(['redrive'])).toEqual({
      status: 0,
      out: '',
      err: 'Moved 2 messages to the input queue, and dropped 1 heartbeat.\n',
    });
    expect(await depth('deadLetter')).toBe(0);
    const records = await receiveRecords(sqs, api.queues.input);
    const moved = records.map(readInput);
    expect(moved.map(({ origin }) => origin).sort()).toEqual([MessageId, 'request.0'].sort());
    expect(moved.find(({ origin }) => origin === 'request.0').sentAt).toBe(1000);
    await ingest(api.stack.deployment)({ Records: records });
    await deleteRecords(sqs, api.queues.input, records);
    expect(await api.results()).toEqual({ counted: 1, '😀': 1 });
  });

  test('deletes nothing that it could not send, and moves an oversized message only when told to', async () => {
    const { api, depth, run } = await stack();
    const url = api.queues.deadLetter;
    await api.enqueue('{"at":1,"user":"big"}'.padEnd(1024 * 1024), 'deadLetter');
    const lost = await mullion(['redrive', '--oversized-as-new', '--from', url, '--to', `${url}-none`]);
    expect(lost).toMatchObject({ status: 2, err: expect.stringMatching(/Moved 0 .*Check the queue's URL/s) });
    expect((await mullion(['redrive', '--from', url, '--to', url])).err).toMatch(/Check the two URLs/);

    expect(await run(['redrive'])).toMatchObject({
      status: 1,
      err: expect.stringMatching(/Left 1 .*--oversized-as-new/),
    });
    expect([await depth('deadLetter'), await depth('input')]).toEqual([1, 0]);
    expect((await run(['redrive', '--oversized-as-new'])).status).toBe(0);
    expect(await api.results()).toEqual({ big: 1 });
  });
});

describe('finding a stack', () => {
  const answering = () => listening((response, _, { url }) => reply(response, 200, { heldBy: url }));
  const reached = ({ out }) => JSON.parse(out).heldBy;

  test('a file with several aggregations needs a choice, and lists them', async () => {
    const { url } = await answering();
    const Shop = { Url: 'own', ...outputsOf('Clicks', `${url}/1`), ...outputsOf('ClicksByPage', `${url}/2`) };
    const Links = { ShortUrl0A1B2C3D: `${url}/3`, ShortUrlFailedTasksQueue0A1B2C3D: 'unused' };
    const status = (...args) =>
      mullion(['status', '--outputs', saved('several.json', JSON.stringify({ Shop, Links })), ...args]);
    expect((await status()).err).toMatch(/several aggregations.*\n {2}--stack Shop --name Clicks\n/);
    expect(reached(await status('--name', 'Clicks'))).toBe('/1/status');
    expect(reached(await status('--name', 'Clicks-By-Page'))).toBe('/2/status');
    expect(reached(await status('--stack', 'Links'))).toBe('/3/status');
    expect((await status('--stack', 'Other')).err).toMatch(/no such aggregation/);
    for (const text of ['{', '{"a":1}']) {
      expect((await mullion(['status', '--outputs', saved('bad.json', text)])).err).toMatch(
        /cdk deploy --outputs-file/,
      );
    }
  });

  test('CloudFormation gives the outputs, or a cause with its fix', async () => {
    const { url } = await answering();
    const members = Object.entries(outputsOf('Clicks', url)).map(
      ([key, value]) => `<member><OutputKey>${key}</OutputKey><OutputValue>${value}</OutputValue></member>`,
    );
    const found = `<DescribeStacksResult><Stacks><member><Outputs>${members.join('')}</Outputs></member></Stacks></DescribeStacksResult>`;
    const service = await listening((response, _, { body }) => {
      const name = new URLSearchParams(String(body)).get('StackName');
      if (name === 'Shop') response.end(`<DescribeStacksResponse>${found}</DescribeStacksResponse>`);
      else
        response
          .writeHead(400)
          .end(`<ErrorResponse><Error><Code>${name}</Code><Message>No</Message></Error></ErrorResponse>`);
    });
    const status = (name, env) =>
      mullion(['status', '--stack', name, '--region', 'eu-west-1'], {
        env: { AWS_ENDPOINT_URL: service.url, ...env },
      });
    expect(reached(await status('Shop'))).toBe('/status');
    expect((await status('ValidationError')).err).toMatch(/^There is no stack .* in eu-west-1/);
    expect((await status('ExpiredToken')).err).toMatch(/have expired. Log in again.\n$/);
    expect((await status('AccessDenied')).err).toMatch(/lack that right/);
    const none = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined };
    expect((await status('Shop', none)).err).toMatch(/no AWS credentials/);
  });
});

test.each([
  [[], 403, 'Forbidden', /no signature and no token/],
  [['--sign'], 403, 'Forbidden', /role has grantRead/],
  [['--sign'], 403, 'The security token included in the request is expired', /have expired. Log in again/],
  [['--sign'], 401, 'Unauthorized', /wants a bearer token/],
  [['--token', 'abc'], 401, 'Unauthorized', /token has not expired/],
])('with %j, a %i of "%s" names its fix', async (flags, code, message, fix) => {
  const { url } = await listening((response) => reply(response, code, { message }));
  expect(await mullion(['status', '--url', url, ...flags])).toEqual({
    status: 2,
    out: '',
    err: expect.stringMatching(fix),
  });
});
