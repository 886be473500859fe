import assert from 'node:assert';

/** The right panes, worked out with none of the engine, and a check of those that came against them. */
export class Answers {
  /** The longest that an on-time pane came after the end of its window. */
  longestDelayMs = 0;
  lastEarlyAt = -Infinity;
  #windows;
  /** By key and window end. */
  #expected = new Map();
  #sessionEvents = new Map();
  #latest = new Map();

  constructor(windows) {
    this.#windows = windows;
  }

  expect({ user: own, at, price }, user = own) {
    const { kind, sizeMs, everyMs } = this.#windows;
    if (kind === 'global') this.#add(user, Infinity, price);
    else if (kind === 'sliding') {
      for (let start = at - (at % everyMs); start + sizeMs > at; start -= everyMs) {
        this.#add(user, start + sizeMs, price);
      }
    } else if (this.#sessionEvents.get(user)?.push([at, price]) === undefined) {
      this.#sessionEvents.set(user, [[at, price]]);
    }
  }

  #add(user, end, price) {
    const name = `${user} ${end}`;
    const total = this.#expected.get(name) ?? { clicks: 0, spend: 0, end };
    total.clicks++;
    total.spend += price;
    this.#expected.set(name, total);
  }

  receive(queue, body, now) {
    assert.equal(queue, 'results', `a record went to the ${queue} queue: ${body}`);
    const { key, window, pane, value } = JSON.parse(body);
    const end = window.end === null ? Infinity : Date.parse(window.end);
    const name = `${key} ${end}`;
    assert.equal(pane.index, (this.#latest.get(name)?.index ?? -1) + 1, `a pane is out of turn: ${body}`);
    this.#latest.set(name, { ...value, index: pane.index, cameAt: now });
    if (pane.timing === 'early') this.lastEarlyAt = now;
  }

  /** Every window has its total. Those that ended by `steadyUntil` also show how far the work fell behind. */
  check(steadyUntil) {
    for (const [user, events] of this.#sessionEvents) {
      let end = Infinity;
      let later = Infinity;
      for (const [at, price] of events.sort((a, b) => b[0] - a[0])) {
        if (later - at >= this.#windows.gapMs) end = at + this.#windows.gapMs;
        this.#add(user, end, price);
        later = at;
      }
    }
    for (const [name, { clicks, spend, end }] of this.#expected) {
      const pane = this.#latest.get(name);
      assert(
        pane?.clicks === clicks && pane.spend === spend,
        `wrong pane for ${name}: ${JSON.stringify(pane)}`,
      );
      if (end <= steadyUntil) this.longestDelayMs = Math.max(this.longestDelayMs, pane.cameAt - end);
    }
    assert.equal(this.#latest.size, this.#expected.size, 'there are panes for windows with no events');
    return this.#expected.size;
  }
}
