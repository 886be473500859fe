/** Simulated time. One thing happens at a time, and all that it sets off settles before the next. */
export class Clock {
  /** Latest first. */
  #agenda = [];

  constructor(now) {
    this.now = now;
  }

  /** Gives a timer for `cancel`. */
  after(ms, action) {
    const timer = { at: this.now + ms, action };
    let [low, high] = [0, this.#agenda.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#agenda[middle].at > timer.at) low = middle + 1;
      else high = middle;
    }
    this.#agenda.splice(low, 0, timer);
    return timer;
  }

  cancel(timer) {
    if (timer) timer.action = undefined;
  }

  sleep(ms) {
    return new Promise((resolve) => this.after(ms, resolve));
  }

  async run(ms) {
    const end = this.now + ms;
    // A tick that is asked for from a promise job comes once no other job is left, and costs no system call.
    await undefined;
    while (this.#agenda.at(-1)?.at <= end) {
      const { at, action } = this.#agenda.pop();
      if (action === undefined) continue;
      this.now = Math.max(this.now, at);
      action();
      await new Promise(process.nextTick);
    }
    this.now = end;
    await new Promise(setImmediate);
  }
}
