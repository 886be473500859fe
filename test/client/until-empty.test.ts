import { ReceiveMessageCommand } from '@aws-sdk/client-sqs';
import { count, events, fixed } from 'mullion';
import { createReader } from 'mullion/client';
import { expect, test } from 'vitest';
import { deployed, emulators } from '../http/stack.ts';

/** Reads a queue of two records through an SQS whose polls come back empty when `misses` says so. */
async function readUntilEmpty(misses: (poll: number) => boolean) {
  const api = await deployed(events().window(fixed('1m')).combine(count()));
  for (const id of ['a', 'b'])
    await api.enqueue(JSON.stringify({ id }), 'results', {
      MessageGroupId: 'one',
      MessageDeduplicationId: id,
    });
  let polls = 0;
  const sqs = Object.create(emulators.clients.sqs);
  sqs.send = async (command, options) => {
    if (command instanceof ReceiveMessageCommand) {
      if (misses(++polls)) return {};
      Object.assign(command.input, { WaitTimeSeconds: 0, MaxNumberOfMessages: 1 });
    }
    return emulators.clients.sqs.send(command, options);
  };
  const ids = [];
  await createReader({ sqs }).poll(api.queues.results, ({ id }) => ids.push(id), { untilEmpty: true });
  return ids;
}

test('untilEmpty reads on past empty polls while the queue counts messages', async () => {
  expect(await readUntilEmpty((poll) => poll % 5 !== 0)).toEqual(['a', 'b']);
});

test('it ends all the same if those messages never come', async () => {
  expect(await readUntilEmpty(() => true)).toEqual([]);
});
