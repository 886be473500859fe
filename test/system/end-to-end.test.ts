// The handlers' output against a plain calculation, with shuffled events and producers racing the ticks.
import { calendar, count, events, fixed, globalWindow, manual, max, sessions, sliding, sum } from 'mullion';
import { describe, expect, test } from 'vitest';
import { Random } from '../../simulator/random.ts';
import { System } from './system.ts';

const DAY = 86_400_000;

const starts = (size, every) => (group) => {
  const windows = new Map();
  for (const event of group) {
    for (let start = Math.floor(event.at / every) * every; start > event.at - size; start -= every) {
      windows.set(start, [...(windows.get(start) ?? []), event]);
    }
  }
  return [...windows].map(([start, members]) => [start, start + size, members]);
};

function bursts(group) {
  const windows = [];
  for (const event of group.toSorted((a, b) => a.at - b.at)) {
    if (!(event.at < windows.at(-1)?.[1])) windows.push([event.at, 0, []]);
    windows.at(-1)[1] = event.at + 2000;
    windows.at(-1)[2].push(event);
  }
  return windows;
}

const KINDS = [
  ['fixed', fixed('10s'), starts(10_000, 10_000)],
  ['sliding', sliding('25s', { every: '10s' }), starts(25_000, 10_000)],
  ['sessions', sessions('2s'), bursts],
  ['calendar', calendar('day'), starts(DAY, DAY)],
  ['global', globalWindow(), (group) => [[Number.NaN, Number.NaN, group]]],
];

describe.each([undefined, 2])('with keyGroups %s', (keyGroups) => {
  test.each(KINDS)('%s windows', async (name, windows, windowsOf) => {
    const random = new Random(name.length);
    const sent = Array.from({ length: 400 }, (_, id) => ({
      id,
      user: `user ${random.between(1, 5)}`,
      at: random.between(-40_000, 40_000),
      price: random.between(-50, 500),
    }));
    const pipeline = events({ time: 'at', id: 'id', watermark: manual() })
      .keyBy(({ user }) => user)
      .window(windows)
      .combine({ count: count(), spend: sum(({ price }) => price), most: max(({ price }) => price) });
    const system = await System.of(pipeline, { keyGroups });

    const unsent = random.shuffled([...sent, ...sent.slice(0, 40)]);
    const produce = async (send) => {
      while (unsent.length > 0) await send(unsent.splice(0, random.between(1, 30)));
    };
    const whileSending = async (work) => {
      while (unsent.length > 0) await work();
    };
    const overHttp = (lot) => system.request('POST /events', lot);
    const overSqs = (lot) => system.send(lot.map((event) => JSON.stringify(event)).join('\n'));
    await Promise.all([
      ...[overHttp, overHttp, overSqs, overSqs].map(produce),
      ...[() => system.drain(), () => system.drain(), () => system.tick()].map(whileSending),
    ]);
    await system.watermark(0);
    await system.watermark(Infinity);
    await system.tick();

    const expected = [...new Set(sent.map(({ user }) => user))].flatMap((key) =>
      windowsOf(sent.filter(({ user }) => user === key)).map(([start, end, members]) => {
        const prices = members.map(({ price }) => price);
        return `${key} ${start} ${end} ${prices.length} ${prices.reduce((a, b) => a + b)} ${Math.max(...prices)}`;
      }),
    );
    const actual = system.results.map(
      ({ key, window, value }) =>
        `${key} ${Date.parse(window.start)} ${Date.parse(window.end)} ${Object.values(value).join(' ')}`,
    );
    expect(actual.sort()).toEqual(expected.sort());
    expect([system.late, system.rejected]).toEqual([[], []]);
  });
});

test('a bad event is rejected with its reason and as it was sent, and the rest of its message counts', async () => {
  const spoil = (event) => {
    if (event.price === 13) throw Object.assign(event, { price: 0 }) && new Error('unlucky');
    return event;
  };
  const system = await System.of(
    events({ time: 'at' })
      .map(spoil)
      .window(fixed('10s'))
      .combine(sum(({ price }) => price)),
  );
  await system.send(
    '{"at":1,"price":2}\n{oops\n{"price":3}\n{"at":"soon","price":4}\n{"at":1,"price":13}\n{"at":1}\n{"at":2,"price":5}',
  );
  await system.watermark(Infinity);
  expect(system.results.map(({ value }) => value)).toEqual([7]);
  expect(
    system.rejected.sort((a, b) => a.id.localeCompare(b.id)).map(({ event, reason }) => [event, reason]),
  ).toEqual([
    ['{oops', expect.stringContaining('JSON')],
    [{ price: 3 }, 'time: the event has no field "at"'],
    [{ at: 'soon', price: 4 }, expect.stringContaining('"soon"')],
    [{ at: 1, price: 13 }, 'map threw: unlucky'],
    [{ at: 1 }, expect.stringContaining('undefined')],
  ]);
});
