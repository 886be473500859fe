import { url as debuggerUrl } from 'node:inspector';
import { createContext, Script } from 'node:vm';

/** Computation that yields each call to AWS that it has to wait for, so that the rest can be timed. */
export type Work = Generator<() => Promise<unknown>, void, void>;

/** Work is timed in stretches of about this length, so one that overruns has spent its time on one item. */
const STRETCH_MS = 10;
const LEAST_LIMIT_MS = 10 * STRETCH_MS;

const context = createContext({ stretch: undefined });
const script = new Script('stretch()');

/**
 * Runs the user's code so that an error or an endless loop fails one item and not the invocation. Node can
 * stop a script that overruns, with all that it has called. Nothing here survives a lack of memory.
 */
export class Minder {
  #limitMs: number;

  constructor(limitMs: number) {
    // A breakpoint would look like an endless loop.
    this.#limitMs = debuggerUrl() === undefined ? limitMs : Infinity;
  }

  /** Does each item's work in turn, and gives what those that failed threw. A failure of AWS's is thrown. */
  async each<Item>(items: readonly Item[], workFor: (item: Item) => Work): Promise<Map<Item, unknown>> {
    const failed = new Map<Item, unknown>();
    let at = 0;
    let work: Work | undefined;
    const stretch = (): (() => Promise<unknown>) | undefined => {
      for (const until = performance.now() + STRETCH_MS; at < items.length; at++, work = undefined) {
        if (work === undefined && performance.now() > until) break;
        work ??= workFor(items[at] as Item);
        const { done, value } = work.next();
        if (!done) return value;
      }
      return undefined;
    };
    while (at < items.length) {
      let call: ReturnType<typeof stretch>;
      try {
        call = this.#within(stretch);
      } catch (error) {
        if (at < items.length) failed.set(items[at++] as Item, error);
        work = undefined;
      }
      if (call !== undefined) await call();
    }
    return failed;
  }

  #within<Result>(stretch: () => Result): Result {
    if (this.#limitMs === Infinity) return stretch();
    context.stretch = stretch;
    try {
      return script.runInContext(context, { timeout: this.#limitMs, displayErrors: false }) as Result;
    } catch (error) {
      if ((error as { code?: unknown } | null)?.code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      const overrun = new Error(`It was still running after ${this.#limitMs} ms.`);
      // Where one key hangs, others may, and the invocation has to get through them all.
      this.#limitMs = Math.max(Math.ceil(this.#limitMs / 4), LEAST_LIMIT_MS);
      throw overrun;
    } finally {
      context.stretch = undefined;
    }
  }
}
