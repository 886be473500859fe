import { spelledJson } from '../model/json-numbers.ts';
import { exactly, LongNumbers } from '../model/long-numbers.ts';

export interface EventItem {
  readonly event: unknown;
  /** Set if `event` has numbers that are too long for it. */
  readonly long?: LongNumbers;
}

/** An event as a reader takes it, and back. */
export function readable({ event, long }: EventItem): unknown {
  return long ?? event;
}

export function itemOf(event: unknown): EventItem {
  return event instanceof LongNumbers ? { event: event.rounded, long: event } : { event };
}

/** An event; or text that cannot be one; or the JSON of a wrapper that would not open. */
export type Item =
  | EventItem
  | { readonly text: string; readonly reason: string }
  | { readonly json: string; readonly reason: string };

/** How to get at the events in a text. A plan's source is one. */
export interface Opening {
  /** False leaves envelopes shut. */
  readonly envelopes?: boolean | undefined;
  readonly unwrap?: ((body: unknown) => unknown) | undefined;
  /** Gives events for `spelledJson` to write as they were sent, and not for a pipeline to read. */
  readonly spelled?: boolean;
}

/** Finds the events in a message's body. The engine knows nothing of formats. */
export type BodyParser = (body: string, opening: Opening) => Item[];

/** What a late or rejected record holds for an item. */
export function sentJson(item: Item): string {
  if (!('event' in item)) return 'json' in item ? item.json : JSON.stringify(item.text);
  try {
    return spelledJson(exactly(readable(item)));
  } catch {
    // `unwrap` has made something that JSON cannot carry.
    return 'null';
  }
}

const JSON_FIELD = 'mullion.json';

/** How a late event waits in a partial. In format 1 it is the event itself, whose numbers have lost their spelling. */
export function lateEntry(json: string): unknown {
  return { [JSON_FIELD]: json };
}

export function lateJson(entry: unknown): string {
  const json = (entry as Record<string, unknown> | null)?.[JSON_FIELD];
  return typeof json === 'string' ? json : JSON.stringify(entry);
}
