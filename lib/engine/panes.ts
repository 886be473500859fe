import { isVacated } from '../model/combiners/fed.ts';
import { messageOf, Rejection } from '../model/errors.ts';
import { digitsOf, END_OF_TIME, isoOrNull } from '../model/instant.ts';
import { jsonText } from '../model/json.ts';
import { type KeyId, keyJson, keyValue } from '../model/key.ts';
import { periodLabel } from '../model/period-label.ts';
import type { Stage } from '../model/plan.ts';
import { listOf, settled } from '../model/reader.ts';
import type { PaneContext, PaneInfo, StepContext, WindowBounds } from '../model/records.ts';
import { type Output, shortHash } from './output.ts';
import { NO_IDS, type WindowState } from './state.ts';
import type { Firing } from './step.ts';

/** The record of a pane that has no value, with what was thrown. */
export interface FailedPane extends Output {
  readonly error: unknown;
}

/** What a key or a window puts in its panes' ids and bodies. */
interface Label {
  readonly id: string;
  readonly json: string;
}

type Span = Pick<WindowState, 'start' | 'end'>;

/** Aligned windows are shared among all keys, so their labels are kept, up to this many. */
const CACHED_WINDOWS = 10_000;

export function boundsOf(start: number, end: number): WindowBounds {
  return { start: isoOrNull(start), end: isoOrNull(end) };
}

function labelOf({ start, end }: Span): Label {
  const id = (instant: number): string => (Math.abs(instant) >= END_OF_TIME ? 'all' : digitsOf(instant));
  const json = (iso: string | null): string => (iso === null ? 'null' : `"${iso}"`);
  return {
    id: `.${id(start)}.${id(end)}.`,
    json: `{"start":${json(isoOrNull(start))},"end":${json(isoOrNull(end))}}`,
  };
}

function infoOf({ index, timing, last, drained }: Firing): PaneInfo {
  const pane = { index, timing, first: index === 0, last };
  return drained ? { ...pane, drained } : pane;
}

/** V8 keeps text that was added up as a tree, and walks it again at each use. What is joined is one piece. */
function flat(text: string): string {
  return [text.slice(0, 1), text.slice(1)].join('');
}

/** Turns firings into messages: runs the steps after the aggregation, and fills in `id` and `replaces`. */
export class PaneWriter {
  readonly #stage: Stage;
  /** Keeps apart the ids of stages, and of eras, that have the same keys and windows. */
  readonly #salt: string;
  /** Worked out only when it is read. It is not enumerable, so a value or key that copies a context does not hold it. */
  readonly #period: PropertyDescriptor;
  readonly #windows = new Map<number, Label & { readonly start: number }>();
  // Panes in a row often have the same key, and the same index and timing.
  #key: Label & { readonly key?: KeyId } = { id: '', json: '' };
  #pane: Partial<PaneInfo> & { readonly json: string } = { json: '' };

  /** `number` is the stage's place in its plan. The default `salt` is that of a table's first era. */
  constructor(stage: Stage, number = 0, salt = String(stage.windowing.allowedLatenessMs)) {
    this.#stage = stage;
    this.#salt = number === 0 ? salt : `stage ${number} ${salt}`;
    this.#period = {
      get(this: PaneContext): string {
        return periodLabel(stage.windowing, this.key, Date.parse(this.window.start as string));
      },
      // A step may keep a `period` of its own on its context.
      configurable: true,
      set(this: PaneContext, value: unknown): void {
        Object.defineProperty(this, 'period', { value, enumerable: true, writable: true });
      },
    };
  }

  /** Appends the firing's panes to `outputs`, or one rejected record if the user's code fails on it. */
  write(key: KeyId, firing: Firing, outputs: Output[]): void {
    const { window, index } = firing;
    const { accumulation, withdrawals } = this.#stage.windowing;
    const keyLabel = this.#keyLabel(key);
    const windowLabel = this.#windowLabel(window);
    const paneId = keyLabel.id + windowLabel.id + index;
    let values: string[] = [];
    try {
      const isVacated = this.isVacated(firing);
      // All that fed it went before any of it was sent, so this is no pane, and leaves its index to the next.
      if (isVacated && window.sent.length === 0) window.index = index;
      // A consumer that takes no withdrawals can only be told of a vacated window by the value of no events.
      if (!isVacated || (!withdrawals && window.sent.length > 0))
        values = this.values(key, firing).map(jsonText);
    } catch (error) {
      outputs.push(this.rejected(key, firing, error));
    }
    // Without withdrawals, a pane that the user filters out replaces nothing, so the next one has to.
    if (values.length === 0 && !(withdrawals && window.sent.length > 0)) return;
    const middle = keyLabel.json + windowLabel.json + this.#paneJson(firing);
    if (values.length === 0) {
      const body = `{"id":"${paneId}${middle}withdrawn":true,"replaces":${JSON.stringify(window.sent)}}`;
      outputs.push({ queue: 'results', id: paneId, body, follows: true });
      window.sent = NO_IDS;
      return;
    }
    const follows = index > 0 || window.sent.length > 0;
    const incomplete = this.#stage.reducer.incomplete?.(firing.acc);
    const end = incomplete?.length ? `,"incomplete":${JSON.stringify(incomplete)}}` : '}';
    const ids = new Array<string>(values.length);
    for (let nth = 0; nth < values.length; nth++) {
      const id = nth === 0 ? paneId : `${paneId}.${nth}`;
      const replaces = nth === 0 && window.sent.length > 0;
      const tail = replaces ? `,"replaces":${JSON.stringify(window.sent)}` : ',"replaces":[]';
      outputs.push({
        queue: 'results',
        id,
        body: `{"id":"${id}${middle}value":${values[nth]}${tail}${end}`,
        follows,
      });
      ids[nth] = id;
    }
    if (accumulation === 'accumulating') window.sent = ids;
  }

  idOf(key: KeyId, window: Span, index: number): string {
    return this.#keyLabel(key).id + this.#windowLabel(window).id + index;
  }

  /**
   * Whether a file would give no pane for the window, since all that fed it has moved away and it is not filled.
   * Only here is an accumulator whole, so this also tells `fill` which windows are empty.
   */
  isVacated({ window, acc, filled }: Firing): boolean {
    const isEmpty = window.empty !== undefined || isVacated(this.#stage.reducer, acc);
    if (isEmpty && filled !== undefined) window.empty = filled ? 'filled' : 'unfilled';
    return isEmpty && window.empty !== 'filled';
  }

  contextOf(key: KeyId, firing: Firing): StepContext {
    const { start, end } = firing.window;
    const context = { key: keyValue(key), window: boundsOf(start, end), pane: infoOf(firing) };
    return Object.defineProperty(context, 'period', this.#period) as StepContext;
  }

  /** The combined value, after the steps that follow the aggregation. Throws what they do. */
  values(key: KeyId, firing: Firing, known?: StepContext): unknown[] {
    const { reducer, after } = this.#stage;
    let values = [reducer.extract(firing.acc)];
    if (after.length === 0) return values;
    const context = known ?? this.contextOf(key, firing);
    for (const { kind, fn } of after) {
      if (kind === 'map') values = values.map((value) => settled(fn(value, context)));
      else if (kind === 'filter') values = values.filter((value) => settled(fn(value, context)));
      else values = values.flatMap((value) => listOf(fn(value, context)));
    }
    return values;
  }

  /** The record of a pane for which `values` threw. */
  rejected(key: KeyId, { window, acc, index }: Firing, error: unknown): FailedPane {
    const id = this.idOf(key, window, index);
    const cause = error instanceof Rejection ? '' : 'a step after the aggregation threw: ';
    const reason = `the pane has no value: ${cause}${messageOf(error)}`;
    const record = {
      id,
      event: this.#salvage(acc),
      reason,
      key: keyValue(key),
      window: boundsOf(window.start, window.end),
    };
    return { queue: 'rejected', id, body: JSON.stringify(record), follows: false, error };
  }

  #keyLabel(key: KeyId): Label {
    if (key !== this.#key.key) {
      const json = keyJson(key);
      const id = shortHash(`${this.#salt} ${json}`);
      this.#key = { key, id, json: flat(`","key":${json},"window":`) };
    }
    return this.#key;
  }

  #windowLabel(window: Span): Label {
    const known = this.#windows.get(window.end);
    if (known?.start === window.start) return known;
    const label = labelOf(window);
    if (this.#stage.windowing.windows.kind !== 'sessions' && this.#windows.size < CACHED_WINDOWS) {
      this.#windows.set(window.end, { start: window.start, id: flat(label.id), json: flat(label.json) });
    }
    return label;
  }

  #paneJson(firing: Firing): string {
    const { index, timing, last, drained } = firing;
    const known = this.#pane;
    if (
      index !== known.index ||
      timing !== known.timing ||
      last !== known.last ||
      drained !== known.drained
    ) {
      const pane = infoOf(firing);
      this.#pane = { ...pane, json: flat(`,"pane":${JSON.stringify(pane)},"`) };
    }
    return this.#pane.json;
  }

  /** The combined value, or failing that the accumulator, so that what was counted is not lost. */
  #salvage(acc: unknown): unknown {
    try {
      return JSON.parse(jsonText(this.#stage.reducer.extract(acc)));
    } catch {
      return { accumulator: this.#stage.reducer.encode(acc) };
    }
  }
}
