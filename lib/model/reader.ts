import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Reducer } from './combiner.ts';
import { showDuration } from './duration.ts';
import { messageOf, Rejection, show } from './errors.ts';
import { canonicalJson } from './json.ts';
import { GLOBAL_KEY, type KeyId, keyIdOf } from './key.ts';
import { type KeyPeriods, keyPeriodsOf } from './key-calendars.ts';
import { LongNumbers, requireWholeDigits, withWholeDigits } from './long-numbers.ts';
import { type EventStep, type Field, hasStep, type Plan, type UserStep } from './plan.ts';
import { chooseReading, type Reading, type Refusal } from './readings.ts';
import type { StepContext } from './records.ts';
import { timeParser } from './time/timestamp.ts';
import { differsByKey } from './windows.ts';
import { wrapperHint } from './wrappers.ts';

/** Stops a `flatMap` that never ends. */
export const MAX_ELEMENTS_PER_EVENT = 100_000;

const MAX_REASON_CHARACTERS = 1000;

/** How a reason reads when something that the pipeline looks for is not there. */
const LACKING = /undefined|no field|required|missing/i;

type Pipe = (element: unknown, key: KeyId, time: number) => void;

/**
 * Runs the user's steps on one event at a time, and leaves the elements that they yield in
 * `keys`, `times` and `inputs`. The lists are reused, so only the first `size` items count.
 */
export class EventReader {
  size = 0;
  readonly keys: KeyId[] = [];
  readonly times: number[] = [];
  /** The instant that picks each element's windows: its time, or if they differ by key, its window's last. */
  readonly placings: number[] = this.times;
  /** If windows differ by key, the start of each element's. */
  readonly starts: number[] | undefined;
  /** What the combiner read from each element, ready to add. */
  readonly inputs: unknown[] = [];
  id: string | undefined;
  /** A long integer of the event, if the pipeline was given those rounded. */
  rounded: bigint | undefined;
  /** The event's time for the watermark, which a filtered event also has. Undefined if it got none. */
  newest: number | undefined;
  /** False if events are timed by their arrival, so that a repeat has another time than the first. */
  readonly hasEventTime: boolean;

  readonly #plan: Plan;
  readonly #reducer: Reducer;
  readonly #maxAheadMs: number;
  readonly #parseTime: (value: unknown) => number;
  readonly #periodOf: KeyPeriods | undefined;
  readonly #restamps: boolean;
  readonly #run: Pipe;
  /** The part of the pipeline that is running, to name in a reason. */
  #doing = '';

  /** An event stamped more than `maxAheadMs` past its send time is rejected. */
  constructor(plan: Plan, maxAheadMs = Infinity) {
    this.#plan = plan;
    this.#reducer = plan.stages[0].reducer;
    this.#maxAheadMs = maxAheadMs;
    this.#parseTime = timeParser(plan.source);
    const { windows, kept } = plan.stages[0].windowing;
    if (windows.kind === 'calendar' && differsByKey(windows) && !kept) {
      this.#periodOf = keyPeriodsOf(windows);
      [this.placings, this.starts] = [[], []];
    }
    this.#restamps = hasStep(plan.stages[0].before, 'withTimestamps');
    this.hasEventTime = this.#restamps || plan.source.time !== undefined;
    this.#run = this.#pipes(plan.stages[0].before, (element, key, time) => this.#keep(element, key, time));
  }

  /** Throws a Rejection if any part of the event fails, in which case none of it counts. */
  read(sent: unknown, sentAt: number): void {
    this.rounded = undefined;
    try {
      if (sent instanceof LongNumbers) this.#readLong(sent, sentAt);
      else this.#readEvent(sent, sentAt);
    } catch (error) {
      const rejection = this.#rejection(error);
      rejection.message += this.#hint(sent, rejection.message);
      throw rejection;
    }
  }

  #readLong(event: LongNumbers, sentAt: number): void {
    const { chosen, rounded } = chooseReading(event, this.#plan.stages[0], (form, changed) =>
      this.#attempt(form, sentAt, event, changed),
    );
    if ('error' in chosen) {
      this.#doing = chosen.doing;
      throw chosen.error;
    }
    [this.size, this.id, this.newest, this.rounded] = [0, chosen.id, chosen.newest, rounded];
    for (const [i, key] of chosen.keys.entries()) {
      if (this.#periodOf !== undefined) this.#place(this.#periodOf, key, chosen.times[i] as number);
      [this.keys[i], this.times[i], this.inputs[i]] = [key, chosen.times[i] as number, chosen.inputs[i]];
      this.size++;
    }
  }

  #attempt(form: unknown, sentAt: number, event: LongNumbers, changed: readonly string[]): Reading | Refusal {
    try {
      this.#readEvent(form, sentAt, event.exact);
      const { id: read, newest, size } = this;
      const keys = this.keys.slice(0, size);
      this.#doing = 'id';
      // An id that is one of the integers is whole, even if another of them was rounded to it.
      const isWhole = read === undefined || read === wholeId(event.exact, this.#plan.source.id);
      const id = isWhole ? read : withWholeDigits(read, changed, event);
      this.#doing = 'keyBy';
      for (const key of keys) requireWholeDigits(key, changed);
      return { id, newest, keys, times: this.times.slice(0, size), inputs: this.inputs.slice(0, size) };
    } catch (error) {
      return { error, doing: this.#doing };
    }
  }

  /** `exact` is the same event with all of its digits, for an id that would lose some. */
  #readEvent(sent: unknown, sentAt: number, exact?: unknown): void {
    const { schema, time, id } = this.#plan.source;
    this.size = 0;
    this.#doing = 'schema';
    const event = schema === undefined ? sent : validate(schema, sent);
    this.#doing = 'time';
    const at = time === undefined ? sentAt : this.#parseTime(required(event, time));
    this.#doing = 'id';
    this.id = id === undefined ? undefined : (wholeId(exact, id) ?? idText(fieldOf(event, id)));
    this.newest = this.#restamps ? undefined : at;
    this.#run(event, GLOBAL_KEY, at);
    this.#doing = 'time';
    if (this.newest !== undefined && this.newest - sentAt > this.#maxAheadMs) this.#refuseFuture();
  }

  /** Reads a value of an earlier stage's pane, which has a key and a time already. Throws as `read` does. */
  readValue(value: unknown, key: KeyId, time: number, context: StepContext): void {
    const { rekey } = this.#plan.stages[0];
    this.size = 0;
    try {
      this.#doing = 'keyBy';
      this.#run(value, rekey === undefined ? key : keyOf(rekey(value, context)), time);
    } catch (error) {
      throw this.#rejection(error);
    }
  }

  /** One bad item of a list that `flatMap` opens costs all the rest, so there `unwrap` is named for any fault. */
  #hint(sent: unknown, reason: string): string {
    const { source, stages } = this.#plan;
    const isTime = this.#doing === 'time';
    if (!LACKING.test(reason) && (isTime || !hasStep(stages[0].before, 'flatMap'))) return '';
    return wrapperHint(sent, isTime ? source.time : undefined, source.unwrap === undefined);
  }

  #rejection(error: unknown): Rejection {
    this.size = 0;
    const what = error instanceof Rejection ? `${this.#doing}:` : `${this.#doing} threw:`;
    return new Rejection(`${what} ${messageOf(error)}`.slice(0, MAX_REASON_CHARACTERS), { cause: error });
  }

  #pipes(steps: readonly EventStep[], last: Pipe): Pipe {
    return steps.reduceRight<Pipe>((next, step) => {
      if (step.kind !== 'fork') return this.#pipe(step, next);
      const branches = step.branches.map((branch) => this.#pipes(branch, next));
      return (element, key, time) => {
        for (const branch of branches) branch(element, key, time);
      };
    }, last);
  }

  #pipe({ kind, fn }: UserStep, next: Pipe): Pipe {
    switch (kind) {
      case 'map':
        return (element, key, time) => {
          this.#doing = kind;
          next(settled(fn(element)), key, time);
        };
      case 'filter':
        return (element, key, time) => {
          this.#doing = kind;
          if (settled(fn(element))) next(element, key, time);
        };
      case 'flatMap':
        return (element, key, time) => {
          this.#doing = kind;
          for (const item of listOf(fn(element))) next(item, key, time);
        };
      case 'withTimestamps':
        return (element, key) => {
          this.#doing = kind;
          next(element, key, this.#parseTime(settled(fn(element))));
        };
      case 'keyBy':
        return (element, _key, time) => {
          this.#doing = kind;
          next(element, keyOf(fn(element)), time);
        };
    }
  }

  #keep(element: unknown, key: KeyId, time: number): void {
    if (this.size === MAX_ELEMENTS_PER_EVENT) throw tooManyElements();
    if (this.#periodOf !== undefined) this.#place(this.#periodOf, key, time);
    this.#doing = 'combine';
    this.inputs[this.size] = this.#reducer.read(element, time);
    this.keys[this.size] = key;
    this.times[this.size++] = time;
    if (this.newest === undefined || time > this.newest) this.newest = time;
  }

  #place(periodOf: KeyPeriods, key: KeyId, time: number): void {
    this.#doing = 'calendar';
    const { start, end } = periodOf(key, time);
    this.placings[this.size] = end - 1;
    (this.starts as number[])[this.size] = start;
  }

  /** The reason leaves out the send time, so that a repeat of the request gives the very same record. */
  #refuseFuture(): never {
    const stamped = new Date(this.newest as number).toISOString();
    const limit = showDuration(this.#maxAheadMs);
    throw new Rejection(
      `${stamped} is in the future, more than maxAhead (${limit}) past its send time. Check the producer's clock ` +
        `and timeUnit, or raise maxAhead. A copy that is sent within ${limit} of that time will be counted`,
    );
  }
}

function keyOf(key: unknown): KeyId {
  if (settled(key) === undefined) throw new Rejection("the key is undefined. Check the field's name");
  return keyIdOf(key);
}

/** Refuses a promise, which would otherwise pass any filter and reach the combiner as an empty object. */
export function settled(result: unknown): unknown {
  if (!(result instanceof Promise)) return result;
  result.catch(() => undefined);
  throw new Rejection('the function returned a promise. Steps must be synchronous');
}

/** The items that a `flatMap` function returned. */
export function listOf(result: unknown): readonly unknown[] {
  if (Array.isArray(result)) return result;
  if (typeof settled(result) !== 'object' || result === null || !(Symbol.iterator in (result as object))) {
    throw new Rejection(`the function returned ${show(result)}. Return an array, or [] for nothing`);
  }
  const items: unknown[] = [];
  for (const item of result as Iterable<unknown>) {
    if (items.push(item) > MAX_ELEMENTS_PER_EVENT) throw tooManyElements();
  }
  return items;
}

function tooManyElements(): Rejection {
  return new Rejection(`flatMap passed the limit of ${MAX_ELEMENTS_PER_EVENT} elements per event`);
}

function fieldOf(event: unknown, field: Field): unknown {
  return typeof field === 'string'
    ? (event as Record<string, unknown> | null)?.[field]
    : settled(field(event));
}

function required(event: unknown, field: Field): unknown {
  const value = fieldOf(event, field);
  if (value === undefined && typeof field === 'string')
    throw new Rejection(`the event has no field ${show(field)}`);
  return value;
}

/** The digits of an id that is a long integer. The event has been through no schema, so the id's function may fail. */
function wholeId(exact: unknown, id: Field | undefined): string | undefined {
  if (exact === undefined || id === undefined) return undefined;
  try {
    const value = fieldOf(exact, id);
    return typeof value === 'bigint' ? value.toString() : undefined;
  } catch {
    return undefined;
  }
}

/** An event with a blank id is told apart by its message, as if the pipeline named no id. */
function idText(id: unknown): string | undefined {
  if (id === undefined || id === null || id === '') return undefined;
  if (typeof id === 'string') return id;
  if (typeof id === 'number' && Math.abs(id) > Number.MAX_SAFE_INTEGER) {
    throw new Rejection(
      `${id} has more digits than a JSON number keeps, so it may match another id. Send it as a string`,
    );
  }
  return typeof id === 'bigint' ? id.toString() : canonicalJson(id);
}

function validate(schema: StandardSchemaV1, event: unknown): unknown {
  const result = settled(schema['~standard'].validate(event)) as StandardSchemaV1.Result<unknown>;
  if (result.issues === undefined) return result.value;
  const issues = result.issues.map(({ path = [], message }) => {
    const field = path.map((part) => String(typeof part === 'object' ? part.key : part)).join('.');
    return field === '' ? message : `${field}: ${message}`;
  });
  throw new Rejection(issues.join('; '));
}
