import { afterCount, count, events, fixed, globalWindow, manual, mean, repeatedly, sum } from 'mullion';
import { describe, expect, test } from 'vitest';
import { brief, System, setClock } from './system.ts';

const source = (options = {}) => events({ time: 'at', timeUnit: 's', watermark: manual(), ...options });
const value = ({ value }) => value;
const many = (length, make) => Array.from({ length }, (_, index) => make(index));

describe('repeats', () => {
  test('a batch that is written and then comes again, regrouped, counts once', async () => {
    const system = await System.of(
      source()
        .window(fixed('60s'))
        .combine({ sum: sum(value), count: count() }),
    );
    for (const each of [5, 7, 1]) await system.send({ at: 1, value: each });
    const [x, y, z] = await system.receive();
    await system.ingest([x, y], { deletes: false });
    await system.ingest([y, z]);
    await system.ingest([x]);
    await system.watermark(60);
    expect(system.results.map(value)).toEqual([{ sum: 13, count: 3 }]);
    expect(system.metrics.EventsRepeated).toBe(2);
  });

  test('a repeat of a counted event is not late, and a repeat of a late one is reported once', async () => {
    const system = await System.of(source({ id: 'id' }).window(fixed('60s')).combine(count()));
    await system.send({ id: 'a', at: 1 });
    await system.watermark(60);
    for (let round = 0; round < 2; round++) {
      await system.send([
        { id: 'a', at: 1 },
        { id: 'b', at: 1 },
      ]);
      await system.tick();
    }
    expect([system.results.map(brief), system.late.map(({ event }) => event.id)]).toEqual([
      ['[0,60)=1'],
      ['b'],
    ]);
    expect(system.metrics.EventsLate).toBe(1);
  });

  test('equal events without ids are different events', async () => {
    const system = await System.of(source().window(fixed('60s')).combine(count()));
    await system.send([{ at: 1 }, { at: 1 }]);
    await system.send([{ at: 1 }, { at: 1 }]);
    await system.watermark(60);
    expect(system.results.map(value)).toEqual([4]);
  });

  test('in the global window the horizons hold, and the head stays small', async () => {
    const pipeline = source({ id: 'id' })
      .window(globalWindow(), { trigger: repeatedly(afterCount(1)) })
      .combine(count());
    const system = await System.of(pipeline);
    const lot = (hour, at = hour * 3600) => many(70, (n) => ({ id: `${hour}-${n}`, at }));
    const totalAfter = async (seconds, sent) => {
      setClock(seconds);
      await system.send(sent);
      await system.tick();
      return system.results.at(-1).value;
    };
    for (let hour = 0; hour < 70; hour++) await totalAfter(hour * 3600, lot(hour));
    const head = (await system.rows()).find(({ sk }) => sk.S === 'head');
    expect(head.data.B.length).toBeLessThan(1024);

    expect(await totalAfter(69 * 3600 + 599, lot(69, 999_999))).toBe(4900);
    expect(await totalAfter(13 * 86_400, [...lot(0), ...lot(33)])).toBe(4900);
    expect(await totalAfter(15 * 86_400, [...lot(0), ...lot(69)])).toBe(4900);
  });

  test('repeatHorizon lengthens the horizon for events that are timed by their arrival', async () => {
    setClock(0);
    const system = await System.of(
      events({ id: 'id', repeatHorizon: '1d', watermark: manual() }).window(fixed('1h')).combine(count()),
    );
    const lot = many(100, (id) => ({ id }));
    await system.send(lot);
    await system.watermark(3600);
    setClock(86_000);
    await system.send(lot);
    await system.watermark(Infinity);
    expect(system.results.map(brief)).toEqual(['[0,3600)=100']);
  });
});

test('a hot key loses nothing to 50 concurrent writers', async () => {
  const system = await System.of(source({ id: 'id' }).window(fixed('60s')).combine(count()));
  await Promise.all(many(50, (writer) => system.send(many(20, (n) => ({ id: `${writer}-${n}`, at: 1 })))));
  const records = (await Promise.all(many(5, () => system.receive()))).flat();
  await Promise.all(records.map((record) => system.ingest([record])));
  await system.watermark(60);
  expect([records.length, system.results.map(brief)]).toEqual([50, ['[0,60)=1000']]);
});

describe('redeploys', () => {
  const summing = source().window(fixed('60s')).combine(sum(value));

  test('new code carries on over open state', async () => {
    const system = await System.of(summing);
    await system.send({ at: 1, value: 5 });
    await system.tick();
    const changed = source()
      .filter(({ bot }) => !bot)
      .window(fixed('60s'), { trigger: repeatedly(afterCount(1)) });
    system.deploy(changed.combine(sum(value)).map((total) => ({ total })));
    await system.send([
      { at: 2, value: 7 },
      { at: 2, value: 1, bot: true },
    ]);
    await system.tick();
    expect(system.results.map(value)).toEqual([{ total: 5 }, { total: 12 }]);
  });

  test.each([
    ['combiner', source().window(fixed('60s')).combine(mean(value)), {}, /sum.*mean/],
    ['window', source().window(fixed('30s')).combine(sum(value)), {}, /fixed\(1m\).*fixed\(30s\)/],
    ['keyGroups', summing, { keyGroups: 4 }, /keyGroups 4/],
  ])(
    'a changed %s is refused with its reason, and the old code then ends the window',
    async (_, changed, settings, reason) => {
      setClock(0);
      const system = await System.of(summing);
      await system.send({ at: 1, value: 5 });
      await system.drain();
      await system.deploy(changed, settings).send({ at: 2, value: 7 });
      await expect(system.drain()).rejects.toThrow(reason);
      await expect(system.tick()).rejects.toThrow(reason);
      expect(await system.request('GET /status')).toMatchObject({
        heldBy: 'redeploy',
        reason: expect.stringMatching(reason),
      });
      setClock(10);
      await system.deploy(summing, {}).watermark(60);
      expect([system.results.map(brief), system.late]).toEqual([['[0,60)=12'], []]);
    },
  );

  test('a changed pipeline takes over once no window is open', async () => {
    const system = await System.of(summing);
    await system.send({ at: 1, value: 5 });
    await system.watermark(60);
    await system.deploy(source().window(fixed('30s'), { allowedLateness: '1h' }).combine(mean(value))).tick();
    await system.send([
      { at: 61, value: 7 },
      { at: 62, value: 9 },
    ]);
    await system.watermark(90);
    expect(system.results.map(brief)).toEqual(['[0,60)=5', '[60,90)=8']);
  });

  test('the partials of a batch that never committed do not wedge the pipeline that takes over', async () => {
    setClock(0);
    const system = await System.of(summing);
    const { aws } = system.stack.deployment.runtime;
    const { writeRows } = aws;
    aws.writeRows = (rows) => writeRows(rows).then(() => Promise.reject(new Error('reply lost')));
    await system.send({ at: 1, value: 5 });
    await expect(system.drain()).rejects.toThrow('reply lost');
    aws.writeRows = writeRows;
    await system.tick({ ingests: false });
    await system.deploy(source().window(fixed('60s')).combine(count())).tick({ ingests: false });
    setClock(10);
    await system.watermark(60);
    expect(system.results.map(brief)).toEqual(['[0,60)=1']);
  });

  test('a task that was set aside counts as an open window', async () => {
    const system = await System.of(summing);
    await system.tick();
    await system.stack.deployment.runtime.aws.sendMessages('failedTasks', [{ body: '{}' }]);
    await expect(system.deploy(source().window(fixed('30s')).combine(count())).tick()).rejects.toThrow(
      'windows are open',
    );
  });

  test('more lateness does not reopen a window that has expired', async () => {
    const system = await System.of(summing);
    await system.send({ at: 1, value: 5 });
    await system.watermark(60);
    await system.deploy(source().window(fixed('60s'), { allowedLateness: '1h' }).combine(sum(value))).tick();
    await system.send({ at: 2, value: 7 });
    await system.tick();
    expect([system.results, system.late]).toMatchObject([[{ value: 5 }], [{ event: { value: 7 } }]]);
  });
});
