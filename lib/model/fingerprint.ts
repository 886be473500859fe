/**
 * A 64-bit hash, in two halves so that taking one allocates nothing. Receipts and row addresses are
 * made with it, so its values are part of the table's format.
 */
export class Fingerprint {
  high = 0;
  low = 0;

  /** Starts afresh, or from where another fingerprint stands. */
  reset(from?: Fingerprint): this {
    this.high = from?.high ?? 0x243f6a88;
    this.low = from?.low ?? 0x13198a2e;
    return this;
  }

  text(text: string): this {
    for (let i = 0; i < text.length; i++) this.#mix(text.charCodeAt(i));
    // No character has this value, so it marks where one text ends and the next begins.
    this.#mix(0x10000 + text.length);
    return this;
  }

  integer(value: number): this {
    this.#mix(value | 0);
    this.#mix((value / 2 ** 32) | 0);
    return this;
  }

  /** One-to-one on the state for any given word, so two states never fall together on equal input. */
  #mix(word: number): void {
    const low = Math.imul(this.low ^ word, 0x9e3779b1);
    this.high = Math.imul(((this.high << 13) | (this.high >>> 19)) + low, 0x85ebca6b);
    this.low = ((low << 15) | (low >>> 17)) ^ this.high;
  }
}

export function asBigInt({ high, low }: { readonly high: number; readonly low: number }): bigint {
  return (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
}
