import { textHash } from '../engine/content.ts';
import type { KeyId } from '../model/key.ts';

/** A slot is a key's hash, and one more than its number. Zero for the latter means that it is free. */
const WIDTH = 2;

/**
 * Numbers keys from 0, in the order in which they come. Each row's key is a new string, which a Map is slow to look
 * up: it calls out of JavaScript for the hash, and then visits every other key in the bucket.
 */
export class KeyNumbers {
  readonly keys: KeyId[] = [];
  #mask = 255;
  #slots = new Int32Array(WIDTH * (this.#mask + 1));

  numberOf(key: KeyId): number {
    const hash = textHash(key);
    const slots = this.#slots;
    for (let slot = hash & this.#mask; slots[WIDTH * slot + 1] !== 0; slot = (slot + 1) & this.#mask) {
      const number = (slots[WIDTH * slot + 1] as number) - 1;
      if (slots[WIDTH * slot] === hash && this.keys[number] === key) return number;
    }
    this.#place(hash, this.keys.push(key));
    if (2 * this.keys.length > this.#mask) this.#grow();
    return this.keys.length - 1;
  }

  #place(hash: number, value: number): void {
    let slot = hash & this.#mask;
    while (this.#slots[WIDTH * slot + 1] !== 0) slot = (slot + 1) & this.#mask;
    this.#slots[WIDTH * slot] = hash;
    this.#slots[WIDTH * slot + 1] = value;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(2 * old.length);
    this.#mask = 2 * this.#mask + 1;
    for (let at = 0; at < old.length; at += WIDTH) {
      if (old[at + 1] !== 0) this.#place(old[at] as number, old[at + 1] as number);
    }
  }
}
