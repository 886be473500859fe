import type { Fingerprint } from '../model/fingerprint.ts';

/** A slot is a fingerprint's high and low, and its value. Two zeros for a fingerprint mean that it is free. */
const WIDTH = 3;

/** A 32-bit value for each fingerprint, at 12 bytes a slot. A Map of ids takes five times that, and stops at 2^24. */
export class FingerprintMap {
  size = 0;
  #mask = 1023;
  #slots = new Int32Array(WIDTH * (this.#mask + 1));

  /** Returns the value that it had, and else keeps this one. */
  keepFirst(fingerprint: Fingerprint, value: number): number | undefined {
    const { high } = fingerprint;
    const low = high === 0 && fingerprint.low === 0 ? 1 : fingerprint.low;
    const first = this.#place(high, low, value);
    if (first === undefined && ++this.size * 3 > 2 * this.#mask) this.#grow();
    return first;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(old.length * 2);
    this.#mask = 2 * this.#mask + 1;
    for (let at = 0; at < old.length; at += WIDTH) {
      if (old[at] !== 0 || old[at + 1] !== 0)
        this.#place(old[at] as number, old[at + 1] as number, old[at + 2] as number);
    }
  }

  #place(high: number, low: number, value: number): number | undefined {
    const slots = this.#slots;
    for (let slot = low & this.#mask; ; slot = (slot + 1) & this.#mask) {
      const at = WIDTH * slot;
      if (slots[at] === high && slots[at + 1] === low) return slots[at + 2];
      if (slots[at] === 0 && slots[at + 1] === 0) {
        slots[at] = high;
        slots[at + 1] = low;
        slots[at + 2] = value;
        return undefined;
      }
    }
  }
}
