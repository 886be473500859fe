// The SDK's own timeout is for each attempt, so one call to a silent server could outlast its invocation.
import { setTimeout as sleep } from 'node:timers/promises';

interface Client {
  send(command: never, options?: { abortSignal?: AbortSignal }): Promise<unknown>;
}

/** Kept back from all calls, for the handler to answer in. */
const RESERVE_MS = 500;

/**
 * The end of the invocation that is running. A call, with all its attempts, may take half of the time that is
 * left. So after one that times out there is still time for the calls that report the failure.
 */
export class Deadline {
  #at = 0;

  setIn(ms: number): void {
    this.#at = performance.now() + ms - RESERVE_MS;
  }

  /** Holds every call of an SDK client to this deadline. */
  binding<Bound extends Client>(client: Bound): Bound {
    const send = client.send.bind(client);
    client.send = (command) => this.#within((abortSignal) => send(command, { abortSignal }));
    return client;
  }

  sleep(ms: number): Promise<void> {
    return sleep(Math.min(ms, this.#allowanceMs()));
  }

  #allowanceMs(): number {
    return Math.max(0, Math.floor((this.#at - performance.now()) / 2));
  }

  #within(call: (signal: AbortSignal) => Promise<unknown>): Promise<unknown> {
    const ms = this.#allowanceMs();
    const timedOut = (): Error =>
      Object.assign(new Error(`AWS did not answer in the ${ms} ms that this invocation could spare.`), {
        name: 'TimeoutError',
      });
    if (ms === 0) return Promise.reject(timedOut());
    const controller = new AbortController();
    return new Promise((resolve, reject) => {
      // The SDK may be pausing between attempts. It sees the signal before it would make another.
      const timer = setTimeout(() => {
        reject(timedOut());
        controller.abort();
      }, ms);
      call(controller.signal)
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    });
  }
}
