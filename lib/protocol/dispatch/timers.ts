import { forEachConcurrently, inGroupsOf } from '../../aws/bulk.ts';
import { FORMAT_VERSION, type Row, type RowKey } from '../../aws/calls.ts';
import { sendMessages } from '../../aws/queues.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { queryPages, writeRows } from '../../aws/table.ts';
import { type Due, earliest, isDue } from '../../engine/due.ts';
import { HOUR, SECOND } from '../../model/duration.ts';
import { NEVER } from '../../model/instant.ts';
import type { Address } from '../deployment.ts';
import type { Filed, TimerKind } from '../stored/control.ts';
import type { Task } from '../stored/messages.ts';
import type { Note } from '../stored/notes.ts';
import { pendingRow } from '../stored/pending.ts';
import { LAST, sortable } from '../stored/rows.ts';
import { openTimers, type TimerRow, timerPartition, timerRow } from '../stored/timers.ts';

/** What all of a stage's tasks from one tick have in common. */
export type Moment = Omit<Task, 'v' | 'addresses'>;

/** Which rows to look in, and when one of them is next due. */
interface Shard {
  readonly kind: TimerKind;
  readonly pk: string;
  next: number;
}

type Timer = readonly [address: Address, due: number];

const KINDS: readonly TimerKind[] = ['fresh', 'watermark', 'clock'];
/** A tick deals its rows out from the first shard on, so a small pipeline uses and reads only that one. */
const MAX_SHARDS = 16;
const TIMERS_PER_ROW = 200;
/** Bounds a tick's memory, and the work that it loses if it is stopped. */
const ROWS_PER_DISPATCH = 500;
/** A few seconds of work for one invocation of fire. A group of keys is a task by itself. */
const ADDRESSES_PER_TASK = 250;
/** A stage gets a task for each so many accumulators a second, so that a few busy keys do not share one invocation. */
const ENTRIES_PER_TASK = 1000;
/** Partials expire, so they are folded this often even if their window is far from due. */
const SWEEP_EVERY_MS = HOUR;

/** When the first filed timer is due. */
export function firstTimer({ nextTimer }: Filed): Due {
  return {
    watermark: Math.min(NEVER, ...nextTimer.fresh, ...nextTimer.watermark),
    clock: Math.min(NEVER, ...nextTimer.clock),
  };
}

/** One tick's work on a stage's timers: files the new ones, and hands the due ones to the fire function. */
export class Timers {
  /** One address of one task that it has sent. */
  sample: Task | undefined;
  readonly #runtime: Runtime;
  readonly #moment: Moment;
  readonly #ledger: Filed;
  readonly #shards: Record<TimerKind, Shard[]>;
  /** What is due, with the last epoch in which each asked. */
  readonly #woken = new Map<Address, number>();
  /** The addresses that were due before the last tick's watermark, and so hold the next stage further back. */
  readonly #holds = new Map<Address, number>();
  readonly #unwritten: Row[] = [];
  readonly #spent: RowKey[] = [];
  readonly #dispatched = new Set<Address>();
  #dispatching = Promise.resolve();
  #ways = 1;

  constructor(runtime: Runtime, moment: Moment, ledger: Filed) {
    this.#runtime = runtime;
    this.#moment = moment;
    this.#ledger = ledger;
    this.#shards = byKind((kind) =>
      ledger.nextTimer[kind].map((next, index) => this.#shardOf(kind, index, next)),
    );
  }

  /** Safe to repeat or overlap at any point: a row is deleted only after its task is queued. */
  async run(
    notes: readonly Note[],
    reminded: readonly (readonly [Address, epoch: number])[] = [],
  ): Promise<Filed> {
    const { epoch, watermark, clock } = this.#moment;
    const { sweptAt, dispatchedAt } = this.#ledger;
    const sweeps = clock - sweptAt >= SWEEP_EVERY_MS;
    const limits = { fresh: sweeps ? NEVER - 1 : watermark, watermark, clock };
    for (const [address, askedIn] of reminded) this.#woken.set(address, Math.min(askedIn, epoch));
    const asked = this.#sort(notes);
    this.#ways = this.#waysAfter(notes);
    const due = Object.values(this.#shards).flatMap((shards) =>
      shards.filter(({ kind, next }) => next <= limits[kind]),
    );
    await forEachConcurrently(due, (shard) => this.#collect(shard, limits[shard.kind]));
    for (const kind of KINDS) this.#file(kind, asked[kind]);
    await this.#dispatch(true);
    return {
      nextTimer: byKind((kind) => this.#shards[kind].map(({ next }) => next)),
      sweptAt: sweeps ? clock : sweptAt,
      dispatchedAt: this.#dispatched.size > 0 ? clock : dispatchedAt,
      ways: this.#ways > 1 ? this.#ways : undefined,
    };
  }

  /** It falls slowly, since one epoch may be short or quiet while much is still to be folded. */
  #waysAfter(notes: readonly Note[]): number {
    const entries = notes.reduce((total, note) => total + (note.entries ?? 0), 0);
    const perSecond = (entries * SECOND) / this.#runtime.settings.tickMs;
    return Math.max(1, Math.round(perSecond / ENTRIES_PER_TASK), Math.floor(0.9 * (this.#ledger.ways ?? 1)));
  }

  /**
   * Wakes what the notes make due at once, and returns the rest. Of ingest's timers for an address the first
   * will do, since it folds all of their partials. Fire's are each kept: the first may be out of date, and
   * then it wakes the address for nothing and files no other.
   */
  #sort(notes: readonly Note[]): Record<TimerKind, Timer[]> {
    const { epoch, watermark, clock, hold = -Infinity } = this.#moment;
    const fromIngest = new Map<Address, Due>();
    const asked = byKind((): Timer[] => []);
    const ask = (address: Address, due: Due, kind: TimerKind): void => {
      if (isDue(due, watermark, clock)) this.#woken.set(address, epoch);
      if (due.watermark <= (this.#holds.get(address) ?? hold)) this.#holds.set(address, due.watermark - 1);
      if (due.watermark > watermark && due.watermark < NEVER) asked[kind].push([address, due.watermark]);
      if (due.clock > clock && due.clock < NEVER) asked.clock.push([address, due.clock]);
    };
    for (const note of notes) {
      for (const [address, due] of note.due) {
        if (note.fresh) fromIngest.set(address, earliest(due, fromIngest.get(address) ?? due));
        else ask(address, due, 'watermark');
      }
    }
    for (const [address, due] of fromIngest) ask(address, due, 'fresh');
    return asked;
  }

  #file(kind: TimerKind, timers: Timer[]): void {
    const shards = this.#shards[kind];
    timers.sort((a, b) => a[1] - b[1] || a[0] - b[0]);
    for (const [nth, group] of inGroupsOf(TIMERS_PER_ROW, timers).entries()) {
      const index = nth % MAX_SHARDS;
      shards[index] ??= this.#shardOf(kind, index, NEVER);
      const [addresses, dues] = [group.map(([address]) => address), group.map(([, due]) => due)];
      this.#put(shards[index], { epoch: this.#moment.epoch, dues, addresses });
    }
  }

  #put(shard: Shard, timers: TimerRow): void {
    this.#unwritten.push(timerRow(shard.pk, timers));
    shard.next = Math.min(shard.next, timers.dues[0] as number);
  }

  /** Wakes a shard's timers that are due by `limit`, and finds when its next one is. */
  async #collect(shard: Shard, limit: number): Promise<void> {
    const { pk } = shard;
    const due = { pk, from: ' ', to: sortable(limit) + LAST, limit: ROWS_PER_DISPATCH };
    shard.next = NEVER;
    for await (const page of queryPages(this.#runtime, due)) {
      for (const row of page) this.#take(shard, row, limit);
      if (this.#spent.length >= ROWS_PER_DISPATCH) await this.#dispatch();
    }
    for await (const [row] of queryPages(this.#runtime, { pk, from: due.to, to: LAST, limit: 1 })) {
      if (row === undefined) continue;
      shard.next = Math.min(shard.next, openTimers(row).dues[0] as number);
      break;
    }
  }

  #take(shard: Shard, row: Row, limit: number): void {
    const { epoch, dues, addresses } = openTimers(row);
    // A later tick has overtaken this one, and a task of ours could not reach the partials behind its row.
    if (epoch > this.#moment.epoch) return;
    const rest = dues.findIndex((due) => due > limit);
    for (const address of rest < 0 ? addresses : addresses.slice(0, rest)) {
      this.#woken.set(address, Math.max(epoch, this.#woken.get(address) ?? 0));
    }
    this.#spent.push({ pk: row.pk, sk: row.sk });
    // Further on in the same shard, so that an overlapping tick meets either the old row or the new.
    if (rest >= 0) this.#put(shard, { epoch, dues: dues.slice(rest), addresses: addresses.slice(rest) });
  }

  /** One at a time, and none after a failure: a row may be deleted on the strength of an earlier dispatch's task. */
  #dispatch(isLast = false): Promise<void> {
    this.#dispatching = this.#dispatching.then(() => this.#send(isLast));
    return this.#dispatching;
  }

  async #send(isLast: boolean): Promise<void> {
    const runtime = this.#runtime;
    // An address gets one task a tick, so one that may come up again is taken to have asked in the newest epoch.
    const woken = [...this.#woken]
      .filter(([address]) => !this.#dispatched.has(address))
      .map(([address, epoch]): Task['addresses'][number] => {
        const [wokenIn, hold] = [isLast ? epoch : this.#moment.epoch, this.#holds.get(address)];
        return hold === undefined ? [address, wokenIn] : [address, wokenIn, hold];
      });
    this.#woken.clear();
    for (const [address] of woken) this.#dispatched.add(address);
    const unwritten = new Map(this.#unwritten.splice(0).map((row) => [row.pk + row.sk, row]));
    const spent = this.#spent.splice(0);
    const most = runtime.settings.keyGroups === undefined ? ADDRESSES_PER_TASK : 1;
    const perTask = Math.min(most, Math.max(1, Math.ceil(woken.length / this.#ways)));
    const isAwaited = this.#moment.hold !== undefined;
    const tasks = inGroupsOf(perTask, woken).map(
      (addresses): Task => ({
        v: FORMAT_VERSION,
        ...this.#moment,
        addresses,
        ...(isAwaited && { id: runtime.newId() }),
      }),
    );
    this.sample ??= tasks[0] && { ...tasks[0], addresses: woken.slice(0, 1) };
    await sendMessages(
      runtime,
      'work',
      tasks.map((task) => ({ body: JSON.stringify(task) })),
    );
    await writeRows(runtime, [...unwritten.values(), ...(isAwaited ? tasks.map(pendingRow) : [])]);
    await writeRows(runtime, spent);
  }

  #shardOf(kind: TimerKind, index: number, next: number): Shard {
    return { kind, pk: timerPartition(kind, index, this.#moment.stage ?? 0), next };
  }
}

function byKind<Value>(make: (kind: TimerKind) => Value): Record<TimerKind, Value> {
  return { fresh: make('fresh'), watermark: make('watermark'), clock: make('clock') };
}
