import assert from 'node:assert/strict';
import { unpack } from '../../lib/protocol/stored/rows.ts';
import { Slips } from './slips.ts';

const instant = (iso) => (iso === null ? null : Date.parse(iso));
const boundsOf = ({ start, end }) => [instant(start), instant(end)];
const ascending = (a, b) => a - b;

/** Watches the queues as a consumer would, and holds what it sees to the promises. It shares no code with the engine. */
export class Promises {
  /** Late events that were sent on time. Only a dead letter, or more bad luck than is waited for, can excuse one. */
  wronged = 0;
  #bodies = new Map();
  /** The panes that no other has replaced, by id. */
  #held = new Map();
  #latest = new Map();
  /** For each event, the windows that it was reported late for. */
  #missed = new Map();
  #rejected = new Set();
  /** When each event first reached the input queue, and all that could have moved the watermark, in order. */
  #sentAt = new Map();
  #firstMessage = new Map();
  #sends = [];
  #requests = [];
  #deadLettered = new Set();

  constructor(world, scenario) {
    this.world = world;
    this.scenario = scenario;
    this.events = new Map(scenario.messages.flatMap(({ events }) => events.map((event) => [event.n, event])));
    this.slips = new Slips(world);
    const { queues } = world.cloud;
    const watch = (queue, see) => {
      // What a FIFO queue drops as a repeat would have been delivered had it come five minutes later.
      const hook = queue.fifo ? 'onOffer' : 'onSend';
      const others = queue[hook];
      queue[hook] = (message) => {
        others(message);
        try {
          see(message);
        } catch (error) {
          world.bugs.push(error);
        }
      };
    };
    watch(queues.input, (message) => this.#seeInput(message));
    watch(queues.deadLetter, (message) => this.noteDeadLetter(eventsIn(message)));
    watch(queues.results, ({ body }) => this.#once(body, (pane) => this.#seePane(pane)));
    watch(queues.late, ({ body }) => this.#once(body, (record) => this.#seeLate(record)));
    watch(queues.rejected, ({ body }) => this.#once(body, ({ event }) => this.#seeRejected(event)));
  }

  noteRequest(time) {
    this.#requests.push({ at: this.world.clock.now, time });
  }

  /** A record has reached the stream. Its arrival time may be a little before those of others. */
  noteRecord(events, sentAt) {
    this.#seeInput({ body: JSON.stringify(events), sentAt });
    this.#sends.sort((a, b) => a.at - b.at);
  }

  noteDeadLetter(events) {
    for (const { n } of events) this.#deadLettered.add(n);
  }

  watermark() {
    const row = this.world.cloud.table.get({ pk: '0#control#epoch', sk: '-' });
    return row === undefined ? -Infinity : unpack(row.data).value.watermark;
  }

  /** What is still owed, or undefined if nothing is. A window is owed all of its events once it has expired. */
  owed() {
    const { window, leaves, allowedLateness, timed } = this.scenario;
    const watermark = this.watermark();
    const counted = this.#counted();
    const waiting = new Map();
    for (const event of this.events.values()) {
      if (event.bad) {
        if (!this.#rejected.has(event.n)) return `event ${event.n} to be rejected`;
        continue;
      }
      const found = [...(counted.get(event.n) ?? []), ...(this.#missed.get(event.n) ?? [])];
      const exact = timed && window.kind !== 'sessions';
      const windows = exact ? window.of(event.at, event.key) : [[null, null]];
      for (const [start, end] of windows) {
        if (exact ? found.some((each) => each[1] === end) : found.length > 0) continue;
        const expired = watermark >= 9e15 || (end !== null && watermark >= end + allowedLateness);
        const name = JSON.stringify([event.key, start]);
        waiting.set(name, (waiting.get(name) ?? 0) + 1);
        const beforeEnd = window.kind === 'global' || (exact && watermark < end);
        if (expired || (beforeEnd && waiting.get(name) > leaves))
          return `event ${event.n} in window [${start}, ${end})`;
      }
    }
    // A window that has an event is not empty, though its trigger may keep that event for now.
    const hasEvent = ([key, { start }]) => waiting.has(JSON.stringify([key, Date.parse(start)]));
    const unfilled = [...this.#toFill()].find(
      ([name, end]) => end <= watermark && !this.#latest.has(name) && !hasEvent(JSON.parse(name)),
    );
    return unfilled && `the empty window ${unfilled[0]}`;
  }

  /** The windows within `fill` of one that has had events, with their ends. */
  #toFill() {
    const { window, fill } = this.scenario;
    const ends = new Map();
    for (const { key, window: bounds, value } of fill ? this.#held.values() : []) {
      for (let ms = window.every; ms <= fill && value.length > 0; ms += window.every) {
        const [start, end] = boundsOf(bounds).map((time) => new Date(time + ms));
        ends.set(JSON.stringify([key, { start, end }]), end.getTime());
      }
    }
    return ends;
  }

  /** At the end, each window that has had a pane has had events, or is within `fill` of one that has. */
  checkEmptyWindows() {
    if (this.scenario.window.kind === 'sessions') return;
    const withEvents = [...this.#held.values()].filter(({ value }) => value.length > 0);
    const names = new Set(withEvents.map(({ key, window }) => JSON.stringify([key, window])));
    const toFill = this.#toFill();
    for (const name of this.#latest.keys()) {
      if (names.has(name)) continue;
      assert(toFill.has(name), `${name} has a pane, but no events and no fill`);
      this.world.count('filled');
    }
  }

  /** No event is in a window twice, or both in it and late for it. */
  checkExactlyOnce() {
    const { window, timed } = this.scenario;
    const counted = this.#counted();
    for (const n of this.events.keys()) {
      const found = [...(counted.get(n) ?? []), ...(this.#missed.get(n) ?? [])];
      const distinct =
        window.kind === 'sliding' && timed ? new Set(found.map(String)).size : Math.min(found.length, 1);
      assert.equal(
        found.length,
        distinct,
        `event ${n} is accounted for more than once: ${JSON.stringify(found)}`,
      );
    }
  }

  /** At the end, a key's sessions are just those of its counted events, unless lateness has let one be forgotten. */
  checkSessions() {
    const { window, timed, accumulation } = this.scenario;
    if (window.kind !== 'sessions' || !timed || accumulation !== 'accumulating') return;
    for (const { window: bounds, value } of this.#held.values()) {
      const times = value.map((n) => this.events.get(n).at).sort(ascending);
      assert.deepEqual(
        boundsOf(bounds),
        [times[0], times.at(-1) + window.gap],
        'a session has the wrong bounds',
      );
      assert(
        times.every((time, i) => i === 0 || time - times[i - 1] < window.gap),
        'a session has a gap in it',
      );
    }
  }

  #counted() {
    const counted = new Map();
    for (const { window, value } of this.#held.values()) {
      for (const n of value) counted.set(n, [...(counted.get(n) ?? []), boundsOf(window)]);
    }
    return counted;
  }

  #once(body, see) {
    const record = this.world.cloud.open(body);
    if (this.#bodies.has(record.id)) {
      assert.equal(body, this.#bodies.get(record.id), 'one id has two bodies');
      this.world.count('resent');
      return;
    }
    this.#bodies.set(record.id, body);
    see(record);
  }

  #seePane(pane) {
    const { id, key, window, value, replaces } = pane;
    const { index, timing, first } = pane.pane;
    const [start, end] = boundsOf(window);
    const name = JSON.stringify([key, window]);
    const previous = this.#latest.get(name);
    assert(!previous?.last, `a pane follows the last of ${name}`);
    assert.equal(index, (previous?.index ?? -1) + 1, `the panes of ${name} are out of order`);
    assert.equal(first, index === 0);
    assert(timing === 'early' || this.watermark() >= (end ?? 9e15), `${name} ended before the watermark did`);
    assert(
      !previous || previous.timing === 'early' || timing === 'late',
      `${name} went back from ${previous?.timing}`,
    );
    this.#latest.set(name, pane.pane);
    this.world.count(timing);
    for (const n of value) {
      const event = this.events.get(n);
      assert(this.#sentAt.has(n) && !event.bad, `event ${n} should be in no pane`);
      assert.deepEqual(key, event.key);
      assert(
        !this.scenario.timed || end === null || (event.at >= start && event.at < end),
        `event ${n} is not in ${name}`,
      );
    }
    for (const old of replaces) {
      assert(
        this.#held.get(old)?.value.every((n) => value.includes(n)),
        `${id} cannot replace ${old}`,
      );
      this.#held.delete(old);
    }
    this.#held.set(id, pane);
  }

  #seeLate({ event: { n }, windows }) {
    const { allowedLateness, faults } = this.scenario;
    this.#missed.set(n, [...(this.#missed.get(n) ?? []), ...windows.map(boundsOf)]);
    const expiry = Math.max(...windows.map(({ end }) => instant(end) ?? Infinity)) + allowedLateness;
    assert(this.watermark() >= expiry, `event ${n} is late for a window that has not expired`);
    const fair = this.#fairWatermark(this.#sentAt.get(n));
    if (expiry <= fair || this.#deadLettered.has(n)) return;
    assert(this.#firstMessage.get(n), `event ${n} reached the stream on time, and is late`);
    this.wronged++;
    // The wait is for windows that had not ended. An event that already needs their lateness has no margin.
    const { redeliveryWaitMs = 35_000 } = this.scenario.settings;
    const waitedMs = expiry - allowedLateness > fair ? redeliveryWaitMs : 0;
    const slippedMs = this.slips.msOf(this.#firstMessage.get(n)) + 2 * faults.skewMs;
    assert(
      slippedMs > waitedMs + 1000,
      `event ${n} was sent on time, slipped by ${slippedMs} ms, and is late`,
    );
  }

  #seeRejected({ n }) {
    assert(this.events.get(n).bad, `event ${n} was rejected for nothing`);
    // An event's own id may be what is wrong with it, so only its message can tell a rejection from a repeat.
    assert(!this.#rejected.has(n) || this.events.get(n).id, `event ${n} was rejected under two ids`);
    this.#rejected.add(n);
  }

  #seeInput(message) {
    const events = eventsIn(message);
    for (const { n } of events) {
      if (this.#sentAt.has(n)) continue;
      this.#sentAt.set(n, message.sentAt);
      this.#firstMessage.set(n, message.id);
    }
    const times = events
      .filter(({ bad }) => !bad)
      .map(({ at }) => (this.scenario.timed ? at : message.sentAt));
    if (times.length > 0) this.#sends.push({ at: message.sentAt, newest: Math.max(...times) });
  }

  /** The furthest that a watermark with no delay of its own could have been at a time. */
  #fairWatermark(at) {
    const { policy } = this.scenario;
    const requested = Math.max(
      ...this.#requests.filter((request) => request.at <= at).map(({ time }) => time),
    );
    if (policy.kind === 'manual') return requested;
    // A dead letter's absence counts as silence, so then only the send time bounds the watermark.
    if (policy.kind === 'arrivalTime' || this.#deadLettered.size > 0)
      return Math.max(requested, at - policy.lagMs);
    const sends = this.#sends.filter((send) => send.at <= at);
    const silence = sends.reduce(
      (total, send, i) => total + Math.max(0, (sends[i + 1]?.at ?? at) - send.at - policy.idleMs),
      0,
    );
    return Math.max(
      requested,
      Math.min(at, Math.max(...sends.map(({ newest }) => newest)) + silence) - policy.lagMs,
    );
  }
}

function eventsIn({ body }) {
  return body.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));
}
