// Keys that are probably not what their pipeline meant.
import { type KeyId, keyJson } from '../model/key.ts';

/** Most keys are like this, and are their own plain form. */
const PLAIN = /^[a-z\d_.:@/#-]*$/;

/** What a missing field or an object turns into inside a template. */
const STRAY_WORD = /\b(?:undefined|NaN)\b|\[object Object\]/;

const SHOWN_CHARACTERS = 60;

/** A key without what the eye passes over: case, spacing, invisible marks, the form of accents, and quotes around 7. */
function plainForm(key: KeyId): string {
  if (PLAIN.test(key)) return key;
  const text = key.charCodeAt(0) === 0 ? key.slice(1).replace(/ ?" ?/g, '') : key;
  return text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\p{Cf}/gu, '')
    .replace(/\s+/g, ' ')
    .trim();
}

function showKey(key: KeyId, escaping = false): string {
  const json = keyJson(key);
  const short = json.length > SHOWN_CHARACTERS ? `${json.slice(0, SHOWN_CHARACTERS)}…` : json;
  return escaping
    ? short.replace(/[^ -~…]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`)
    : short;
}

/** The first two keys that look alike, and how many keys look like an earlier one. */
function lookAlikes(keys: readonly KeyId[]): [KeyId, KeyId, number] | undefined {
  const odd = new Map<string, KeyId>();
  let pair: [KeyId, KeyId] | undefined;
  let count = 0;
  const meet = (key: KeyId, other: KeyId | undefined): void => {
    if (other === undefined || other === key) return;
    pair ??= [other, key];
    count++;
  };
  const plain: KeyId[] = [];
  for (const key of keys) {
    const form = plainForm(key);
    if (form === key) plain.push(key);
    else if (odd.has(form)) meet(key, odd.get(form));
    else odd.set(form, key);
  }
  if (odd.size > 0) for (const key of plain) meet(key, odd.get(key));
  return pair && [...pair, count];
}

export function lookAlikeWarning(keys: readonly KeyId[]): string | undefined {
  const found = lookAlikes(keys);
  if (found === undefined) return undefined;
  const [a, b, count] = found;
  const escaping = a.toLowerCase().trim() !== b.toLowerCase().trim();
  const more = count === 1 ? '' : ` ${(count - 1).toLocaleString('en-US')} more are like that.`;
  return (
    `The keys ${showKey(a, escaping)} and ${showKey(b, escaping)} look alike, but are counted apart.${more} ` +
    "If they are one, give keyBy one spelling, as with String(key).normalize('NFKC').trim().toLowerCase()."
  );
}

export function strayWordWarning(keys: readonly KeyId[]): string | undefined {
  const key = keys.find((each) => STRAY_WORD.test(each));
  if (key === undefined) return undefined;
  return `The key ${showKey(key)} looks as if it was made from a field that is missing, or is an object. Check keyBy.`;
}
