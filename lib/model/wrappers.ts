// What events come in: a producer's wrapper, which `unwrap` opens, and the envelopes of AWS.
import { messageOf, Rejection, show } from './errors.ts';
import { byDouble, exactly, LongNumbers, withLongNumbers } from './long-numbers.ts';
import type { Field } from './plan.ts';

/** A body with this field lists events that are out of their wrapper already, and `unwrap` does not see it. */
export const UNWRAPPED = 'mullion.events';

/** Stops a generator that never ends. A request may hold as many. */
const MAX_WRAPPED_EVENTS = 250_000;

const MAX_REASON_CHARACTERS = 1000;

/** The envelope that each event came out of, for a message to point to. */
const envelopes = new WeakMap<object, object>();

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

/** The innermost envelope is the first to be given, and is the one that is kept. */
export function rememberEnvelope(sent: unknown, envelope: object): void {
  const event = exactly(sent);
  if (isObject(event) && !envelopes.has(event)) envelopes.set(event, envelope);
}

function listed(result: unknown): readonly unknown[] {
  if (Array.isArray(result)) return result;
  if (result instanceof Promise) {
    result.catch(() => undefined);
    throw new Rejection('the function returned a promise. It must be synchronous');
  }
  if (!isObject(result)) {
    throw new Rejection(
      `the function returned ${show(result)}. Return the body's events, or [] for none. ` +
        'If some events come without the wrapper, write as in (body) => body.batch ?? [body]',
    );
  }
  if (!(Symbol.iterator in result)) return [result];
  const events: unknown[] = [];
  for (const event of result as Iterable<unknown>) {
    if (events.push(event) > MAX_WRAPPED_EVENTS) {
      throw new Rejection(`the function passed the limit of ${MAX_WRAPPED_EVENTS} events for a body`);
    }
  }
  return events;
}

/** The events in a body. Throws a Rejection if `unwrap` fails, which costs the whole body. */
export function unwrapped(unwrap: (body: unknown) => unknown, sent: unknown): unknown[] {
  const body = exactly(sent);
  let events: unknown[];
  try {
    events = [...listed(isObject(body) && Object.hasOwn(body, UNWRAPPED) ? body[UNWRAPPED] : unwrap(body))];
  } catch (error) {
    const what = error instanceof Rejection ? 'unwrap:' : 'unwrap threw:';
    const hint = wrapperHint(body, undefined, false);
    throw new Rejection(`${what} ${messageOf(error)}`.slice(0, MAX_REASON_CHARACTERS) + hint, {
      cause: error,
    });
  }
  if (!(sent instanceof LongNumbers)) return events;
  const cut = byDouble(sent.fractions);
  return events.map((event) => withLongNumbers(event, cut));
}

/** An event's JSON as a body that gives it back as it is. */
export function pastUnwrap(json: string): string {
  return `{"${UNWRAPPED}":[${json}]}`;
}

/** A list of objects in an event, which may be the events of a wrapper. */
export interface Listed {
  readonly event: object;
  /** The event's field that leads to it. */
  readonly field: string;
  /** Such as `.batch` or `.data.events`. */
  readonly path: string;
  readonly firstItem: object;
  readonly length: number;
}

/** The lists of objects among an event's fields, and among theirs. */
export function listsIn(event: unknown, levels = 2): Listed[] {
  if (!isObject(event) || Array.isArray(event) || levels === 0) return [];
  const lists: Listed[] = [];
  for (const field in event) {
    // A doubtful cell of a CSV file throws when it is read, and is no list.
    const value: unknown = Object.getOwnPropertyDescriptor(event, field)?.value;
    if (!isObject(value)) continue;
    const isList = Array.isArray(value) && isObject(value[0]);
    for (const { path, ...list } of isList
      ? [{ path: '', firstItem: value[0], length: value.length }]
      : listsIn(value, levels - 1)) {
      const step = /^[a-z_$][\w$]{0,79}$/i.test(field) ? `.${field}` : `[${show(field)}]`;
      lists.push({ ...list, event, field, path: step + path });
    }
  }
  return lists;
}

/**
 * A sentence to end a message about something that an event lacks, if the option that opens its wrapper or keeps its
 * envelope may be the fix. Otherwise it is empty. `field` is what was looked for, where that is known.
 */
export function wrapperHint(sent: unknown, field: Field | undefined, mayUnwrap: boolean): string {
  const event = exactly(sent);
  const fits = (holder: object): boolean => typeof field !== 'string' || field in holder;
  const list = mayUnwrap ? listsIn(event).find(({ firstItem }) => fits(firstItem))?.path : undefined;
  const envelope = isObject(event) ? envelopes.get(event) : undefined;
  const hints = [
    list !== undefined &&
      `. If the events are the items of its list, give events() unwrap: (body) => body${list}`,
    envelope !== undefined &&
      fits(envelope) &&
      `. It came in an ${'detail-type' in envelope ? 'EventBridge' : 'SNS'} envelope. ` +
        "To read the envelope's own fields, give events() envelopes: false",
  ];
  return hints.filter(Boolean).join('');
}
