import { randomUUID } from 'node:crypto';
import { MAX_BODY_BYTES } from '../aws/queues.ts';
import { sentJson } from '../engine/items.ts';
import { parseMessage } from '../input/message.ts';
import { type Duration, durationMs } from '../model/duration.ts';
import { ConfigError, messageOf, requireKnownOptions, requireOneOf, show } from '../model/errors.ts';
import { END_OF_TIME, START_OF_TIME } from '../model/instant.ts';
import type { AsJson } from '../model/json.ts';
import { markInexact } from '../model/json-numbers.ts';
import type { Pipeline } from '../model/pipeline.ts';
import { planOf } from '../model/plan.ts';
import { timeParser } from '../model/time/timestamp.ts';
import { type Outcome, outcomeOf } from './outcome.ts';
import { memoryRunner, type Sent } from './runner.ts';

export interface TestStreamOptions {
  /** `'memory'` (the default) runs the engine alone, and `'emulators'` the real handlers. */
  readonly on?: 'memory' | 'emulators';
  /** As on the construct. It changes how `'emulators'` lays out its rows, and no result. */
  readonly keyGroups?: number;
  /** On `'emulators'`, sends the events through a Kinesis stream. It needs `npm install --save-dev kinesalite`. */
  readonly stream?: boolean;
}

/** A stream whose watermark and clock move only when the test says so. Each step gives what it caused. */
export interface TestStream<Event = unknown, Key = unknown, Value = unknown, Withdraws = boolean> {
  /** Sends events, as JSON, in one bundle. */
  send(events: readonly Event[]): Promise<Outcome<Event, Key, Value, Withdraws>>;
  /** Moves the watermark to Unix milliseconds, a Date or a written time. It never goes back. */
  watermark(time: number | Date | string): Promise<Outcome<Event, Key, Value, Withdraws>>;
  /** Moves the clock, which starts at 0. */
  wait(duration: Duration): Promise<Outcome<Event, Key, Value, Withdraws>>;
  /** Moves the watermark to the end of time, which expires every window. */
  end(): Promise<Outcome<Event, Key, Value, Withdraws>>;
  close(): Promise<void>;
}

export async function testStream<Event, Key, Value, Withdraws = boolean>(
  pipeline: Pipeline<Event, Key, Value, Withdraws>,
  options: TestStreamOptions = {},
): Promise<TestStream<Event, AsJson<Key>, AsJson<Value>, Withdraws>> {
  type Result = Outcome<Event, AsJson<Key>, AsJson<Value>, Withdraws>;
  const plan = planOf(pipeline);
  requireKnownOptions('testStream', options, ['on', 'keyGroups', 'stream']);
  const { on = 'memory', keyGroups, stream = false } = options;
  requireOneOf('testStream: on', on, ['memory', 'emulators']);
  if (keyGroups !== undefined && !(Number.isSafeInteger(keyGroups) && keyGroups > 0)) {
    throw new ConfigError(`testStream: keyGroups is ${show(keyGroups)}. Give a whole number of 1 or more.`);
  }
  if (typeof stream !== 'boolean')
    throw new ConfigError(`testStream: stream is ${show(stream)}. Give true or false.`);
  if (stream && on === 'memory')
    throw new ConfigError("testStream: stream needs on: 'emulators'. Add that, or remove it.");
  const runner =
    on === 'memory'
      ? memoryRunner(plan)
      : await (await import('./emulator-runner.ts')).emulatorRunner(plan, keyGroups, stream);
  const parseTime = timeParser({ ...plan.source, timeUnit: 'ms' });
  let [watermark, clock, messages] = [START_OF_TIME, 0, 0];
  let previous: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;

  /** Steps run in the order in which they were asked for, whether or not each was awaited. */
  function inTurn(step: () => Promise<Sent[]>, bodies: readonly string[] = []): Promise<Result> {
    if (closing) throw new ConfigError('This test stream is closed. Make another with testStream(pipeline).');
    const texts = (): string[] =>
      bodies.flatMap((body) => parseMessage(body, { ...plan.source, spelled: true })).map(sentJson);
    const outcome = previous.then(step).then((sent) => outcomeOf(sent, texts) as Result);
    previous = outcome.catch(() => undefined);
    return outcome;
  }

  const moveTo = (time: number): Promise<Result> =>
    inTurn(() => {
      watermark = Math.max(watermark, time);
      return runner.advance(watermark, clock);
    });

  return {
    async send(events) {
      const bodies = bodiesOf((Array.isArray(events) ? events : [events]).map(eventText));
      const delivery = (body: string) => ({ origin: `test.${messages++}`, sentAt: clock, body });
      return inTurn(() => runner.send(bodies.map(delivery), clock), bodies);
    },
    async watermark(time) {
      if (typeof time === 'number' && !Number.isNaN(time)) {
        return moveTo(Math.floor(Math.min(time, END_OF_TIME)));
      }
      try {
        return moveTo(parseTime(time));
      } catch (error) {
        throw new ConfigError(`watermark: ${messageOf(error)}`);
      }
    },
    async wait(duration) {
      const ms = durationMs('wait', duration);
      return inTurn(() => {
        clock += ms;
        return runner.advance(watermark, clock);
      });
    },
    end: async () => moveTo(END_OF_TIME),
    close() {
      closing ??= previous.then(() => runner.close());
      return closing;
    },
  };
}

const NOT_FINITE = `not finite ${randomUUID()}`;

/** As a producer would send it. A number that is not finite stays so, where `JSON.stringify` would write null. */
function eventText(event: unknown): string {
  const spell = (_field: string, value: unknown): unknown => {
    if (typeof value === 'number' && !Number.isFinite(value)) return `${value < 0 ? '-' : ''}${NOT_FINITE}`;
    return typeof value === 'bigint' ? value.toString() : value;
  };
  const marked = markInexact(JSON.stringify(event, spell) ?? 'null');
  const text = marked.replaceAll(`"${NOT_FINITE}"`, '1e999').replaceAll(`"-${NOT_FINITE}"`, '-1e999');
  return text.replace(/[\ufffe\uffff]/g, (character) => `\\u${character.charCodeAt(0).toString(16)}`);
}

/** JSON arrays that each fit in a message. */
function bodiesOf(texts: readonly string[]): string[] {
  const groups: string[][] = [];
  let bytes = Infinity;
  for (const text of texts) {
    const size = Buffer.byteLength(text) + 1;
    if (size >= MAX_BODY_BYTES) {
      throw new ConfigError(
        `send: an event of ${size} bytes is over the limit of ${MAX_BODY_BYTES} for a message.`,
      );
    }
    bytes += size;
    if (bytes >= MAX_BODY_BYTES) {
      groups.push([]);
      bytes = size;
    }
    groups.at(-1)?.push(text);
  }
  return groups.map((group) => `[${group.join()}]`);
}
