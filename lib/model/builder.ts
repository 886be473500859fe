// The builders are untyped inside: the interfaces in pipeline.ts are what carries the types.

import type { Reducer } from './combiner.ts';
import { fedReducer } from './combiners/fed.ts';
import { groupReducer } from './combiners/group.ts';
import { joinReducer, type Sided } from './combiners/join.ts';
import { reducerOf } from './combiners/record.ts';
import { ConfigError, requireFunction, show } from './errors.ts';
import type { EventStep, PaneStep, Plan, Source, Stage, UserStep } from './plan.ts';
import { keptWindowing, replacesPanes, type WindowOptions, windowingOf } from './windowing.ts';
import { globalWindow, type Windows } from './windows.ts';

/** The stage that is being written, and all that comes before it. */
interface Draft extends Stage {
  readonly source: Source;
  readonly earlier: readonly Stage[];
}

type Unaggregated = Omit<Draft, 'reducer' | 'after'>;

const UNWINDOWED = windowingOf(globalWindow());

export function firstStream(source: Source): unknown {
  return stream({ source, earlier: [], before: [], windowing: UNWINDOWED });
}

function stream(draft: Unaggregated): Record<string, unknown> & { window: Windower } {
  const step = (kind: UserStep['kind']) => (fn: UserStep['fn']) => {
    requireFunction(kind, fn, '(event) => event.user');
    return stream({ ...draft, before: [...draft.before, { kind, fn }] });
  };
  return {
    draft,
    map: step('map'),
    filter: step('filter'),
    flatMap: step('flatMap'),
    withTimestamps: step('withTimestamps'),
    keyBy: step('keyBy'),
    window: (windows, options) =>
      stream({ ...draft, windowing: windowingOf(windows, options, draft.earlier.at(-1)?.windowing) }),
    combine: (...given: unknown[]) => pipeline({ ...draft, reducer: oneReducer(given), after: [] }),
    groupByKey(key?: unknown) {
      if (key !== undefined)
        throw new ConfigError('groupByKey takes nothing. Give the key to .keyBy(…), ahead of it.');
      return pipeline({ ...draft, reducer: groupReducer, after: [] });
    },
  };
}

type Windower = (windows: Windows, options?: WindowOptions) => unknown;

function pipeline(draft: Draft): unknown {
  const plan = planOfDraft(draft);
  const step = (kind: PaneStep['kind']) => (fn: PaneStep['fn']) => {
    requireFunction(kind, fn, '(value, { key, window, pane }) => value');
    return pipeline({ ...draft, after: [...draft.after, { kind, fn }] });
  };
  const combine = (...given: unknown[]): unknown => {
    const reducer = oneReducer(given);
    // Straight after groupByKey, combining as events arrive gives the same value without storing them.
    if (draft.reducer === groupReducer && draft.after.length === 0) return pipeline({ ...draft, reducer });
    return step('map')((items) => reduceItems(reducer, items));
  };
  const next = {
    source: plan.source,
    earlier: plan.stages,
    before: [],
    windowing: keptWindowing(draft.windowing),
  };
  const needsStage = (name: string) => (): never => {
    throw new ConfigError(
      `${name} must come before an aggregation. Move it ahead of .combine(…) or .groupByKey(), or open the ` +
        'next stage first, with .keyBy(…) or .window(…).',
    );
  };
  return {
    plan,
    map: step('map'),
    filter: step('filter'),
    flatMap: step('flatMap'),
    combine,
    window: stream(next).window,
    keyBy(rekey: PaneStep['fn']) {
      requireFunction('keyBy', rekey, '(value, { key, window, pane }) => key');
      return stream({ ...next, rekey });
    },
    withTimestamps: needsStage('withTimestamps'),
    groupByKey: needsStage('groupByKey'),
  };
}

function planOfDraft({ source, earlier, ...stage }: Draft): Plan {
  const [first, ...between] = earlier;
  if (first === undefined) return { source, stages: [stage] };
  const reducer = fedReducer(stage.reducer, {
    areReplaced: replacesPanes((between.at(-1) ?? first).windowing),
    keepsOrder: stage.reducer === groupReducer,
  });
  return { source, stages: [first, ...between, { ...stage, reducer }] };
}

const JOIN_EXAMPLE = "coGroupByKey({ ads, sales }, fixed('1h'))";

/** A join is one stage, in which each event goes down every branch. */
export function joinOf(sides: unknown, windows: Windows, options?: WindowOptions): unknown {
  const isRecord = typeof sides === 'object' && sides !== null && !Array.isArray(sides) && !isBuilder(sides);
  const named = isRecord ? Object.entries(sides) : [];
  if (named.length === 0) {
    throw new ConfigError(
      `coGroupByKey takes streams by name, as in ${JOIN_EXAMPLE}, but got ${show(sides)}.`,
    );
  }
  const drafts = named.map(([name, side]) => branchOf(name, side));
  const { source, before } = drafts[0] as Unaggregated;
  if (drafts.some((draft) => draft.source !== source)) {
    throw new ConfigError(
      'coGroupByKey: the sides come from different calls of events(), but a pipeline has one input. ' +
        'Call it once, and make each side from that with .filter(…).',
    );
  }
  if (windows === undefined) throw new ConfigError(`coGroupByKey needs windows, as in ${JOIN_EXAMPLE}.`);
  // The steps from before the branches part run once.
  const parting = before.findIndex((step, at) => drafts.some((draft) => draft.before[at] !== step));
  const shared = parting === -1 ? before : before.slice(0, parting);
  const branches = drafts.map((draft, side): EventStep[] => [
    ...draft.before.slice(shared.length),
    { kind: 'map', fn: (event): Sided => ({ side, event }) },
  ]);
  return pipeline({
    source,
    earlier: [],
    before: [...shared, { kind: 'fork', branches }],
    windowing: windowingOf(windows, options),
    reducer: joinReducer(named.map(([name]) => name)),
    after: [],
  });
}

function isBuilder(value: unknown): boolean {
  return typeof (value as { keyBy?: unknown } | null)?.keyBy === 'function';
}

function branchOf(name: string, side: unknown): Unaggregated {
  const where = `coGroupByKey: the side ${show(name)}`;
  if (!isBuilder(side)) {
    throw new ConfigError(`${where} is ${show(side)}. Give a stream, such as all.filter(…).keyBy(…).`);
  }
  const { draft } = side as { draft?: Unaggregated };
  if (draft === undefined || draft.earlier.length > 0) {
    throw new ConfigError(
      `${where} has been aggregated. Join the events first, and aggregate what the join gives.`,
    );
  }
  if (draft.windowing !== UNWINDOWED) {
    throw new ConfigError(
      `${where} has windows of its own. Give them to the join alone, as in ${JOIN_EXAMPLE}.`,
    );
  }
  return draft;
}

function oneReducer([combiners, ...more]: readonly unknown[]): Reducer {
  if (more.length === 0) return reducerOf(combiners);
  throw new ConfigError(
    'combine takes one argument. Name several combiners in a record, as in { n: count(), total: sum(…) }.',
  );
}

function reduceItems(reducer: Reducer, items: unknown): unknown {
  if (!Array.isArray(items)) throw new TypeError(`combine needs a list here, but got ${show(items)}`);
  return reducer.extract(
    items.reduce((acc, item, index) => reducer.add(acc, reducer.read(item, index)), reducer.create()),
  );
}
