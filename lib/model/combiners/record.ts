import { asCombiner, type Combiner, NO_FIELDS, type Reducer, unionOf } from '../combiner.ts';
import { ConfigError, show } from '../errors.ts';
import type { Json } from '../json.ts';
import { within } from './readers.ts';

const RECORD_EXAMPLE = '{ clicks: count(), spend: sum((click) => click.price) }';

/** Goes by shape, since it may come from another bundle. */
function isCombiner(value: unknown): value is Combiner<unknown, unknown> {
  if (typeof value !== 'object' || value === null || !Object.hasOwn(value, 'reducer')) return false;
  return (value as { kind?: unknown }).kind === 'combiner';
}

function refusal(where: string, value: unknown, fix: string): ConfigError {
  return new ConfigError(
    typeof value === 'function'
      ? `${where} is a function, not a combiner. Call a combiner, as in count() or ` +
          'sum((event) => event.amount), or make your own with combiner({ create, add, merge }).'
      : `${where} is ${show(value)}. ${fix}`,
  );
}

/** The workings of one combiner. */
export function requireCombiner(where: string, value: unknown): Reducer {
  if (isCombiner(value)) return value.reducer;
  throw refusal(where, value, 'Give a combiner, such as count().');
}

/** The workings of what was passed to `combine`: one combiner, or a record of them. */
export function reducerOf(combiners: unknown): Reducer {
  if (isCombiner(combiners)) return combiners.reducer;
  const isRecord = typeof combiners === 'object' && combiners !== null && !Array.isArray(combiners);
  const fields: [string, unknown][] = isRecord ? Object.entries(combiners) : [];
  // In a literal, `__proto__: count()` sets the prototype, though the types take it for a field.
  const prototype: unknown = isRecord && Object.getPrototypeOf(combiners);
  if (isCombiner(prototype)) fields.unshift(['__proto__', prototype]);
  if (fields.length === 0) {
    const fix = `Give a combiner, such as count(), or a record of them, such as ${RECORD_EXAMPLE}.`;
    throw refusal("combine's argument", combiners, fix);
  }
  return recordReducer(
    fields.map(([name, field]) => [name, requireCombiner(`combine: the field ${show(name)}`, field)]),
  );
}

function showName(name: string): string {
  return /^[\w$]+$/.test(name) ? name : JSON.stringify(name);
}

/** The fields that have missed events, or undefined while there has been no event to miss. */
type Missed = readonly string[] | undefined;

/**
 * Accumulators are kept in the order of their names, so that the order in the user's code is free to change.
 * After them comes a Missed, which is stored only if it names a field. With no events, the list is stored empty.
 */
function recordReducer(fields: readonly (readonly [name: string, reducer: Reducer])[]): Reducer {
  const sorted = fields.toSorted(([a], [b]) => (a < b ? -1 : 1));
  const names = sorted.map(([name]) => name);
  const reducers = sorted.map(([, reducer]) => reducer);
  const { length } = reducers;
  // A copy of this has the user's order, and owns even a field named `__proto__`.
  const blank: Record<string, unknown> = Object.fromEntries(fields.map(([name]) => [name, null]));

  // These run for each event or pane, so they loop by index and make no closures.
  return asCombiner<unknown, unknown, unknown[], unknown[]>({
    signature: `{${sorted.map(([name, reducer]) => `${showName(name)}: ${reducer.signature}`).join(', ')}}`,
    small: reducers.every((reducer) => reducer.small),
    grows: reducers.some((reducer) => reducer.grows),
    read(event, time) {
      const inputs = new Array<unknown>(length);
      let i = 0;
      try {
        for (; i < length; i++) inputs[i] = (reducers[i] as Reducer).read(event, time);
      } catch (error) {
        throw within(showName(names[i] as string), error);
      }
      return inputs;
    },
    create() {
      const accs = new Array<unknown>(length + 1);
      for (let i = 0; i < length; i++) accs[i] = (reducers[i] as Reducer).create();
      return accs;
    },
    add(accs, inputs) {
      for (let i = 0; i < length; i++) accs[i] = (reducers[i] as Reducer).add(accs[i], inputs[i]);
      accs[length] ??= NO_FIELDS;
      return accs;
    },
    merge(into, other) {
      for (let i = 0; i < length; i++) into[i] = (reducers[i] as Reducer).merge(into[i], other[i]);
      const missed = other[length] as Missed;
      if (missed !== undefined) into[length] = unionOf((into[length] as Missed) ?? NO_FIELDS, missed);
      return into;
    },
    extract(accs) {
      const value = { ...blank };
      let i = 0;
      try {
        for (; i < length; i++) value[names[i] as string] = (reducers[i] as Reducer).extract(accs[i]);
      } catch (error) {
        throw within(showName(names[i] as string), error);
      }
      return value;
    },
    encode(accs) {
      const missed = accs[length] as Missed;
      if (missed === undefined) return [];
      const stored = new Array<Json>(length);
      for (let i = 0; i < length; i++) stored[i] = (reducers[i] as Reducer).encode(accs[i]);
      if (missed.length > 0) stored.push([...missed]);
      return stored;
    },
    decode(json, from) {
      const stored = json as Json[];
      if (stored.length === 0) return [...reducers.map((reducer) => reducer.create()), undefined];
      const accs = reducers.map((reducer, i) => {
        const place = from?.of[i] ?? i;
        return place < 0 ? reducer.create() : reducer.decode(stored[place] as Json);
      });
      const missed = (stored[from?.width ?? length] as Missed) ?? NO_FIELDS;
      accs.push(from ? names.filter((name, i) => from.of[i] === -1 || missed.includes(name)) : missed);
      return accs;
    },
    incomplete: (accs) => (accs[length] as Missed) ?? NO_FIELDS,
  }).reducer;
}
