import { canonicalJson, isLongBigint } from './json.ts';

/**
 * A user's key as one string, equal exactly when the keys are equal. Most keys are strings and stand
 * for themselves, which costs nothing per event. The rest are a NUL and then their canonical JSON.
 */
export type KeyId = string;

/** A power of two. */
const RECENT_NUMBERS = 4096;

/** The ids of recent whole numbers, by their last bits. Making one anew, and hashing it, costs more than its event. */
const recent = {
  numbers: new Float64Array(RECENT_NUMBERS).fill(Number.NaN),
  ids: new Array<KeyId>(RECENT_NUMBERS).fill(''),
};

function idOfInteger(key: number): KeyId {
  const slot = key & (RECENT_NUMBERS - 1);
  if (recent.numbers[slot] !== key) {
    recent.numbers[slot] = key;
    recent.ids[slot] = `\0${key}`;
  }
  return recent.ids[slot] as KeyId;
}

/** Throws a Rejection if the key is not a JSON value. */
export function keyIdOf(key: unknown): KeyId {
  if (typeof key === 'string' && key.charCodeAt(0) !== 0) return key;
  if (Number.isSafeInteger(key)) return idOfInteger(key as number);
  // A long integer is its digits in a pane, and a Date its ISO text, so each is one key with that text.
  if (isLongBigint(key)) return key.toString();
  const json = canonicalJson(key);
  return key instanceof Date ? key.toISOString() : `\0${json}`;
}

export function keyJson(id: KeyId): string {
  return id.charCodeAt(0) === 0 ? id.slice(1) : JSON.stringify(id);
}

export function keyValue(id: KeyId): unknown {
  return id.charCodeAt(0) === 0 ? JSON.parse(id.slice(1)) : id;
}

/** The key of a pipeline with no `keyBy`. */
export const GLOBAL_KEY: KeyId = keyIdOf(null);
