// Users' text, cut to a size that the page can hold.
import { shortHash } from '../engine/output.ts';
import { type KeyId, keyJson } from '../model/key.ts';

export const LONGEST = { key: 80, value: 500, reason: 1000, sample: 2000 } as const;

export function shortened(text: string, most: number): string {
  // A slice would keep the whole text alive, so it is copied.
  return text.length <= most ? text : Buffer.from(`${text.slice(0, most)}…`).toString();
}

/** Long keys that start alike are still told apart. */
export function keyLabel(key: KeyId): string {
  const json = keyJson(key);
  return json.length <= LONGEST.key ? json : shortened(json, LONGEST.key) + shortHash(json).slice(0, 6);
}
