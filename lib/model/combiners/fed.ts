import { NO_FIELDS, type Places, type Reducer, unionOf } from '../combiner.ts';
import type { Json } from '../json.ts';
import type { KeyId } from '../key.ts';

/** Names the window that some values came from. Origins are put in order field by field. */
export type Origin = readonly [key: KeyId, ...rest: number[]];

/** What the newest known pane of an origin has here. It never changes, so it can be shared. */
interface Entry {
  readonly origin: Origin;
  /** Twice the pane's index, and one more once it has been withdrawn. The greatest wins a merge. */
  readonly version: number;
  /** Absent if it has been withdrawn. */
  readonly held: Held | undefined;
}

interface Held {
  acc: unknown;
  /** The fields that were incomplete in the panes that its values came from. */
  inherited?: readonly string[] | undefined;
}

type StoredHeld = [] | [acc: Json, inherited?: string[]];

/** A later stage's accumulator. Few combiners can take a value back, so one that may be replaced is kept apart. */
export interface Fed {
  /** The values that nothing can replace, combined. Absent if there are none. */
  settled: Held | undefined;
  readonly apart: Map<string, Entry>;
}

/** Its form does not depend on the stage before, so that stage's trigger and lateness are free to change. */
type StoredFed = [settled: StoredHeld, ...apart: [Origin, version: number, ...StoredHeld][]];

/** The reducer of a stage that is fed by another. */
export interface FedReducer extends Reducer<unknown, unknown, Fed> {
  /** The user's own. */
  readonly inner: Reducer;
  /** True if the order of values shows in the result, so that all must be kept apart to be put in order. */
  readonly keepsOrder: boolean;
  /** Says that what has been added to `fed` came from a pane in which these fields were incomplete. */
  inherit(fed: Fed, fields: readonly string[]): void;
  /** Marks all that has been added to `fed` as the values of an origin's pane. */
  setApart(fed: Fed, origin: Origin, index: number): void;
  /** Takes out that pane and those before it, whenever they come. */
  withdraw(fed: Fed, origin: Origin, index: number): void;
}

/** `areReplaced` is whether the panes that feed it can be. */
export function fedReducer(
  inner: Reducer,
  { areReplaced, keepsOrder }: { readonly areReplaced: boolean; readonly keepsOrder: boolean },
): FedReducer {
  const encodeHeld = (held: Held | undefined): StoredHeld => {
    if (held === undefined) return [];
    return held.inherited ? [inner.encode(held.acc), [...held.inherited]] : [inner.encode(held.acc)];
  };
  const decodeHeld = ([acc, inherited]: StoredHeld, from: Places | undefined): Held | undefined =>
    acc === undefined ? undefined : { acc: inner.decode(acc, from), inherited };
  const incompleteIn = (held: Held | undefined): readonly string[] =>
    unionOf(held?.inherited ?? NO_FIELDS, (held && inner.incomplete?.(held.acc)) ?? NO_FIELDS);
  return {
    inner,
    keepsOrder,
    signature: inner.signature,
    small: inner.small && !areReplaced,
    grows: inner.grows,
    read: (value, time) => inner.read(value, time),
    create: () => ({ settled: undefined, apart: new Map() }),
    add(fed, input) {
      fed.settled ??= { acc: inner.create() };
      fed.settled.acc = inner.add(fed.settled.acc, input);
      return fed;
    },
    inherit({ settled }, fields) {
      if (settled !== undefined) settled.inherited = fields;
    },
    incomplete({ settled, apart }) {
      let fields = incompleteIn(settled);
      for (const { held } of apart.values()) fields = unionOf(fields, incompleteIn(held));
      return fields;
    },
    setApart(fed, origin, index) {
      keepNewer(fed, { origin, version: 2 * index, held: fed.settled });
      fed.settled = undefined;
    },
    withdraw: (fed, origin, index) => keepNewer(fed, { origin, version: 2 * index + 1, held: undefined }),
    merge(into, other) {
      if (other.settled !== undefined) {
        into.settled ??= { acc: inner.create() };
        into.settled.acc = inner.merge(into.settled.acc, other.settled.acc);
        const { inherited } = other.settled;
        if (inherited) into.settled.inherited = unionOf(into.settled.inherited ?? NO_FIELDS, inherited);
      }
      for (const [name, entry] of other.apart) keepNewer(into, entry, name);
      return into;
    },
    extract({ settled, apart }) {
      const live = [...apart.values()].filter(({ held }) => held !== undefined);
      if (live.length === 0 && settled !== undefined) return inner.extract(settled.acc);
      let acc = inner.create();
      for (const held of [settled, ...live.sort(byOrigin).map((entry) => entry.held)]) {
        if (held !== undefined) acc = inner.merge(acc, held.acc);
      }
      return inner.extract(acc);
    },
    encode: ({ settled, apart }) =>
      [
        encodeHeld(settled),
        ...Array.from(apart.values(), ({ origin, version, held }) => [origin, version, ...encodeHeld(held)]),
      ] as Json,
    decode(stored, from) {
      const [settled, ...apart] = stored as unknown as StoredFed;
      const fed: Fed = { settled: decodeHeld(settled, from), apart: new Map() };
      for (const [origin, version, ...held] of apart)
        keepNewer(fed, { origin, version, held: decodeHeld(held, from) });
      return fed;
    },
  };
}

/** Whether values have fed this accumulator, and all have been withdrawn. */
export function isVacated(reducer: Reducer, acc: unknown): boolean {
  if (!('withdraw' in reducer)) return false;
  const { settled, apart } = acc as Fed;
  if (settled !== undefined || apart.size === 0) return false;
  for (const { held } of apart.values()) if (held !== undefined) return false;
  return true;
}

function keepNewer({ apart }: Fed, entry: Entry, name = entry.origin.join(' ')): void {
  if ((apart.get(name)?.version ?? -1) < entry.version) apart.set(name, entry);
}

/** The order in which a run over a file meets them. */
function byOrigin({ origin: a }: Entry, { origin: b }: Entry): number {
  const at = a.findIndex((field, place) => field !== b[place]);
  return (a[at] as string | number) < (b[at] as string | number) ? -1 : 1;
}
