import { showDuration } from '../model/duration.ts';
import { Rejection, show } from '../model/errors.ts';
import { NEVER } from '../model/instant.ts';
import { jsonText } from '../model/json.ts';
import { type KeyId, keyValue } from '../model/key.ts';
import { hasStep, type Plan, type Stage } from '../model/plan.ts';
import { EventReader } from '../model/reader.ts';
import type { Output } from './output.ts';
import { boundsOf, type FailedPane, PaneWriter } from './panes.ts';
import { type Rules, rulesOf } from './state.ts';
import type { Firing } from './step.ts';

/** Is given an element of the next stage. `start` is its window's, if that stage has `givenBounds`. */
export type Take = (key: KeyId, slice: number, start: number | undefined, input: unknown) => void;

/** Makes one stage's panes into the next one's elements, by running the user's steps between the two. */
export class Relay {
  readonly writer: PaneWriter;
  readonly #reader: EventReader;
  readonly #next: Rules;
  readonly #restamps: boolean;
  /** How much longer the next stage's windows stay open than this one's. */
  readonly #slackMs: number;

  /** From the stage with this number to the one after it. */
  constructor({ source, stages }: Plan, number: number, salt?: string) {
    const [stage, next] = stages.slice(number) as [Stage, Stage];
    this.writer = new PaneWriter(stage, number, salt);
    this.#reader = new EventReader({ source, stages: [next] });
    this.#next = rulesOf(next.windowing, next.reducer);
    this.#restamps = !next.windowing.kept && hasStep(next.before, 'withTimestamps');
    this.#slackMs = next.windowing.allowedLatenessMs - stage.windowing.allowedLatenessMs;
  }

  /** What the user's code fails on goes to `rejected`: a whole pane, or one of the values that it gave. */
  pass(key: KeyId, firing: Firing, rejected: Output[], take: Take): void {
    if (this.writer.isVacated(firing)) return;
    const context = this.writer.contextOf(key, firing);
    let values: unknown[];
    try {
      values = this.writer.values(key, firing, context);
    } catch (error) {
      rejected.push(this.writer.rejected(key, firing, error));
      return;
    }
    const reader = this.#reader;
    const { assigner, kept } = this.#next;
    const { start, end } = firing.window;
    for (let nth = 0; nth < values.length; nth++) {
      try {
        reader.readValue(values[nth], key, end - 1, context);
        if (this.#restamps) this.#requireInTime(end);
      } catch (error) {
        if (!(error instanceof Rejection)) throw error;
        rejected.push(this.#refused(key, firing, nth, values[nth], error));
        continue;
      }
      for (let i = 0; i < reader.size; i++) {
        const slice = kept ? end - 1 : assigner.sliceOf(reader.placings[i] as number);
        // Windows that start less often than they last leave gaps, and a value there is in none.
        if (assigner.endAfter(slice, slice) === NEVER) continue;
        take(reader.keys[i] as KeyId, slice, kept ? start : reader.starts?.[i], reader.inputs[i]);
      }
    }
  }

  /** A value's windows must stay open as long as its pane's does, or a stream would count what a file does not. */
  #requireInTime(end: number): void {
    const { assigner } = this.#next;
    const { size, times, placings } = this.#reader;
    for (const [i, time] of times.slice(0, size).entries()) {
      const slice = assigner.sliceOf(placings[i] as number);
      const shortMs = end - this.#slackMs - assigner.endAfter(slice, slice);
      if (shortMs <= 0) continue;
      throw new Rejection(
        `withTimestamps: ${new Date(time).toISOString()} is in a window that expires before its pane's does. ` +
          `Give this stage ${showDuration(shortMs)} more allowedLateness`,
      );
    }
  }

  #refused(key: KeyId, { window, index }: Firing, nth: number, value: unknown, error: Rejection): FailedPane {
    const id = `${this.writer.idOf(key, window, index)}.${nth}`;
    const record = {
      id,
      event: asJson(value),
      reason: `the next stage cannot use the pane's value: ${error.message}`,
      key: keyValue(key),
      window: boundsOf(window.start, window.end),
    };
    return { queue: 'rejected', id, body: JSON.stringify(record), follows: false, error };
  }
}

function asJson(value: unknown): unknown {
  try {
    return JSON.parse(jsonText(value));
  } catch {
    return show(value);
  }
}
