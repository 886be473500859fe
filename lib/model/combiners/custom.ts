import { asCombiner, type Combiner } from '../combiner.ts';
import { ConfigError, messageOf, Rejection, requireFunction, requireKnownOptions, show } from '../errors.ts';
import { type Json, jsonText } from '../json.ts';
import { settled } from '../reader.ts';
import { copyValue, decodeValue, encodeValue, kindOf, requireSound } from '../stored-value.ts';
import { identity, within } from './readers.ts';

interface Definition<Event, Acc> {
  /** The accumulator of no events. */
  readonly create: () => Acc;
  /** May change either argument. It runs more than once for an event, so it should do nothing else. */
  readonly add: (acc: Acc, event: Event) => Acc;
  /** May change either argument. The order and grouping of merges must not change the result. */
  readonly merge: (a: Acc, b: Acc) => Acc;
  /** Change it when the accumulator's meaning changes, so that state from before is refused. */
  readonly version?: string | number;
}

/**
 * Takes the place of an accumulator once the user's code has failed on it. No one event is to blame by
 * then, and a retry would fail again, so the failure travels to the pane, which is rejected.
 */
class Failure {
  readonly reason: string;

  constructor(reason: string) {
    this.reason = reason;
  }
}

function failure(where: string, error: unknown): Failure {
  return new Failure(`${where}: ${messageOf(error)}`);
}

/** A combiner of your own. Its accumulator may hold JSON, Map, Set, Date, bigint and bytes. */
export function combiner<Event, Acc, Value>(
  definition: Definition<Event, Acc> & { readonly extract: (acc: Acc) => Value },
): Combiner<Event, Value>;
export function combiner<Event, Acc>(definition: Definition<Event, Acc>): Combiner<Event, Acc>;
export function combiner<Event, Acc>(
  definition: Definition<Event, Acc> & { readonly extract?: (acc: Acc) => unknown },
): Combiner<Event, unknown> {
  const start = checkDefinition(definition);
  const { version, extract = identity } = definition;
  const emptyText = JSON.stringify(encode(start));
  const isScalar = typeof start === 'number' || typeof start === 'boolean';

  // The user's functions only ever see copies of what is not theirs to change.
  const create = (): Acc => copyValue(definition.create());
  const add = (acc: Acc, event: Event): Acc => outcome(definition.add(acc, copyValue(event)), acc, start);
  const merge = (a: Acc, b: Acc): Acc => outcome(definition.merge(a, copyValue(b)), a, start);

  return asCombiner<Event, unknown, Acc | Failure, Event>({
    signature: `combiner(${shapeOf(start)}${version === undefined ? '' : `, version ${version}`})`,
    small: isScalar,
    grows: !isScalar,
    read(event) {
      try {
        requireSound(add(create(), event), start);
        return copyValue(event);
      } catch (error) {
        throw within('combiner: add', error);
      }
    },
    create,
    add(acc, event) {
      try {
        return acc instanceof Failure ? acc : add(acc, event);
      } catch (error) {
        return failure('combiner: add', error);
      }
    },
    merge(into, other) {
      if (into instanceof Failure) return into;
      try {
        return other instanceof Failure ? other : merge(into, other);
      } catch (error) {
        return failure('combiner: merge', error);
      }
    },
    extract(acc) {
      // By way of the stored form, so that what could not be stored fails in memory too.
      const stored = encode(acc);
      const own = decode(stored);
      if (own instanceof Failure) throw new Rejection(own.reason);
      const value = (): unknown => settled(extract.call(definition, own as Acc));
      return JSON.stringify(stored) === emptyText ? orNull(value) : value();
    },
    encode,
    decode: decode as (stored: Json) => Acc | Failure,
  });
}

/** An empty pane is null where the user's `extract` has no answer for it, as a mean of nothing has none. */
function orNull(extract: () => unknown): unknown {
  try {
    const value = extract();
    jsonText(value);
    return value;
  } catch {
    return null;
  }
}

/** Gives the accumulator of no events. */
function checkDefinition<Event, Acc>(
  definition: Definition<Event, Acc> & { readonly extract?: unknown },
): Acc {
  requireKnownOptions('combiner', definition, ['create', 'add', 'merge', 'extract', 'version']);
  const { create, add, merge, extract = identity, version = 0 } = definition;
  requireFunction('combiner: create', create, '() => 0');
  requireFunction('combiner: add', add, '(total, event) => total + event.amount');
  requireFunction('combiner: merge', merge, '(a, b) => a + b');
  requireFunction('combiner: extract', extract, '(total) => total / 100');
  if (typeof version !== 'string' && !Number.isFinite(version)) {
    throw new ConfigError(`combiner: version is ${show(version)}. Give a number or a string.`);
  }
  try {
    return decodeValue(encodeValue(definition.create())) as Acc;
  } catch (error) {
    throw new ConfigError(`combiner: create: ${messageOf(error)}.`, { cause: error });
  }
}

/** A function that returns nothing has changed its first argument, if that is a thing that can be changed. */
function outcome<Acc>(result: Acc, given: Acc, start: Acc): Acc {
  if (settled(result) !== undefined || start === undefined || start === null) return result;
  if (typeof start === 'object') return given;
  throw new Rejection('it returned undefined. Return the new accumulator');
}

/** Enough to tell one kind of accumulator from another, such as `{n: number, seen: Set}`. */
function shapeOf(value: unknown): string {
  if (typeof value !== 'object') return typeof value;
  if (value === null) return 'null';
  const kind = kindOf(value);
  if (kind !== 'Object' && kind !== 'Bare') return String(kind);
  const fields = Object.entries(value).map(([name, field]) => `${name}: ${shapeOf(field)}`);
  return `{${fields.sort().join(', ')}}`;
}

/** A failure is stored as `{ "$": reason }`. In a stored value, that field always holds a list. */
function encode(acc: unknown): Json {
  try {
    return acc instanceof Failure ? { $: acc.reason } : encodeValue(acc);
  } catch (error) {
    return encode(failure('combiner', error));
  }
}

function decode(stored: Json): unknown {
  const reason = (stored as { $?: Json } | null)?.$;
  return typeof reason === 'string' ? new Failure(reason) : decodeValue(stored);
}
