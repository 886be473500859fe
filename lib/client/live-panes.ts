import { type Duration, durationMs } from '../model/duration.ts';
import { requireKnownOptions } from '../model/errors.ts';
import type { Pane, Withdrawal } from '../model/records.ts';

type Replacing = Pick<Pane, 'id' | 'replaces'>;

type Live<Item> = Exclude<Item, { readonly withdrawn: true }>;

function hasValue<Item>(pane: Item | Withdrawal): pane is Live<Item> {
  return (pane as Partial<Withdrawal>).withdrawn !== true;
}

/** What one delivery changed. Both are empty for a resend. */
export interface PaneChange<Item> {
  readonly added: Item[];
  readonly removed: Item[];
}

/**
 * The panes that nothing has replaced, in memory. Once the same panes have been applied, in any order and
 * however often, it holds the same ones.
 */
export class LivePanes<Item extends Replacing = Pane> implements Iterable<Live<Item>> {
  readonly #live = new Map<string, Live<Item>>();
  /** When each id was replaced or deleted, oldest first. */
  readonly #gone = new Map<string, number>();
  readonly #rememberMs: number;
  #sweepAtSize = 1;

  /** `remember` is how long a replaced pane is kept from coming back. Default `'14d'`, as long as SQS keeps one. */
  constructor(options: { readonly remember?: Duration } = {}) {
    requireKnownOptions('LivePanes', options, ['remember']);
    this.#rememberMs = durationMs('LivePanes: remember', options.remember ?? '14d');
  }

  /** A withdrawal only removes. */
  apply(pane: Item | Withdrawal): PaneChange<Live<Item>> {
    // Even a pane that comes after its own successor has to be heard: only it names its predecessors.
    const removed = pane.replaces.flatMap((id) => this.delete(id) ?? []);
    if (!hasValue(pane) || this.#live.has(pane.id) || this.#gone.has(pane.id)) return { added: [], removed };
    this.#live.set(pane.id, pane);
    return { added: [pane], removed };
  }

  /** Drops a pane that is no longer needed, so that a resend does not bring it back. Returns it if it was live. */
  delete(id: string): Live<Item> | undefined {
    const pane = this.#live.get(id);
    this.#live.delete(id);
    if (!this.#gone.has(id)) this.#gone.set(id, Date.now());
    if (this.#gone.size >= this.#sweepAtSize) this.#sweep();
    return pane;
  }

  get size(): number {
    return this.#live.size;
  }

  [Symbol.iterator](): Iterator<Live<Item>> {
    return this.#live.values();
  }

  /** Runs each time the ids have doubled, which keeps its cost per pane constant. */
  #sweep(): void {
    const oldest = Date.now() - this.#rememberMs;
    for (const [id, at] of this.#gone) {
      if (at >= oldest) break;
      this.#gone.delete(id);
    }
    this.#sweepAtSize = 2 * this.#gone.size;
  }
}
