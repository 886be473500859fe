/** Seeded chance (mulberry32). */
export class Random {
  state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed ^ 0x5bd1e995, 0x9e3779b1);
  }

  next(): number {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let t = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    t ^= t + Math.imul(t ^ (t >>> 7), t | 61);
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  }

  chance(probability: number): boolean {
    return probability > 0 && this.next() < probability;
  }

  between(least: number, most: number): number {
    return least + Math.floor(this.next() * (most - least + 1));
  }

  pick<Choice>(...choices: Choice[]): Choice {
    return choices[this.between(0, choices.length - 1)] as Choice;
  }

  shuffled<Item>(items: readonly Item[]): Item[] {
    const ranked = items.map((item) => [this.next(), item] as const);
    return ranked.sort((a, b) => a[0] - b[0]).map(([, item]) => item);
  }

  /** As long as a real one, and as hard to compress. */
  id(): string {
    const words = Uint32Array.from({ length: 3 }, () => this.next() * 2 ** 32);
    return Buffer.from(words.buffer).toString('base64url');
  }
}
