import {
  afterCount,
  calendar,
  count,
  events,
  fixed,
  globalWindow,
  manual,
  repeatedly,
  sessions,
  sliding,
  sum,
} from 'mullion';
import { describe, expect, test } from 'vitest';
import { deployed } from './stack.ts';

const source = () => events({ time: 'at', timeUnit: 's', id: 'id', watermark: manual() });
const keyed = (...window) =>
  source()
    .keyBy((event) => event.key)
    .window(...window);
const at = (...times) => times.map((time) => ({ at: time, key: 'ada' }));
const seconds = (iso) => (iso === null ? null : Date.parse(iso) / 1000);
const rowOf = ({ window, value }) => [seconds(window.start), seconds(window.end), value];
const page = async (api, query = { key: 'ada' }) => (await api.call('GET /windows', { query })).body;
const rows = async (api, query) => (await page(api, query)).windows.map(rowOf);

describe('values', () => {
  test.each([
    [
      'fixed',
      [fixed('10s')],
      [
        [-10, 0, 1],
        [0, 10, 2],
        [20, 30, 1],
      ],
    ],
    [
      'sliding',
      [sliding('20s', { every: '10s' })],
      [
        [-20, 0, 1],
        [-10, 10, 3],
        [0, 20, 2],
        [10, 30, 1],
        [20, 40, 1],
      ],
    ],
    [
      'session',
      [sessions('5s')],
      [
        [-1, 11, 3],
        [25, 30, 1],
      ],
    ],
    ['calendar', [calendar('day', { timeZone: 'Asia/Tokyo' })], [[-32_400, 54_000, 4]]],
    ['global', [globalWindow(), { trigger: repeatedly(afterCount(2)) }], [[null, null, 4]]],
  ])(
    '%s windows have their values before any tick and after, and reading fires nothing',
    async (kind, window, expected) => {
      const keyGroups = ['sliding', 'session'].includes(kind) ? 1 : undefined;
      const api = await deployed(keyed(...window).combine(count()), { keyGroups });
      await api.post([...at(-1, 6), { at: 1, key: 'bob' }]);
      await api.ingest();
      await api.post(at(3, 25));
      await api.ingest();
      expect(await rows(api)).toEqual(expected);
      expect(await api.take()).toEqual([]);
      await api.tick();
      expect(await rows(api)).toEqual(expected);

      await api.advance({ end: true });
      const last = new Map(
        (await api.take()).filter(({ key }) => key === 'ada').map((pane) => [pane.window.end, pane]),
      );
      expect([...last.values()].map(rowOf)).toEqual(expected);
      expect(await rows(api)).toEqual([]);
    },
  );

  test.each([undefined, 2])(
    'every kind of key finds its own windows, with keyGroups %s',
    async (keyGroups) => {
      const api = await deployed(keyed(fixed('10s')).combine(sum((event) => event.n)), { keyGroups });
      const keys = [
        7,
        '7',
        '8',
        '007',
        '',
        null,
        true,
        'ada, é😀',
        '__proto__',
        { a: 1, b: [2] },
        'k'.repeat(3000),
        '"q"',
        '\0',
      ];
      await api.post(keys.map((key, n) => ({ at: 1, key, n })));
      await api.ingest();
      const find = async (key) => page(api, { key }).then((found) => [found.key, found.windows[0]?.value]);
      for (const [n, key] of keys.entries()) expect(await find(JSON.stringify(key))).toEqual([key, n]);
      for (const key of ['8', '007', '', 'ada, é😀', '__proto__', '"q"']) {
        expect(await find(key)).toEqual([key, keys.indexOf(key)]);
      }
      expect(await find('{ "b": [2], "a": 1 }')).toEqual([{ a: 1, b: [2] }, 9]);
      for (const key of ['nobody', '1e999', '['.repeat(3000) + ']'.repeat(3000)]) {
        expect(await find(key)).toEqual([key, undefined]);
      }
    },
  );
});

async function allPages(api, query) {
  const pages = [await page(api, query)];
  while (pages.at(-1).next !== null) pages.push(await page(api, { ...query, cursor: pages.at(-1).next }));
  return pages;
}

test('pages cover every window once, before 1970 too', async () => {
  const api = await deployed(keyed(fixed('1s')).combine(count()));
  const times = Array.from({ length: 250 }, (_, n) => n - 120);
  await api.post(at(...times));
  await api.ingest();
  const pages = await allPages(api, { key: 'ada' });
  expect(pages.map(({ windows }) => windows.length)).toEqual([100, 100, 50]);
  expect(pages.flatMap(({ windows }) => windows.map(rowOf))).toEqual(
    times.map((time) => [time, time + 1, 1]),
  );
  expect(await allPages(api, { key: 'ada', limit: '250' })).toHaveLength(1);
});

test('paging keeps to one reading of the key, through pages that a filter empties', async () => {
  const api = await deployed(
    keyed(fixed('1s'))
      .combine(count())
      .filter((n) => n > 1),
  );
  const of = (key, ...times) => times.map((time) => ({ at: time, key }));
  await api.post([...of(7, 1, 2, 3, 3), ...of('7', 1, 1), ...of('8', 1, 2, 2)]);
  await api.ingest();
  const read = async (key) =>
    (await allPages(api, { key, limit: '1' })).flatMap((each) =>
      each.windows.map((window) => [each.key, ...rowOf(window)]),
    );
  expect(await read('7')).toEqual([[7, 3, 4, 2]]);
  expect(await read('8')).toEqual([['8', 2, 3, 2]]);
});

test('a window stays open through its lateness, and a repeat is not in its value', async () => {
  const api = await deployed(source().window(fixed('10s'), { allowedLateness: '10s' }).combine(count()));
  await api.post([{ at: 1, id: 'a' }, { at: 11 }]);
  await api.advance({ time: 15 });
  await api.post([{ at: 1, id: 'a' }, { at: 2 }]);
  await api.ingest();
  expect(await page(api, {})).toMatchObject({
    key: null,
    watermark: '1970-01-01T00:00:15.000Z',
    current: true,
  });
  expect(await rows(api, {})).toEqual([
    [0, 10, 2],
    [10, 20, 1],
  ]);
  await api.advance({ time: 20 });
  expect(await rows(api, {})).toEqual([[10, 20, 1]]);
});

test('when discarding, the value is what the next pane would hold', async () => {
  const options = { trigger: repeatedly(afterCount(2)), accumulation: 'discarding' };
  const api = await deployed(keyed(fixed('10s'), options).combine(count()));
  await api.post(at(1, 2));
  await api.settle();
  await api.post(at(3));
  await api.ingest();
  expect(await rows(api)).toEqual([[0, 10, 1]]);
});

test('big values shorten the page, and one that is too big or fails gives its reason', async () => {
  const pipeline = keyed(fixed('1s'))
    .combine(sum((event) => event.size))
    .map((size) => 'x'.repeat(size));
  const api = await deployed(pipeline);
  await api.post([-1, 2e6, 7e5, 7e5, 1].map((size, n) => ({ at: n, key: 'ada', size })));
  await api.ingest();
  const pages = await allPages(api, { key: 'ada' });
  expect(pages.map(({ windows }) => windows.map(({ value, reason }) => value?.length ?? reason))).toEqual([
    [expect.stringMatching(/threw/), expect.stringMatching(/limit of 1 MiB/), 7e5, 7e5],
    [1],
  ]);
});

test('a bad query is refused with its fix', async () => {
  const api = await deployed(keyed(fixed('1s')).combine(count()));
  for (const [query, error] of [
    [undefined, /Name a key/],
    [{ key: 'a', limit: '0' }, /from 1 to 1000/],
    [{ key: 'a', limit: '1001' }, /from 1 to 1000/],
    [{ key: 'a', cursor: 'null' }, /"next"/],
  ]) {
    expect(await api.call('GET /windows', { query })).toEqual({
      status: 400,
      body: { error: expect.stringMatching(error) },
    });
  }
});
