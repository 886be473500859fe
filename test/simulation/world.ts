import { fire } from '../../functions/fire.ts';
import { http } from '../../functions/http.ts';
import { ingest } from '../../functions/ingest.ts';
import { watermark } from '../../functions/watermark.ts';
import { Unavailable } from '../../lib/aws/calls.ts';
import { DEFAULT_SETTINGS, TIMEOUT_SECONDS } from '../../lib/aws/environment.ts';
import { planOf } from '../../lib/model/plan.ts';
import { deploy } from '../../lib/protocol/deployment.ts';
import { readInput, stamped } from '../../lib/protocol/stored/messages.ts';
import { Clock } from './clock.ts';
import { Cloud } from './cloud.ts';
import { faultyCall, NO_FAULTS } from './faults.ts';
import { recordOf } from './queue.ts';
import { Random } from './random.ts';

export const START = Date.UTC(2026, 2, 1, 23, 58);

const HANDLERS = { http, ingest, watermark, fire };

/** Each event source: its queue, its function, its largest batch and its dead-letter queue. */
const SOURCES = [
  ['input', 'ingest', 8, 'deadLetter'],
  ['work', 'fire', 1, 'failedTasks'],
  ['tick', 'watermark', 1, undefined],
];

/** A whole deployment: the real handlers, with Lambda, the schedule and the services simulated from one seed. */
export class World {
  clock = new Clock(START);
  faults = NO_FAULTS;
  /** How often each fault has struck, and each metric's total. */
  counts = {};
  /** What handlers threw that no fault explains. */
  bugs = [];
  /** A batch with such a message in it kills its process as soon as it is read. */
  isPoison = () => false;

  constructor(seed, pipeline, settings = {}) {
    this.random = new Random(seed);
    this.cloud = new Cloud(this.clock, this.random);
    this.plan = planOf(pipeline);
    this.settings = { ...DEFAULT_SETTINGS, ...settings };
    this.#schedule();
    for (const source of SOURCES) this.#poll(...source);
  }

  count(name, by = 1) {
    this.counts[name] = (this.counts[name] ?? 0) + by;
    return true;
  }

  /** Resolves to `{ result }`, or to undefined if the invocation failed in any way. */
  invoke(name, event) {
    const { clock, random } = this;
    const timeoutMs = TIMEOUT_SECONDS[name] * 1000;
    const skew = random.between(-this.faults.skewMs, this.faults.skewMs);
    return new Promise((resolve) => {
      const invocation = {
        dead: false,
        deadline: clock.now + timeoutMs,
        kill(outcome) {
          invocation.dead = true;
          resolve(outcome);
        },
      };
      clock.after(timeoutMs, invocation.kill);
      const call = (method) => [method, (...args) => faultyCall(this, invocation, method, args)];
      const poisoned = (event) => {
        if (this.isPoison(event)) invocation.kill();
        return event;
      };
      const [first, ...later] = this.plan.stages;
      const before = [{ kind: 'map', fn: poisoned }, ...first.before];
      const plan = { ...this.plan, stages: [{ ...first, before }, ...later] };
      const handler = HANDLERS[name](
        deploy(plan, {
          aws: Object.fromEntries(Object.keys(this.cloud.calls).map(call)),
          settings: this.settings,
          now: () => clock.now + skew,
          sleep: (ms) => clock.sleep(ms),
          newId: () => random.id(),
          metric: (metric, value) => this.count(metric, value),
          log: () => undefined,
        }),
      );
      handler(event).then(
        (result) => invocation.kill({ result }),
        (error) => {
          if (!(error instanceof Unavailable)) this.bugs.push(error);
          invocation.kill();
        },
      );
    });
  }

  /** Calls the API as a careful client would: again and again until it succeeds. */
  async request(routeKey, body, headers = {}) {
    for (;;) {
      const outcome = await this.invoke('http', { routeKey, headers, body: JSON.stringify(body) });
      if (outcome?.result.statusCode < 500) return JSON.parse(outcome.result.body);
      await this.clock.sleep(this.random.between(100, 3000));
    }
  }

  /** Empties the dead-letter queues: by SQS's own redrive where `isSafe` says so, else as `mullion redrive` does. */
  redrive(isSafe) {
    const { input, work, deadLetter, failedTasks } = this.cloud.queues;
    for (const message of [...deadLetter.messages]) {
      input.send(isSafe(message) ? message : stamped(readInput(recordOf(message))));
      deadLetter.delete(message);
      this.count('redrive');
    }
    for (const message of [...failedTasks.messages]) {
      work.send(message);
      failedTasks.delete(message);
    }
  }

  /** How many times something that is due once happens. */
  #times() {
    return this.random.chance(this.faults.oddTick) && this.count('oddTick') ? this.random.pick(0, 2) : 1;
  }

  #schedule() {
    for (let runs = this.#times(); runs > 0; runs--) {
      this.clock.after(this.random.between(0, 59_999), () => {
        if (!this.faults.down.includes('watermark')) this.invoke('watermark', {});
      });
    }
    this.clock.after(60_000, () => this.#schedule());
  }

  /** Looks at a queue soon after anything is sent to it, and now and then while anything is in it. */
  #poll(name, handler, batchSize, deadLetters) {
    const { clock, random } = this;
    const queue = this.cloud.queues[name];
    let next = Infinity;
    const lookIn = (ms) => {
      if (clock.now + ms >= next) return;
      next = clock.now + ms;
      const at = next;
      clock.after(ms, () => at === next && look());
    };
    const look = () => {
      next = Infinity;
      const { faults } = this;
      const isOffered = ({ visibleAt, receives }) =>
        visibleAt <= clock.now
          ? !(random.chance(faults.overtaken) && this.count('overtaken'))
          : receives > 0 && random.chance(faults.duplicate) && this.count('duplicate');
      const offered = faults.down.includes(handler)
        ? []
        : random.shuffled([...queue.messages].filter(isOffered));
      while (offered.length > 0) {
        const batch = offered.splice(0, random.between(1, batchSize));
        const spent = batch.filter(({ receives }) => deadLetters && receives >= faults.maxReceives);
        for (const message of spent) {
          queue.delete(message);
          this.cloud.queues[deadLetters].add(message);
        }
        this.#deliver(
          queue,
          handler,
          batch.filter((message) => !spent.includes(message)),
        );
      }
      const waiting = [...queue.messages].map(({ visibleAt, receives }) =>
        receives > 0 ? 0 : visibleAt - clock.now,
      );
      if (waiting.length > 0) lookIn(Math.max(0, Math.min(...waiting)) + random.between(200, 3000));
    };
    queue.onSend = ({ visibleAt }) => lookIn(Math.max(0, visibleAt - clock.now) + random.between(1, 400));
  }

  async #deliver(queue, handler, batch) {
    if (batch.length === 0) return;
    const lost = () => this.random.chance(this.faults.lostInvocation) && this.count('lostInvocation');
    const Records = batch.map((message) => queue.receive(message));
    if (lost()) return;
    const runs = handler === 'watermark' ? this.#times() : 1;
    const outcomes = await Promise.all(Array.from({ length: runs }, () => this.invoke(handler, { Records })));
    if (outcomes.includes(undefined) || lost()) return;
    await this.clock.sleep(this.random.between(1, 20));
    const again = outcomes[0]?.result?.batchItemFailures?.map(({ itemIdentifier }) => itemIdentifier) ?? [];
    this.count('handedBack', again.length);
    for (const [place, message] of batch.entries())
      if (!again.includes(Records[place].messageId)) queue.delete(message);
  }
}
