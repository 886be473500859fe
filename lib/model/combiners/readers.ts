import { messageOf, Rejection, requireFunction, show } from '../errors.ts';
import { hasLostDigits } from '../json.ts';
import { type KeyId, keyIdOf } from '../key.ts';
import { copyValue, requireSound } from '../stored-value.ts';

// The `read` half of the built-in combiners: each takes the user's `(event) => value`, if there is one.

export type Getter<Event, Value> = (event: Event) => Value;

export function identity<Value>(value: Value): Value {
  return value;
}

function picker<Event>(name: string, fn: Getter<Event, unknown> = identity): Getter<Event, unknown> {
  requireFunction(name, fn, '(event) => event.amount');
  return fn;
}

function missing(name: string, problem: string): Rejection {
  return new Rejection(`${problem}. If only some events have the field, use where(test, ${name}(…))`);
}

export function numberReader<Event>(name: string, fn?: Getter<Event, number>): Getter<Event, number> {
  const pick = picker(name, fn);
  return (event) => {
    const value = pick(event);
    // Adding 0 turns -0 into 0, as storage would.
    if (Number.isFinite(value)) return (value as number) + 0;
    if (value === undefined) throw missing(name, `${name} needs a finite number, but got undefined`);
    throw new Rejection(`${name} needs a finite number, but got ${show(value)}`);
  };
}

/** Equal exactly when the JSON values are. Common values stand for themselves, which keeps them short. */
export type ValueId = KeyId | number | boolean | null;

export function idReader<Event>(name: string, fn?: Getter<Event, unknown>): Getter<Event, ValueId> {
  const pick = picker(name, fn);
  return (event) => {
    const value = pick(event);
    if (Number.isFinite(value) && !hasLostDigits(value as number)) return (value as number) + 0;
    if (value === null || typeof value === 'boolean') return value;
    if (value === undefined) throw missing(name, `${name}: undefined is not a JSON value`);
    try {
      return keyIdOf(value);
    } catch (error) {
      throw within(name, error);
    }
  };
}

/** A value and its event's time. The value is a private copy that never changes, so it can be shared. */
export interface Timed {
  readonly time: number;
  readonly value: unknown;
}

/** Gives a private copy of a value that can be stored. */
export function valueReader<Event>(name: string, fn?: Getter<Event, unknown>): Getter<Event, unknown> {
  const pick = picker(name, fn);
  return (event) => {
    const value = pick(event);
    try {
      requireSound(value);
    } catch (error) {
      throw within(name, error);
    }
    return copyValue(value);
  };
}

export function timedReader(name: string): (event: unknown, time: number) => Timed {
  const copyOf = valueReader(name);
  return (event, time) => ({ time, value: copyOf(event) });
}

/** A Rejection that says where an error came from. */
export function within(where: string, error: unknown): Rejection {
  return new Rejection(`${where}: ${messageOf(error)}`, { cause: error });
}
