import type { Fingerprint } from '../model/fingerprint.ts';

/** An entry is a fingerprint's high and low, and its value. */
const WIDTH = 3;

/** Entries lie in the order in which they came, in pages that are never copied. */
const PAGE_BITS = 14;
const IN_PAGE = 2 ** PAGE_BITS - 1;

/**
 * A 32-bit value for each fingerprint, at about 20 bytes each. A Map of ids takes five times that, and stops at 2^24.
 *
 * Nearly all of a look-up's time is the wait for its slot to come from memory, so a slot is only 4 bytes. The bits of
 * `mask` hold one more than an entry's number, and the others are those of its `high`. A new fingerprint therefore
 * seldom has to visit any entry.
 */
export class FingerprintMap {
  size = 0;
  #mask = 1023;
  #slots = new Int32Array(this.#mask + 1);
  readonly #pages: Int32Array[] = [];

  /** Returns the value that it had, and else keeps this one. */
  keepFirst({ high, low }: Fingerprint, value: number): number | undefined {
    const slots = this.#slots;
    const mask = this.#mask;
    let slot = low & mask;
    for (let held = slots[slot] as number; held !== 0; held = slots[slot] as number) {
      if (((held ^ high) & ~mask) === 0) {
        const entry = (held & mask) - 1;
        const page = this.#pages[entry >> PAGE_BITS] as Int32Array;
        const at = WIDTH * (entry & IN_PAGE);
        if (page[at] === high && page[at + 1] === low) return page[at + 2];
      }
      slot = (slot + 1) & mask;
    }
    this.#append(high, low, value);
    slots[slot] = (high & ~mask) | this.size;
    if (this.size * 4 > 3 * mask) this.#grow();
    return undefined;
  }

  #append(high: number, low: number, value: number): void {
    const at = WIDTH * (this.size & IN_PAGE);
    if (at === 0) this.#pages.push(new Int32Array(WIDTH << PAGE_BITS));
    const page = this.#pages[this.size++ >> PAGE_BITS] as Int32Array;
    page[at] = high;
    page[at + 1] = low;
    page[at + 2] = value;
  }

  #grow(): void {
    const mask = 2 * this.#mask + 1;
    const slots = new Int32Array(mask + 1);
    for (let entry = 0; entry < this.size; entry++) {
      const page = this.#pages[entry >> PAGE_BITS] as Int32Array;
      const at = WIDTH * (entry & IN_PAGE);
      let slot = (page[at + 1] as number) & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = ((page[at] as number) & ~mask) | (entry + 1);
    }
    this.#mask = mask;
    this.#slots = slots;
  }
}
