// What must hold of empty windows wherever a pipeline runs. Times are in seconds.
import fc from 'fast-check';
import * as m from 'mullion';
import { testStream } from 'mullion/testing';
import { expect, test } from 'vitest';
import { BoundedRunner } from '../../lib/bounded/runner.ts';
import { planOf } from '../../lib/model/plan.ts';
import { brief } from './system.ts';

export const source = m
  .events({ time: 'at', timeUnit: 's', watermark: m.manual() })
  .keyBy(({ key = 'a' }) => key);
export const counting = (options, windows = m.fixed('10s')) =>
  source.window(windows, options).combine(m.count());
export const at = (...times) => times.map((time) => ({ at: time }));

/** Each step's panes. A step is a list of events or a watermark. */
export async function play(pipeline, steps, options?) {
  const stream = await testStream(pipeline, options);
  const outcomes = await Promise.all(
    steps.map((step) => (Array.isArray(step) ? stream.send(step) : stream.watermark(step * 1000))),
  );
  await stream.close();
  expect(outcomes.flatMap(({ rejected }) => rejected)).toEqual([]);
  return outcomes.map(({ panes }) => panes);
}

export function run(pipeline, input) {
  const runner = new BoundedRunner(planOf(pipeline));
  for (const event of input) runner.add(event);
  return [...runner.finish()].flat().map(({ body }) => JSON.parse(body));
}

/** What a consumer holds once it has applied the panes. Discarding ones add up. */
function held(panes) {
  const replaced = new Set(panes.flatMap(({ replaces }) => replaces));
  const values = {};
  for (const { id, key, window, value, withdrawn } of panes) {
    const name = `${key} ${Date.parse(window.start) / 1000} ${Date.parse(window.end) / 1000}`;
    if (!replaced.has(id) && !withdrawn) values[name] = (values[name] ?? 0) + value;
  }
  expect(new Set(panes.map(({ id }) => id)).size).toBe(panes.length);
  return values;
}

const told = (panes) =>
  panes.map((pane) => `${brief(pane.withdrawn ? { ...pane, value: 'gone' } : pane)} ${pane.pane.timing}`);

export function testTimelines(layout) {
  test.each([
    [
      'an empty window fires as the watermark passes it, up to fill after one with events',
      counting({ fill: '20s' }),
      [at(1, 25), 10, 19, 20, 45, 500],
      [
        [],
        ['[0,10)=1 on_time'],
        [],
        ['[10,20)=0 on_time'],
        ['[20,30)=1 on_time', '[30,40)=0 on_time'],
        ['[40,50)=0 on_time'],
      ],
    ],
    [
      'a late event corrects an empty window, and fills those that have ended since',
      counting({ fill: '20s', allowedLateness: '30s' }),
      [at(1), 42, at(25), 50],
      [
        [],
        ['[0,10)=1 on_time', '[10,20)=0 on_time', '[20,30)=0 on_time'],
        ['[20,30)=1 late', '[30,40)=0 late'],
        ['[40,50)=0 on_time'],
      ],
    ],
    [
      'it fires on time under a trigger that ignores the watermark',
      counting({ fill: '10s', allowedLateness: '15s', trigger: m.repeatedly(m.afterCount(5)) }),
      [at(1), 20, 99],
      [[], ['[10,20)=0 on_time'], ['[0,10)=1 late']],
    ],
    [
      'a later stage sees the empty windows, and makes none of its own unless asked',
      counting({ fill: '20s' }).window(m.fixed('20s')).combine(m.min()),
      [at(1), 99],
      [[], ['[0,20)=0 on_time', '[20,40)=0 on_time']],
    ],
    [
      'empty windows are withdrawn with the last value that they followed',
      counting({ allowedLateness: '1m' })
        .filter((n) => n === 1)
        .window(m.fixed('10s'), { fill: '10s', withdrawals: true })
        .combine(m.sum()),
      [at(1, 11), 30, at(12)],
      [
        [],
        ['[0,10)=1 on_time', '[10,20)=1 on_time', '[20,30)=0 on_time'],
        ['[10,20)=0 late', '[20,30)="gone" late'],
      ],
    ],
  ])('%s', async (_, pipeline, steps, expected) => {
    expect((await play(pipeline, steps, layout)).map(told)).toEqual(expected);
  });
}

export function testRandomStreams(layout, numRuns) {
  const event = fc.record({ at: fc.integer({ min: -20, max: 60 }), key: fc.constantFrom('a', 'b') });
  const script = fc.array(fc.oneof(fc.array(event, { maxLength: 4 }), fc.integer({ min: -20, max: 90 })));
  const trigger = fc.constantFrom(
    m.afterWatermark(),
    m.afterWatermark({ early: m.afterCount(1), late: m.afterCount(2) }),
    m.afterWatermark({ late: m.afterDelay('1h') }),
    m.repeatedly(m.afterCount(2)),
  );
  const shape = fc.record({ size: fc.integer({ min: 1, max: 12 }), every: fc.integer({ min: 2, max: 8 }) });
  const windowsOf = ({ size, every }) => m.sliding(size * 1000, { every: every * 1000 });

  /** Every window, one by one. */
  function reference({ size, every }, fill, lateness, steps) {
    const values = {};
    for (const key of ['a', 'b']) {
      let after = -Infinity;
      for (let start = -20 * every; start < 100; start += every) {
        const end = start + size;
        let [watermark, n] = [-Infinity, 0];
        for (const step of steps) {
          if (!Array.isArray(step)) watermark = Math.max(watermark, step);
          else if (end + lateness > watermark)
            n += step.filter((each) => each.key === key && each.at >= start && each.at < end).length;
        }
        if (n > 0 || end <= after + fill) values[`${key} ${start} ${end}`] = n;
        if (n > 0) after = end;
      }
    }
    return values;
  }

  const single = fc.record({
    shape,
    trigger,
    fill: fc.nat(25),
    lateness: fc.constantFrom(0, 3, 15, 200),
    accumulation: fc.constantFrom('accumulating', 'discarding'),
    steps: script,
  });

  test('a random stream gives each empty window once it has ended, and no other', async () => {
    const check = async ({ shape, fill, lateness, steps, ...options }) => {
      const windowing = { ...options, fill: fill * 1000, allowedLateness: lateness * 1000 };
      const pipeline = counting(windowing, windowsOf(shape));
      const all = [...steps, Infinity];
      const panes = await play(pipeline, all, layout);
      let watermark = -Infinity;
      all.forEach((step, nth) => {
        if (!Array.isArray(step)) watermark = Math.max(watermark, step);
        const expected = reference(shape, fill, lateness, all.slice(0, nth + 1));
        const ended = Object.keys(expected).filter((name) => Number(name.split(' ')[2]) <= watermark);
        const got = held(panes.slice(0, nth + 1).flat());
        expect(
          Object.keys(got)
            .filter((name) => !expected[name])
            .sort(),
        ).toEqual(ended.filter((name) => expected[name] === 0).sort());
      });
      expect(held(panes.flat())).toEqual(reference(shape, fill, lateness, all));
      const file = steps.filter(Array.isArray).flat();
      expect(held(run(pipeline, file))).toEqual(reference(shape, fill, 0, [file]));
    };
    await fc.assert(fc.asyncProperty(single, check), { seed: 1, numRuns });
  });

  const chain = fc.record({
    shapes: fc.tuple(shape, shape),
    triggers: fc.tuple(trigger, trigger),
    fills: fc.tuple(fc.nat(9), fc.nat(25)),
    steps: script,
  });

  test('a random stream ends where a file does, though values move between keys', async () => {
    const check = async ({ shapes, triggers, fills, steps }) => {
      const options = (nth) => ({ trigger: triggers[nth], fill: fills[nth] * 1000, allowedLateness: '200s' });
      const pipeline = counting(options(0), windowsOf(shapes[0]))
        .filter((n) => n !== 2)
        .keyBy((n) => n % 3)
        .window(windowsOf(shapes[1]), { ...options(1), withdrawals: true })
        .combine(m.count())
        .keyBy((n) => n % 2)
        .combine(m.count());
      const panes = await play(pipeline, [...steps, Infinity], layout);
      expect(held(panes.flat())).toEqual(held(run(pipeline, steps.filter(Array.isArray).flat())));
    };
    await fc.assert(fc.asyncProperty(chain, check), { seed: 1, numRuns });
  });
}
