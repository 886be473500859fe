import type { Reducer } from '../model/combiner.ts';
import type { Fed, FedReducer, Origin } from '../model/combiners/fed.ts';
import { decoderFor, layoutOf } from '../model/combiners/layout.ts';
import { Fingerprint } from '../model/fingerprint.ts';
import type { Json } from '../model/json.ts';
import type { KeyId } from '../model/key.ts';
import type { Plan, Stage } from '../model/plan.ts';
import type { Contribution } from './digest.ts';
import type { Output } from './output.ts';
import { PaneWriter } from './panes.ts';
import { Relay } from './relay.ts';
import { NO_IDS, type Route } from './state.ts';
import type { Firing } from './step.ts';

/**
 * What one pane does to the next stage: the values that it brings, and the panes whose place it takes.
 * It is plain JSON, and part of the table's format. Feeds can be added in any order, and each counts once.
 */
export interface Feed {
  /** The pane's id, with `.w` after it if the feed only withdraws that pane. */
  readonly id: string;
  /** The last instant of the pane's window. */
  readonly time: number;
  /** That of the accumulators, since a redeploy may come between its making and its use. */
  readonly layout: string;
  /** `start` is the window's, if the next stage has `givenBounds`. */
  readonly shares: readonly (readonly [
    key: KeyId,
    slice: number,
    count: number,
    acc: Json,
    start?: number,
  ])[];
}

export interface StageWriter {
  /** The last stage's panes go to `outputs` and the others' to `feeds`. Rejected records all go to `outputs`. */
  write(key: KeyId, firing: Firing, outputs: Output[], feeds: Feed[]): void;
}

/** The writer for the stage with this number, counted from 0. */
export function writerFor(plan: Plan, number: number, salt?: string): StageWriter {
  const isLast = number === plan.stages.length - 1;
  return isLast
    ? new PaneWriter(plan.stages[number] as Stage, number, salt)
    : new FeedWriter(plan, number, salt);
}

/** What feeds add to the stage that has this reducer. A feed that is given again has the same receipts. */
export function contributionsOf(reducer: Reducer, feeds: readonly Feed[], sentAt: number): Contribution[] {
  const contributions: Contribution[] = [];
  const receipt = new Fingerprint();
  for (const { id, time, layout, shares } of feeds) {
    const decode = decoderFor(reducer, layout);
    shares.forEach(([key, slice, count, stored, start], nth) => {
      const { high, low } = receipt.reset().text('feed').text(id).text(key).integer(nth);
      const [place, acc] = [contributions.length, decode(stored)];
      contributions.push({ place, high, low, key, slice, start, time, sentAt, count, acc, late: undefined });
    });
  }
  return contributions;
}

/** What a feed does to one key and slice of the next stage. */
interface Share {
  readonly key: KeyId;
  readonly slice: number;
  readonly start: number | undefined;
  /** How many elements it brings. */
  count: number;
  readonly fed: Fed;
}

type Shares = Map<string, Share>;

class FeedWriter implements StageWriter {
  readonly #stage: Stage;
  readonly #relay: Relay;
  readonly #reducer: FedReducer;

  constructor(plan: Plan, number: number, salt: string | undefined) {
    const [stage, next] = plan.stages.slice(number) as [Stage, Stage];
    this.#stage = stage;
    this.#relay = new Relay(plan, number, salt);
    this.#reducer = next.reducer as FedReducer;
  }

  write(key: KeyId, firing: Firing, outputs: Output[], feeds: Feed[]): void {
    const { window, index, last, overtaken } = firing;
    const { writer } = this.#relay;
    if (overtaken !== undefined) {
      for (const route of overtaken) {
        const shares = this.#withdraw(key, route, new Map());
        feeds.push(this.#feed(`${writer.idOf(key, route, route.index)}.w`, route.end, shares));
      }
      return;
    }

    const reducer = this.#reducer;
    const shares: Shares = new Map();
    this.#relay.pass(key, firing, outputs, (nextKey, slice, start, input) => {
      const share = this.#shareOf(shares, nextKey, slice, start);
      reducer.add(share.fed, input);
      share.count++;
    });
    const incomplete = this.#stage.reducer.incomplete?.(firing.acc);
    if (incomplete?.length) for (const { fed } of shares.values()) reducer.inherit(fed, incomplete);
    const { accumulation } = this.#stage.windowing;
    const to = Array.from(shares.values(), (share): Route['to'][number] =>
      share.start === undefined ? [share.key, share.slice] : [share.key, share.slice, share.start],
    );
    const route: Route = { start: window.start, end: window.end, index, to };
    const mayBeReplaced = accumulation === 'accumulating' && !last;
    if (mayBeReplaced || reducer.keepsOrder) {
      for (const { fed, slice } of shares.values())
        reducer.setApart(fed, this.#originOf(key, route, slice), index);
    }
    for (const replaced of window.sent) this.#withdraw(key, replaced as Route, shares);
    window.sent = mayBeReplaced && to.length > 0 ? [route] : NO_IDS;
    if (shares.size > 0) feeds.push(this.#feed(writer.idOf(key, window, index), window.end, shares));
  }

  #withdraw(key: KeyId, route: Route, shares: Shares): Shares {
    for (const [nextKey, slice, start] of route.to) {
      const { fed } = this.#shareOf(shares, nextKey, slice, start);
      this.#reducer.withdraw(fed, this.#originOf(key, route, slice), route.index);
    }
    return shares;
  }

  /** A window's accumulating panes share an origin, and so take one another's place. Discarding ones do not. */
  #originOf(key: KeyId, { end, start, index }: Route, slice: number): Origin {
    return [key, end, start, this.#stage.windowing.accumulation === 'discarding' ? index : 0, slice];
  }

  #shareOf(shares: Shares, key: KeyId, slice: number, start: number | undefined): Share {
    const name = `${slice} ${start} ${key}`;
    let share = shares.get(name);
    if (share === undefined) {
      share = { key, slice, start, count: 0, fed: this.#reducer.create() };
      shares.set(name, share);
    }
    return share;
  }

  #feed(id: string, end: number, shares: Shares): Feed {
    return {
      id,
      time: end - 1,
      layout: layoutOf(this.#reducer.signature),
      shares: Array.from(shares.values(), ({ key, slice, start, count, fed }) => {
        // To a trigger, a withdrawal is one more event.
        const share = [key, slice, Math.max(count, 1), this.#reducer.encode(fed)] as const;
        return start === undefined ? share : [...share, start];
      }),
    };
  }
}
