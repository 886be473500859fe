// The simulation's table and queues must answer as the SDK does on the emulators.
import { afterAll, describe, expect, test } from 'vitest';
import { receiveRecords } from '../../lib/aws/polling.ts';
import { sdkCalls } from '../../lib/aws/sdk.ts';
import { startEmulators } from '../../lib/local/emulators.ts';
import { createResources } from '../../lib/local/resources.ts';
import { Clock } from '../../simulator/clock.ts';
import { Cloud } from '../../simulator/cloud.ts';
import { Random } from '../../simulator/random.ts';

const emulators = await startEmulators();
afterAll(() => emulators.close());

const makers = {
  async emulators() {
    const resources = await createResources(emulators, 'contract');
    const receive = (queue) => receiveRecords(emulators.clients.sqs, resources.queues[queue]);
    return { aws: sdkCalls(emulators.clients, resources), receive };
  },
  async simulation() {
    const { calls, queues } = new Cloud(new Clock(0), new Random(1));
    const aws = Object.fromEntries(
      Object.entries(calls).map(([name, call]) => [name, async (...args) => call(...args)]),
    );
    return {
      aws,
      receive: async (queue) => queues[queue].visible().map((message) => queues[queue].receive(message)),
    };
  },
};

const row = (pk, sk, more = {}) => ({ pk, sk, data: new Uint8Array([1, 2]), ...more });

describe.each(Object.keys(makers))('%s', async (name) => {
  const { aws, receive } = await makers[name]();
  const read = async (key) => (await aws.getRows([key], true)).rows[0];

  test('a row comes back whole, and an absent one is left out', async () => {
    const written = row('whole', '-', { tag: 't', expires: 1_800_000_000 });
    expect(await aws.writeRows([written])).toEqual([]);
    expect(await aws.getRows([written, row('absent', '-')], true)).toEqual({
      rows: [written],
      unprocessed: [],
    });
    await aws.writeRows([{ pk: 'whole', sk: '-' }]);
    expect(await read(written)).toBeUndefined();
  });

  test('of two writers that read the same tag, one wins', async () => {
    const swap = (tag, expected) => aws.swapRow(row('race', '-', { tag }), expected);
    expect(await swap('a', 'never written')).toBe(false);
    expect([await swap('a', null), await swap('b', null)]).toEqual([true, false]);
    expect((await Promise.all([swap('c', 'a'), swap('d', 'a')])).sort()).toEqual([false, true]);
  });

  test('a write that is sent again does not fail against itself, but does against its successor', async () => {
    const swap = (tag, expected) => aws.swapRow(row('again', '-', { tag }), expected);
    expect([
      await swap('a', null),
      await swap('a', null),
      await swap('b', 'a'),
      await swap('a', null),
    ]).toEqual([true, true, true, false]);
    expect((await read(row('again', '-'))).tag).toBe('b');
  });

  test('a query includes its bounds, and pages by count and by size', async () => {
    const big = { data: new Uint8Array(300_000) };
    await aws.writeRows([...'fbadce'].map((sk) => row('range', sk, big)));
    const pages = async (range) => {
      const found = [];
      for (let page = {}; found.length === 0 || page.last !== undefined; ) {
        page = await aws.queryRows({ pk: 'range', ...range }, page.last);
        found.push(page.rows.map(({ sk }) => sk).join(''));
      }
      return found.filter(Boolean);
    };
    expect(await pages({ from: 'b', to: 'd', limit: 2 })).toEqual(['bc', 'd']);
    const bySize = await pages({ from: ' ', to: '~' });
    expect([bySize.join(''), bySize.length]).toEqual(['abcdef', 2]);
  });

  test.each([
    ['an oversized row', () => aws.writeRows([row('big', '-', { data: new Uint8Array(410_000) })])],
    ['one key twice', () => aws.writeRows([row('twice', '-'), row('twice', '-')])],
    ['26 rows', () => aws.writeRows(Array.from({ length: 26 }, (_, i) => row('many', `${i}`)))],
    ['a backwards range', () => aws.queryRows({ pk: 'range', from: 'b', to: 'a' })],
    ['over 1 MiB in a call', () => aws.sendMessages('tick', Array(2).fill({ body: 'x'.repeat(600_000) }))],
  ])('%s is refused, and not as an outage', async (_, call) => {
    await expect(call()).rejects.not.toMatchObject({ name: 'Unavailable' });
  });

  test('a message keeps its stamp, is counted while in flight, and can be brought back', async () => {
    await aws.sendMessages('input', [{ body: '"😀"', stamp: '{}' }]);
    const [record] = await receive('input');
    expect(record).toMatchObject({ body: '"😀"', messageAttributes: { mullion: { stringValue: '{}' } } });
    expect([await aws.countMessages('input'), await receive('input')]).toEqual([1, []]);
    await aws.redeliverAfter('input', [{ receiptHandle: record.receiptHandle, seconds: 0 }]);
    const attributes = { ApproximateReceiveCount: '2', SentTimestamp: record.attributes.SentTimestamp };
    expect(await receive('input')).toMatchObject([{ messageId: record.messageId, attributes }]);
  });

  test('a FIFO queue drops a repeated id', async () => {
    for (const body of ['1', '2'])
      await aws.sendMessages('results', [{ body, fifo: { group: body, id: 'same' } }]);
    expect((await receive('results')).map(({ body }) => body)).toEqual(['1']);
  });
});
