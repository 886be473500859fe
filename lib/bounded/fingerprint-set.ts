import type { Fingerprint } from '../model/fingerprint.ts';

/** A set of fingerprints at 8 bytes a slot. A Set of ids takes five times that, and stops at 2^24. */
export class FingerprintSet {
  /** Pairs of high and low. A pair of zeros is free. */
  #slots = new Int32Array(2 * 1024);
  #size = 0;

  /** Returns false if it was already there. */
  add({ high, low }: Fingerprint): boolean {
    if (!place(this.#slots, high, high === 0 && low === 0 ? 1 : low)) return false;
    if (++this.#size * 3 > this.#slots.length) this.#grow();
    return true;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(old.length * 2);
    for (let at = 0; at < old.length; at += 2) {
      if (old[at] !== 0 || old[at + 1] !== 0) place(this.#slots, old[at] as number, old[at + 1] as number);
    }
  }
}

function place(slots: Int32Array, high: number, low: number): boolean {
  const mask = slots.length - 1;
  for (let at = (low << 1) & mask; ; at = (at + 2) & mask) {
    if (slots[at] === high && slots[at + 1] === low) return false;
    if (slots[at] === 0 && slots[at + 1] === 0) {
      slots[at] = high;
      slots[at + 1] = low;
      return true;
    }
  }
}
