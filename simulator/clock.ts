export interface Timer {
  readonly at: number;
  /** Undefined once it is cancelled. */
  action: (() => void) | undefined;
}

/** The same calls, answered at once. */
export type Immediate<Calls> = {
  [Name in keyof Calls]: Calls[Name] extends (...args: infer Args) => Promise<infer Result>
    ? (...args: Args) => Result
    : never;
};

/** Simulated time. One thing happens at a time, and all that it sets off settles before the next. */
export class Clock {
  now: number;
  /** Latest first. */
  readonly #agenda: Timer[] = [];

  constructor(now: number) {
    this.now = now;
  }

  /** Gives a timer for `cancel`. */
  after(ms: number, action: () => void): Timer {
    const timer = { at: this.now + ms, action };
    let [low, high] = [0, this.#agenda.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#agenda[middle] as Timer).at > timer.at) low = middle + 1;
      else high = middle;
    }
    this.#agenda.splice(low, 0, timer);
    return timer;
  }

  cancel(timer: Timer | undefined): void {
    if (timer) timer.action = undefined;
  }

  sleep(ms: number): Promise<undefined> {
    return new Promise((resolve) => this.after(ms, () => resolve(undefined)));
  }

  async run(ms: number): Promise<void> {
    const end = this.now + ms;
    // A tick that is asked for from a promise job comes once no other job is left, and costs no system call.
    await undefined;
    while ((this.#agenda.at(-1)?.at ?? Infinity) <= end) {
      const { at, action } = this.#agenda.pop() as Timer;
      if (action === undefined) continue;
      this.now = Math.max(this.now, at);
      action();
      await new Promise(process.nextTick);
    }
    this.now = end;
    await new Promise(setImmediate);
  }
}
