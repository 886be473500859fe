// A record's accumulator is stored as a list, with no names. Whatever holds such lists also holds their layout,
// so that code with other fields can read them.
import type { Places, Reducer } from '../combiner.ts';
import { Fingerprint } from '../fingerprint.ts';
import type { Json } from '../json.ts';

const FIELD_NAME = /^([\w$]+|"(?:[^"\\]|\\.)*"): /;

/** A record's fields in their stored order, each with its own signature. Undefined for any other combiner. */
export function fieldsOf(signature: string): Map<string, string> | undefined {
  if (!signature.startsWith('{')) return undefined;
  const fields = new Map<string, string>();
  for (let rest = signature.slice(1, -1); rest !== ''; ) {
    const [label, name] = FIELD_NAME.exec(rest) ?? [];
    if (label === undefined || name === undefined) return undefined;
    let [end, depth] = [label.length, 0];
    for (; end < rest.length && (depth !== 0 || rest[end] !== ','); end++) {
      const character = rest[end] as string;
      depth += Number('({'.includes(character)) - Number(')}'.includes(character));
    }
    // A combiner's `version` is the user's text, and may hold a stray bracket.
    if (depth !== 0) return undefined;
    fields.set(name.startsWith('"') ? JSON.parse(name) : name, rest.slice(label.length, end));
    rest = rest.slice(end + ', '.length);
  }
  return fields;
}

const layouts = new Map<string, string>();

/** A dot and a short hash for each field, which covers its name and its combiner. Empty if it is no record. */
export function layoutOf(signature: string): string {
  let layout = layouts.get(signature);
  if (layout === undefined) {
    layout = Array.from(fieldsOf(signature) ?? [], ([name, combiner]) => {
      const { high } = new Fingerprint().reset().text(name).text(combiner);
      return `.${(high >>> 1).toString(36)}`;
    }).join('');
    layouts.set(signature, layout);
  }
  return layout;
}

/** Reads accumulators that were stored in this layout. */
export function decoderFor(reducer: Reducer, layout: string): (stored: Json) => unknown {
  const own = layoutOf(reducer.signature);
  if (layout === own) return (stored) => reducer.decode(stored);
  const [before, now] = [layout.split('.').slice(1), own.split('.').slice(1)];
  const places: Places = { width: before.length, of: now.map((field) => before.indexOf(field)) };
  return (stored) => reducer.decode(stored, places);
}
