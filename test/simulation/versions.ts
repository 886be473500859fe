// Versions of one pipeline, and deploys from one to the next as CloudFormation makes them.
import assert from 'node:assert/strict';
import * as m from '../../lib/index.ts';
import { planOf } from '../../lib/model/plan.ts';
import { shapeOf } from '../../lib/model/shape.ts';
import { passGate } from '../../lib/protocol/change/gate.ts';

export const LAG_MS = 10_000;

const list = (itemsOf) =>
  m.combiner({
    create: () => [],
    add: (items, event) => [...items, ...itemsOf(event)],
    merge: (some, others) => [...some, ...others],
  });

const TRIGGERS = {
  watermark: () => m.afterWatermark(),
  counts: () => m.repeatedly(m.afterCount(3)),
  delays: () => m.afterWatermark({ early: m.afterDelay(15_000), late: m.afterCount(2) }),
};

const POLICIES = { eventTime: m.eventTime, arrivalTime: m.arrivalTime };

const WINDOWS = {
  short: () => m.fixed('20s'),
  long: () => m.fixed('2m'),
  sessions: () => m.sessions('25s'),
  day: () => m.calendar('day'),
};

/** The parts of a version that may change over open windows, each with its choices. */
const ORDINARY = {
  fields: [[], ['a'], ['b'], ['a', 'b']],
  lateness: [0, 40_000, 200_000],
  trigger: Object.keys(TRIGGERS),
  policy: Object.keys(POLICIES),
  fill: [0, 40_000],
};

/** And those that may not. */
const BREAKING = {
  window: Object.keys(WINDOWS),
  keyGroups: [undefined, 1, 3],
  accumulation: ['accumulating', 'discarding'],
  stages: [1, 2],
};

export function drawVersion(random) {
  const choices = Object.entries({ ...ORDINARY, ...BREAKING });
  return Object.fromEntries(choices.map(([part, values]) => [part, random.pick(...values)]));
}

/** Another version, which differs in one or two parts of one kind. Gives those parts' names too. */
export function drawChange(random, version, kind) {
  const choices = kind === 'ordinary' ? ORDINARY : BREAKING;
  const parts = random.shuffled(Object.keys(choices)).slice(0, random.between(1, 2));
  const other = (part) => random.pick(...choices[part].filter((value) => value !== version[part]));
  return [{ ...version, ...Object.fromEntries(parts.map((part) => [part, other(part)])) }, parts];
}

/** Every field of a pane lists the numbers of the events that it has seen. `all` is in every version. */
export function codeOf(version, settings) {
  const { fields, lateness, trigger, policy, fill, window, keyGroups, accumulation, stages } = version;
  const record = (itemsOf) =>
    Object.fromEntries(['all', ...fields].map((name) => [name, list((input) => itemsOf(input, name))]));
  const first = m
    .events({ time: 'at', id: 'id', watermark: POLICIES[policy]({ lag: LAG_MS }) })
    .keyBy(({ key }) => key)
    .window(WINDOWS[window](), {
      trigger: TRIGGERS[trigger](),
      allowedLateness: lateness,
      accumulation,
      fill: window === 'short' ? fill : 0,
    })
    .combine(record(({ n, padding = '' }) => [`${n} ${padding}`]));
  const last =
    stages === 1
      ? first
      : first
          .keyBy((_, { key }) => key === 'a')
          .window(m.fixed('1m'))
          .combine(record((value, name) => value[name]));
  const numbers = (value) =>
    Object.fromEntries(
      Object.entries(value).map(([name, items]) => [name, items.map((item) => Number.parseInt(item, 10))]),
    );
  const plan = planOf(last.map(numbers));
  return { version, plan, settings: { ...settings, keyGroups }, shape: shapeOf(plan, keyGroups) };
}

const FUNCTIONS = ['http', 'ingest', 'watermark', 'fire'];

/** A stack whose functions are replaced one by one, each with a while in which either code may be invoked. */
export class Stack {
  #running;

  constructor(world, code) {
    this.world = world;
    this.code = code;
    this.#running = Object.fromEntries(FUNCTIONS.map((name) => [name, [code]]));
    world.codeOf = (name) => world.random.pick(...this.#running[name]);
  }

  /**
   * Gives the reason if the check refuses it. With `failsAt`, something else in the stack fails once the
   * `functions` have been replaced, or at the very `end`, and all is rolled back.
   */
  async deploy(next, failsAt) {
    const { code } = this;
    const refusal = await this.#gate('before', next);
    if (refusal === undefined) {
      await this.#replace(next);
      if (failsAt !== 'functions') assert.equal(await this.#gate('after', next), undefined);
      if (failsAt === undefined) {
        this.code = next;
        return undefined;
      }
      await this.world.clock.sleep(this.world.random.between(0, 60_000));
    }
    await this.#gate('before', code, next.shape);
    if (refusal !== undefined) return refusal;
    await this.#replace(code);
    if (failsAt === 'end') await this.#gate('after', code, next.shape);
    return undefined;
  }

  #replace(code) {
    const { clock, random } = this.world;
    return Promise.all(
      FUNCTIONS.map(async (name) => {
        await clock.sleep(random.between(0, 40_000));
        this.#running[name] = [...this.#running[name], code];
        await clock.sleep(random.between(0, 40_000));
        this.#running[name] = [code];
      }),
    );
  }

  #gate(step, { settings, shape }, leaving) {
    const { clock, cloud, random } = this.world;
    const slowly =
      (call) =>
      async (...args) => {
        await clock.sleep(random.pick(5, 5, 3000));
        return call(...args);
      };
    const runtime = {
      aws: Object.fromEntries(Object.entries(cloud.calls).map(([name, call]) => [name, slowly(call)])),
      settings,
      now: () => clock.now,
      sleep: (ms) => clock.sleep(ms),
      newId: () => random.id(),
      log: () => undefined,
    };
    return passGate({ runtime, shape }, { step, drainCommand: 'mullion drain', leaving });
  }
}
