import type { Runtime } from '../../aws/runtime.ts';
import type { Rules } from '../../engine/state.ts';
import type { Reducer } from '../../model/combiner.ts';
import { decoderFor, layoutOf } from '../../model/combiners/layout.ts';
import type { Json } from '../../model/json.ts';
import { type ChunkRef, pack, readChunks, unpack, writeChunks } from './rows.ts';

/** Part of an accumulator that lives in chunks, with the length of its JSON and its layout, which format 1 left out. */
type Spill = readonly [ref: ChunkRef, size: number, layout?: string];

/** An accumulator as fire holds it. Adding to it reads nothing: only a pane needs the spilled parts. */
export interface Spillable {
  spills: readonly Spill[];
  live: unknown;
}

export type StoredSpillable = [live: Json, ...spills: Spill[]];

/** Above the size at which the sketches stop growing. */
const SPILL_FROM_CHARACTERS = 20 * 1024;

export function spillable(live: unknown): Spillable {
  return { spills: [], live };
}

/** Lets the engine work on spillable accumulators. */
export function spillableAccumulators(reducer: Reducer): Rules['accumulators'] {
  return {
    create: () => spillable(reducer.create()),
    merge(into, other) {
      const [target, source] = [into as Spillable, other as Spillable];
      if (source.spills.length > 0) target.spills = [...target.spills, ...source.spills];
      target.live = reducer.merge(target.live, source.live);
      return target;
    },
  };
}

/** Moves one address's big accumulators in and out of chunks. */
export class Spills {
  /** The chunks that this has written. */
  readonly written: ChunkRef[] = [];
  readonly #runtime: Runtime;
  readonly #reducer: Reducer;
  readonly #writes: boolean;
  readonly #read = new Map<string, unknown>();

  /** Without `writes` it does the same merging, and leaves every accumulator as it was. */
  constructor(runtime: Runtime, reducer: Reducer, writes: boolean) {
    this.#writes = writes;
    this.#runtime = runtime;
    this.#reducer = reducer;
  }

  /** Reads the parts that `whole` will need. */
  async load({ spills }: Spillable): Promise<void> {
    const unread = spills.filter(([[id]]) => !this.#read.has(id));
    const refs = unread.map(([ref]) => ref);
    for (const [index, data] of (await readChunks(this.#runtime, refs)).entries()) {
      const [[id], , layout] = unread[index] as Required<Spill>;
      this.#read.set(id, decoderFor(this.#reducer, layout)(unpack<Json>(data).value));
    }
  }

  /** The combiner's own accumulator, with every part merged in. */
  whole({ spills, live }: Spillable): unknown {
    if (spills.length === 0) return live;
    const reducer = this.#reducer;
    const parts = [...spills.map(([[id]]) => this.#read.get(id)), live];
    return parts.reduce((acc, part) => reducer.merge(acc, part), reducer.create());
  }

  /**
   * Moves the live part to chunks if it has grown big. It takes in the last spills that are not much bigger,
   * so there are few parts, and each event is written again only a logarithmic number of times.
   * It yields the calls to AWS that it has to wait for.
   */
  *shrink(acc: Spillable): Generator<() => Promise<void>, void, void> {
    const reducer = this.#reducer;
    let size = JSON.stringify(reducer.encode(acc.live)).length;
    if (size < SPILL_FROM_CHARACTERS) return;
    let keep = acc.spills.length;
    for (; keep > 0 && (acc.spills[keep - 1] as Spill)[1] <= 2 * size; keep--)
      size += (acc.spills[keep - 1] as Spill)[1];
    const taken = { spills: acc.spills.slice(keep), live: acc.live };
    if (taken.spills.length > 0) yield () => this.load(taken);
    const encoded = reducer.encode(this.whole(taken));
    if (!this.#writes) return;
    acc.live = reducer.create();
    yield async () => {
      const ref = await writeChunks(this.#runtime, pack(encoded), undefined);
      this.written.push(ref);
      acc.spills = [
        ...acc.spills.slice(0, keep),
        [ref, JSON.stringify(encoded).length, layoutOf(reducer.signature)],
      ];
    };
  }
}
