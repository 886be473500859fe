import { Random } from '../../simulator/random.ts';
import { START } from '../../simulator/world.ts';
import { START as CLICKS_START, clicks, DISORDER } from '../clicks.mjs';

/** When the first event is sent: just past a midnight, by when the stack has begun to tick. */
export const FIRST_SEND = START + 120_000 + DISORDER;

/** Messages that are due within this long of each other are sent together. */
const STEP_MS = 5;

/** Makes a function that picks the number of the next event's key. */
function keyPicker({ keys: all, parts = 1, skew }, random) {
  const keys = all / parts;
  let next = 0;
  if (keys === Infinity) return () => next++;
  if (skew === 'even') return () => random.between(0, keys - 1);
  let total = 0;
  const cumulative = Float64Array.from({ length: keys }, (_, rank) => {
    total += 1 / (rank + 1);
    return total;
  });
  return () => {
    const target = random.next() * total;
    let [low, high] = [0, keys - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (cumulative[middle] < target) low = middle + 1;
      else high = middle;
    }
    return low;
  };
}

/** A key of at least `bytes` characters. What is added to its number is as hard to compress as a UUID. */
function keyName(number, bytes) {
  const random = new Random(number);
  let name = `u${number}`;
  if (name.length + 2 < bytes) name += '-';
  else return name;
  while (name.length < bytes) name += random.between(0, 15).toString(16);
  return name;
}

/** Events like the clicks, at any rate and over any keys. A message's events are spread over `DISORDER`. */
function* madeUp(workload, clock) {
  const random = new Random(2);
  const pickKey = keyPicker(workload, random);
  const { keyBytes, eventBytes } = workload;
  const pad = eventBytes > 70 + keyBytes ? 'x'.repeat(eventBytes - 64 - keyBytes) : undefined;
  for (let i = 0; ; i++) {
    const at = clock.now - random.between(0, DISORDER - 1);
    yield { id: `c${i}`, at, user: keyName(pickKey(), keyBytes), price: random.between(1, 9999), pad };
  }
}

/** The clicks of clicks.mjs, moved to the simulation's time. */
function* realClicks() {
  for (const click of clicks()) yield { ...click, at: click.at - CLICKS_START - DISORDER + FIRST_SEND };
}

/** Sends a workload's events until `endAt`, each message in a call of its own, and shows each to `onEvent`. */
export function produce(account, workload, endAt, onEvent) {
  const { clock } = account;
  const stream = (events, rate, perMessage, until) => {
    const dueAt = (message) => FIRST_SEND + Math.floor((1000 * message * perMessage) / rate);
    let next = 1;
    const sendDue = () => {
      for (; dueAt(next) <= clock.now; next++) {
        const batch = Array.from({ length: perMessage }, () => events.next().value);
        for (const event of batch) onEvent(event);
        account.meter.add('events', perMessage);
        const body = batch.map((event) => JSON.stringify(event)).join('\n');
        if (workload.via === 'http') account.request('POST /events', body);
        else if (workload.via === 'stream') account.put(body);
        else account.send('input', [{ body }]);
      }
      if (dueAt(next) <= until) clock.after(Math.max(STEP_MS, dueAt(next) - clock.now), sendDue);
    };
    sendDue();
  };

  const { rate, eventsPerMessage, extraKeys } = workload;
  if (rate > 0)
    stream(workload.clicks ? realClicks() : madeUp(workload, clock), rate, eventsPerMessage, endAt);
  if (extraKeys) stream(oneEach(clock), extraKeys / 40, 100, FIRST_SEND + 40_000);
}

function* oneEach(clock) {
  for (let i = 0; ; i++) yield { id: `x${i}`, at: clock.now, user: `x${i}`, price: 1 };
}
