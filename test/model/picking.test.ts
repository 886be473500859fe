import fc from 'fast-check';
import * as m from 'mullion';
import { testStream } from 'mullion/testing';
import { describe, expect, test } from 'vitest';
import { combined } from './reducers.ts';

async function outcomeOf(combiners, sent: object[]) {
  const stream = await testStream(m.events({ time: 'at' }).window(m.fixed('1d')).combine(combiners));
  const { rejected } = await stream.send(sent.map((event) => ({ at: '2026-03-01', ...event })));
  const { panes } = await stream.end();
  return { value: panes[0]?.value, reasons: rejected.map(({ reason }) => reason) };
}

describe('topBy', () => {
  test('gives what sorting all of the events does', () => {
    const row = fc.record({ page: fc.constantFrom('a', 'b', 'c'), n: fc.nat(4) }, { noNullPrototype: true });
    const check = fc.property(fc.array(row), fc.integer({ min: 1, max: 6 }), (rows, n) => {
      const sorted = rows.toSorted((a, b) => b.n - a.n || a.page.localeCompare(b.page));
      expect(
        combined(
          m.topBy(n, (each: { n: number }) => each.n),
          rows,
        ),
      ).toEqual(sorted.slice(0, n));
    });
    fc.assert(check, { seed: 1 });
  });

  test('rejects an event with no score', async () => {
    const { value, reasons } = await outcomeOf(
      m.topBy(2, (event) => event.n),
      [{ n: 1 }, { n: '2' }],
    );
    expect(value).toMatchObject([{ n: 1 }]);
    expect(reasons).toEqual(['combine: topBy needs a finite number, but got "2"']);
  });
});

describe('where', () => {
  const visits = [{ type: 'view' }, { type: 'purchase', buyer: 'ada' }, { type: 'purchase', buyer: 'ada' }];
  const buyers = m.distinct((event) => event.buyer);

  test('counts a field that only some events have', async () => {
    const combiners = {
      all: m.count(),
      buyers: m.where((event) => event.type === 'purchase', buyers),
      refunds: m.where((event) => event.type === 'refund', m.count()),
    };
    expect(await outcomeOf(combiners, visits)).toEqual({
      value: { all: 3, buyers: 1, refunds: 0 },
      reasons: [],
    });
  });

  test('is named when such a field is missing', async () => {
    const { reasons } = await outcomeOf({ buyers }, visits);
    expect(reasons).toEqual([expect.stringContaining('use where(test, distinct(…))')]);
  });

  test.each([
    [(event) => event.cart.length, 'combine: where: Cannot read'],
    [async () => false, 'combine: where: the function returned a promise'],
  ])('rejects an event that its test fails on', async (passes, reason) => {
    const { reasons } = await outcomeOf(m.where(passes, m.count()), [{}]);
    expect(reasons).toEqual([expect.stringContaining(reason)]);
  });
});

describe('by', () => {
  const ticks = [101, 100, 105, 99].map((price, nth) => ({
    price,
    nth,
    at: `2026-03-01T12:00:00.00${nth < 2 ? 0 : 1}${nth + 1}00Z`,
  }));
  const ends = (by) => ({
    open: m.first((tick) => tick.price, { by }),
    close: m.latest((tick) => tick.price, { by }),
  });

  test.each([
    ['text', (tick) => tick.at],
    ['a number', (tick) => tick.nth + 8],
    ['a bigint', (tick) => 2n ** 70n + BigInt(tick.nth)],
  ])('orders the events of a millisecond by %s', async (_, by) => {
    for (const sent of [ticks, ticks.toReversed()])
      expect((await outcomeOf(ends(by), sent)).value).toEqual({ open: 101, close: 99 });
  });

  test('has no say across milliseconds', async () => {
    expect(
      (
        await outcomeOf(
          ends((tick) => -tick.nth),
          ticks,
        )
      ).value,
    ).toEqual({ open: 100, close: 105 });
  });

  test('rejects an event that it cannot place', async () => {
    const { reasons } = await outcomeOf(
      ends((tick) => tick.sequence),
      ticks.slice(0, 1),
    );
    expect(reasons).toEqual([expect.stringContaining('by must give a finite number, a bigint or text')]);
  });
});

test.each([
  [() => m.topBy(0, (n) => n), 'topBy takes a whole number of 1 or more'],
  [() => m.topBy(3), 'topBy takes a function'],
  [() => m.where(m.count(), () => true), 'where takes a function'],
  [() => m.where(() => true, m.count), "where's second argument is a function, not a combiner"],
  [() => m.first((n) => n, { by: 'nth' }), 'first: by takes a function'],
  [() => m.latest((n) => n, { order: (n) => n }), 'latest has no option "order"'],
])('refuses a mistake: %#', (build, message) => {
  expect(build).toThrow(message);
});
