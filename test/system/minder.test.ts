import { expect, test } from 'vitest';
import { Minder } from '../../lib/protocol/fire/minder.ts';

test('an error or an endless loop fails its own item, before a call or after it', async () => {
  const finished = [];
  const failed = await new Minder(300).each(['a', 'loops', 'b', 'throws', 'c'], function* (item) {
    if (item === 'throws') throw new Error('as it was told to');
    yield async () => undefined;
    while (item === 'loops');
    finished.push(item);
  });
  expect(finished).toEqual(['a', 'b', 'c']);
  expect([...failed].map(([item, { message }]) => `${item}: ${message}`)).toEqual([
    'loops: It was still running after 300 ms.',
    'throws: as it was told to',
  ]);
});

test('a call that fails, or is slow, blames no item', async () => {
  const each = (call) =>
    new Minder(300).each(['a'], function* () {
      yield call;
    });
  expect((await each(() => new Promise((resolve) => setTimeout(resolve, 400)))).size).toBe(0);
  await expect(each(() => Promise.reject(new Error('throttled')))).rejects.toThrow('throttled');
});
