// Random chains, each beside a plain calculation of its answer that shares no code with the engine.
import * as m from 'mullion';

/** A row is { key, value, time }, and once it is in a window also { start, end }. Values are whole numbers. */
const total = (numbers) => numbers.reduce((a, b) => a + b, 0);
const inOrder = (numbers) => numbers.reduce((hash, n) => (hash * 7 + n + 1) % 1009, 0);
const valuesOf = (rows) => rows.map(({ value }) => value);
const byTime = (rows) => rows.toSorted((a, b) => a.time - b.time);

/** Each has the call that ends a stage, and the same worked out from its rows. */
const AGGREGATIONS = {
  count: [(stream) => stream.combine(m.count()), (rows) => rows.length],
  sum: [(stream) => stream.combine(m.sum()), (rows) => total(valuesOf(rows))],
  max: [(stream) => stream.combine(m.max()), (rows) => Math.max(...valuesOf(rows))],
  distinct: [(stream) => stream.combine(m.distinct()), (rows) => new Set(valuesOf(rows)).size],
  latest: [
    (stream) => stream.combine(m.latest()),
    (rows) => rows.toSorted((a, b) => a.time - b.time || a.value - b.value).at(-1).value,
  ],
  record: [
    (stream) =>
      stream
        .combine({ least: m.min(), best: m.topBy(2, (n) => n) })
        .map(({ least, best }) => least + total(best)),
    (rows) =>
      Math.min(...valuesOf(rows)) +
      total(
        valuesOf(rows)
          .sort((a, b) => b - a)
          .slice(0, 2),
      ),
  ],
  custom: [
    (stream) =>
      stream
        .combine(m.combiner({ create: () => 0, add: (a, n) => a + n * n, merge: (a, b) => a + b }))
        .map((n) => n % 1009),
    (rows) => total(valuesOf(rows).map((n) => n * n)) % 1009,
  ],
  groupByKey: [(stream) => stream.groupByKey().map(inOrder), (rows) => inOrder(valuesOf(byTime(rows)))],
};

/** What may follow an aggregation, as the values that it leaves of one. */
const STEPS = {
  none: (n) => [n],
  odd: (n) => (n % 2 === 1 ? [n] : []),
  small: (n) => (n < 3 ? [n] : []),
  several: (n) => [n, n + 1].slice(n % 3),
};

const KEYS = {
  kept: undefined,
  one: () => 'all',
  byValue: (n) => `v${n % 3}`,
  byBoth: (n, { key }) => `${key}${n % 2}`,
};

function drawWindows(random, unit, kinds) {
  const kind = random.pick(...kinds);
  const size = unit * random.pick(4, 6, 10, 14, 30);
  if (kind === 'global') return { kind, windows: m.globalWindow(), of: () => [[-Infinity, Infinity]] };
  if (kind === 'sessions')
    return { kind, windows: m.sessions(size / 2), of: (time) => [[time, time + size / 2]] };
  const every = kind === 'fixed' ? size : unit * random.pick(3, 5, 8);
  const of = (time) => {
    const bounds = [];
    for (let start = Math.floor(time / every) * every; start + size > time; start -= every)
      bounds.push([start, start + size]);
    return bounds;
  };
  return { kind, windows: m.sliding(size, { every }), of };
}

function drawTrigger(random, unit) {
  const once = () => random.pick(m.afterCount(1), m.afterCount(3), m.afterDelay(2 * unit));
  return random.pick(
    m.afterWatermark(),
    m.afterWatermark({ late: once() }),
    m.afterWatermark({ early: once(), late: once() }),
    m.repeatedly(once()),
  );
}

const firesEarly = (trigger) => trigger.kind === 'repeatedly' || trigger.early !== null;

function groups(rows, nameOf) {
  const found = new Map();
  for (const row of rows) found.set(nameOf(row), [...(found.get(nameOf(row)) ?? []), row]);
  return [...found.values()];
}

function merged(rows) {
  return groups(rows, ({ key }) => key).flatMap((ofKey) => {
    const sessions = [];
    for (const row of byTime(ofKey)) {
      if (sessions.length > 0 && row.start < sessions.at(-1).at(-1).end) sessions.at(-1).push(row);
      else sessions.push([row]);
    }
    return sessions.flatMap((all) =>
      all.map((row) => ({ ...row, start: all[0].start, end: all.at(-1).end })),
    );
  });
}

const compare = (a, b) => (a < b ? -1 : Number(a > b));

/** One stage's results, by key and window, from rows that are in their windows. */
function aggregate(rows, { windows, reduce, step }) {
  const placed = windows?.kind === 'sessions' ? merged(rows) : rows;
  return groups(placed, ({ key, start, end }) => `${key} ${start} ${end}`)
    .sort(([a], [b]) => compare(a.key, b.key) || compare(a.end, b.end) || compare(a.start, b.start))
    .flatMap((group) => {
      const { key, start, end } = group[0];
      return step(reduce(group)).map((value) => ({ key, start, end, time: end - 1, value }));
    });
}

const assigned = (rows, windows) =>
  rows.flatMap((row) => windows.of(row.time).map(([start, end]) => ({ ...row, start, end })));

/**
 * A chain of accumulating stages over events { at, key, n }, whose windows last some tens of `unit` milliseconds.
 * `reference` takes the events that count, and leaves out of each window those that `missed(event, end)` it.
 */
export function drawChain(random, { unit = 1, depth = random.between(1, 4), source = {} } = {}) {
  const all = m.events({ time: 'at', timeUnit: 'ms', ...source }).keyBy((event) => event.key);
  const stages = [];
  let pipeline = null;
  for (let number = 0; number < depth; number++) {
    const previous = stages.at(-1);
    const keeps = previous !== undefined && random.chance(0.35);
    const canFireTwice = previous !== undefined && (previous.lateness > 0 || previous.isEarly);
    const kinds =
      previous?.kind === 'global' ? ['global'] : ['fixed', 'fixed', 'sliding', 'sliding', 'global'];
    if (previous?.kind !== 'global' && !canFireTwice) kinds.push('sessions', 'sessions', 'sessions');
    const windows = keeps ? undefined : drawWindows(random, unit, kinds);
    const options = { withdrawals: true };
    if (!keeps && random.chance(0.6)) options.trigger = drawTrigger(random, unit);
    if (!keeps && random.chance(0.6)) options.allowedLateness = unit * random.pick(0, 3, 12, 50);
    const names = {
      key: previous === undefined ? 'kept' : random.pick(...Object.keys(KEYS).slice(keeps ? 1 : 0)),
      aggregation:
        previous === undefined && random.chance(0.2) ? 'join' : random.pick(...Object.keys(AGGREGATIONS)),
      step: random.pick('none', ...Object.keys(STEPS)),
    };
    const stage = {
      names,
      windows,
      kind: windows?.kind ?? previous.kind,
      lateness: Math.max(options.allowedLateness ?? 0, previous?.lateness ?? 0),
      isEarly: options.trigger ? firesEarly(options.trigger) : (previous?.isEarly ?? false),
      rekey: KEYS[names.key],
      step: STEPS[names.step],
    };
    if (names.aggregation === 'join') {
      const side = (rest) => all.filter(({ n }) => n % 3 !== rest).map(({ n }) => n);
      pipeline = m
        .coGroupByKey({ left: side(0), right: side(1) }, windows.windows, options)
        .map(({ left, right }) => inOrder([...left, 0, ...right]));
      const list = (rows, rest) => valuesOf(byTime(rows)).filter((n) => n % 3 !== rest);
      stage.reduce = (rows) => inOrder([...list(rows, 0), 0, ...list(rows, 1)]);
    } else {
      let stream = previous === undefined ? all.map(({ n }) => n) : pipeline;
      if (stage.rekey) stream = stream.keyBy(stage.rekey);
      if (!keeps) stream = stream.window(windows.windows, options);
      const [end, reduce] = AGGREGATIONS[names.aggregation];
      pipeline = end(stream);
      stage.reduce = reduce;
    }
    if (names.step === 'several') pipeline = pipeline.flatMap(stage.step);
    else if (names.step !== 'none') pipeline = pipeline.filter((n) => stage.step(n).length > 0);
    stages.push(stage);
  }

  function reference(events, missed = () => false) {
    const [first, ...later] = stages;
    const given = events.map((event) => ({ event, key: event.key, value: event.n, time: event.at }));
    let rows = aggregate(
      assigned(given, first.windows).filter(({ event, end }) => !missed(event, end)),
      first,
    );
    for (const stage of later) {
      const keyed = rows.map((row) => ({ ...row, key: stage.rekey?.(row.value, row) ?? row.key }));
      rows = aggregate(stage.windows ? assigned(keyed, stage.windows) : keyed, stage);
    }
    const iso = (time) => (Number.isFinite(time) ? new Date(time).toISOString() : null);
    return comparable(
      rows.map(({ key, start, end, value }) => ({
        key,
        window: { start: iso(start), end: iso(end) },
        value,
      })),
    );
  }

  return { pipeline, stages, reference };
}

export const comparable = (panes) =>
  Array.from(panes, ({ key, window, value }) => `${key} ${window.start} ${window.end} ${value}`).sort();
