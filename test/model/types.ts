// Never run: types.test.ts hands this file to the compiler.
import * as m from 'mullion';
import { testStream } from 'mullion/testing';
import { z } from 'zod';

type Click = { at: string; user: string; price: number; tags: string[] };

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** Compiles only if the panes' value has exactly this type. */
declare function gives<Expected>(): <Value>(
  pipeline: m.Pipeline<unknown, unknown, Value>,
  ...mismatch: Same<Value, Expected> extends true ? [] : [never]
) => void;

const clicks = m.events<Click>({ time: 'at' }).keyBy((click) => click.user);

gives<number>()(clicks.combine(m.count()));
gives<number>()(clicks.combine(m.sum((click) => click.price)));
gives<string | null>()(clicks.combine(m.latest((click) => click.user)));
gives<Click | null>()(clicks.combine(m.first()));
gives<Click[]>()(clicks.groupByKey());
gives<number[]>()(clicks.groupByKey().combine(m.top(3, (click) => click.price)));
gives<{ total: number; one: number | null }>()(
  clicks.map((click) => click.price).combine({ total: m.sum(), one: m.first() }),
);
gives<string>()(clicks.combine({ n: m.count() }).map(({ n }, { key }) => key.repeat(n)));

gives<{
  n: number;
  spend: number;
  least: number | null;
  most: number | null;
  mean: number | null;
  spread: number | null;
  opener: Click | null;
  tags: string[] | null;
  best: number[];
  users: number | null;
  roughly: number | null;
  median: number[];
  seen: string[];
  letters: number;
}>()(
  clicks.combine({
    n: m.count(),
    spend: m.sum((click) => click.price),
    least: m.min((click) => click.price),
    most: m.max((click) => click.price),
    mean: m.mean((click) => click.price),
    spread: m.stddev((click) => click.price, { sample: true }),
    opener: m.first(),
    tags: m.latest((click) => click.tags),
    best: m.top(3, (click) => click.price),
    users: m.distinct((click) => click.user),
    roughly: m.approxDistinct((click) => click.user),
    median: m.quantiles([0.5], (click) => click.price),
    seen: m.combiner({
      create: () => new Set<string>(),
      add: (seen, click) => seen.add(click.user),
      merge: (a, b) => new Set([...a, ...b]),
      extract: (seen) => [...seen],
    }),
    letters: m.combiner({
      create: () => 0,
      add: (n, click) => n + click.user.length,
      merge: (a, b) => a + b,
    }),
  }),
);

gives<bigint>()(
  clicks.combine(
    m.combiner({ create: () => 0n, add: (n, click) => n + BigInt(click.price), merge: (a, b) => a + b }),
  ),
);

gives<string>()(
  clicks.combine(
    m.combiner({
      create: () => ({ n: 0 }),
      add: (acc, click) => ({ n: acc.n + click.price }),
      merge: (a, b) => ({ n: a.n + b.n }),
      extract: ({ n }) => n.toFixed(2),
    }),
  ),
);

const checked = m.events({
  time: 'at',
  schema: z.object({ at: z.coerce.date(), units: z.number().default(1) }),
});
gives<{ units: number; last: Date | null }>()(
  checked.combine({ units: m.sum((event) => event.units), last: m.latest((event) => event.at) }),
);

gives<{ spend: number }>()(m.events().combine({ spend: m.sum((event) => event.price) }));

gives<number>()(
  m
    .events({ time: 'at', id: 'id' })
    .keyBy((event) => event.user)
    .combine(m.count()),
);
gives<number>()(clicks.combine(m.max((click) => click.price)).filter((most) => most !== null));

const Reading = z.object({ at: z.coerce.date(), units: z.number().default(1) });
gives<number>()(
  m.events<z.infer<typeof Reading>>({ schema: Reading }).combine(m.sum((event) => event.units)),
);
// @ts-expect-error that schema does not give clicks
m.events<Click>({ schema: Reading });

// A test sends what the schema takes, and gets what JSON has made of the value.
const stream = await testStream(checked.combine(m.latest((event) => event.at)));
const { panes } = await stream.send([{ at: '2026-03-01' }]);
panes[0]?.value?.startsWith('2026');
// @ts-expect-error the schema takes no such units
await stream.send([{ at: '2026-03-01', units: 'many' }]);

const spend = m.sum((priced: { price: number }) => priced.price);
gives<{ kind: number; types: number | null }>()(clicks.combine({ kind: spend, types: m.distinct() }));

// @ts-expect-error the events are not numbers
clicks.combine(m.sum());
// @ts-expect-error nor are they in a record
clicks.combine({ total: m.sum() });
// @ts-expect-error a user is not a number
clicks.combine({ total: m.sum((click) => click.user) });
// @ts-expect-error there is no such field
clicks.combine({ users: m.distinct((click) => click.usr) });
// @ts-expect-error count has not been called
clicks.combine(m.count);
// @ts-expect-error there is no such field
m.events<Click>({ time: 'when' });
// @ts-expect-error a bare count would fire once
clicks.window(m.fixed('1m'), { trigger: m.afterCount(2) });
// @ts-expect-error the check itself can fail
gives<number>()(clicks.combine(m.min((click) => click.price)));

gives<Click[]>()(clicks.combine(m.topBy(3, (click) => click.price)));
gives<{ best: Click[]; open: number | null; close: number | null }>()(
  clicks.combine({
    best: m.topBy(3, (click) => click.price),
    open: m.first((click) => click.price, { by: (click) => click.at }),
    close: m.latest((click) => click.price, { by: (click) => BigInt(click.user) }),
  }),
);
// @ts-expect-error a list gives no order
clicks.combine(m.latest((click) => click.price, { by: (click) => click.tags }));

type View = { type: 'view'; page: string };
type Purchase = { type: 'purchase'; page: string; buyer: string; price: number };
const visits = m.events<View | Purchase>();
const isPurchase = (visit: View | Purchase): visit is Purchase => visit.type === 'purchase';

gives<number>()(
  visits.combine(
    m.where(
      isPurchase,
      m.sum((purchase) => purchase.price),
    ),
  ),
);
gives<number>()(
  visits.combine(
    m.where(
      (visit) => visit.type === 'purchase',
      m.sum((purchase) => purchase.price),
    ),
  ),
);
gives<{
  views: number;
  buyers: number | null;
  best: Purchase[];
  last: Purchase | null;
  home: number;
  pages: number | null;
  spend: number;
}>()(
  visits.combine({
    views: m.where((visit) => visit.type === 'view', m.count()),
    buyers: m.where(
      (visit) => visit.type === 'purchase',
      m.distinct((purchase) => purchase.buyer),
    ),
    best: m.where(
      isPurchase,
      m.topBy(3, (purchase) => purchase.price),
    ),
    last: m.where((visit) => 'buyer' in visit, m.latest()),
    home: m.where((visit) => visit.page === '/', m.count()),
    pages: m.where(
      (visit) => visit.page !== '/',
      m.distinct((visit) => visit.page),
    ),
    spend: m.where(isPurchase, spend),
  }),
);
gives<{ spend: number }>()(
  m.events().combine({
    spend: m.where(
      (event) => event.paid,
      m.sum((event) => event.price),
    ),
  }),
);
visits.combine({
  buyers: m.where(
    (visit) => visit.page === '/',
    // @ts-expect-error this test does not show that there is a buyer
    m.distinct((visit) => visit.buyer),
  ),
});
// @ts-expect-error purchases are not numbers
visits.combine({ total: m.where(isPurchase, m.sum()) });

const takings = m.where(
  isPurchase,
  m.sum((purchase) => purchase.price),
);
gives<number>()(visits.combine(takings));
gives<number>()(clicks.combine(m.where((priced: { price: number }) => priced.price > 5, m.count())));
gives<number>()(clicks.combine(m.where((priced: { price: number }) => priced.price > 5, spend)));
gives<Purchase[]>()(
  visits.combine(
    m.where(
      (visit) => visit.type !== 'view',
      m.where(
        (sale) => sale.price > 5,
        m.topBy(1, (sale) => sale.price),
      ),
    ),
  ),
);
// @ts-expect-error clicks are no visits
clicks.combine(takings);

// Chains

const perMinute = clicks.window(m.fixed('1m')).combine(m.count());
gives<number>()(perMinute.window(m.fixed('1h')).combine(m.sum()));
gives<string>()(
  perMinute
    .window(m.fixed('1h'))
    .groupByKey()
    .map((counts, { key }) => key.repeat(counts.length)),
);
gives<{ user: string; n: number }[]>()(
  perMinute
    .map((n, { key }) => ({ user: key, n }))
    .keyBy(() => null)
    .combine(m.topBy(3, (row) => row.n)),
);
gives<number>()(
  perMinute
    .keyBy((n, { key, pane }) => n + key.length + pane.index)
    .combine(m.count())
    .map((_, { key }) => key),
);
// @ts-expect-error a count is no list
perMinute.combine(m.count());
// @ts-expect-error nor is a record
perMinute.map((n) => ({ n })).combine(m.count());
gives<number>()(perMinute.map((n): unknown => [n]).combine(m.count()));
gives<number>()(perMinute.map((n) => JSON.parse(`[${n}]`)).combine(m.count()));
gives<number>()(perMinute.map((n) => (n > 1 ? [n] : null)).combine(m.sum()));
export const sizeOf = <Item>(lists: m.Pipeline<Click, string, Item[]>) => lists.combine(m.count());

// Joins

type Ad = { kind: 'ad'; user: string };
type Sale = { kind: 'sale'; user: string; price: number };
const all = m.events<Ad | Sale>();
const ads = all.filter((event) => event.kind === 'ad').keyBy((ad) => ad.user);
const sales = all.filter((event) => event.kind === 'sale');
const journeys = m.coGroupByKey({ ads, sales: sales.keyBy((sale) => sale.user) }, m.sessions('30m'));
gives<{ ads: Ad[]; sales: Sale[] }>()(journeys);
gives<string>()(journeys.map((_, { key }) => key));
// @ts-expect-error the keys differ in type
m.coGroupByKey({ ads, sales: sales.keyBy((sale) => sale.price) }, m.sessions('30m'));
// @ts-expect-error a side has been aggregated
m.coGroupByKey({ ads, sales: ads.combine(m.count()) }, m.sessions('30m'));
// @ts-expect-error a join takes ads and sales
await (await testStream(journeys)).send([{ kind: 'view' }]);

// Withdrawals

const withdrawing = clicks.window(m.fixed('1m'), { withdrawals: true }).combine(m.count());
gives<number>()(withdrawing);
const rolledUp = await testStream(withdrawing.window(m.fixed('1h'), { allowedLateness: 1 }).combine(m.sum()));
// @ts-expect-error the next stage withdraws too
(await rolledUp.end()).panes[0]?.value.toFixed();
const silent = await testStream(withdrawing.window(m.fixed('1h'), { withdrawals: false }).combine(m.sum()));
(await silent.end()).panes[0]?.value.toFixed();
declare const declared: m.WindowOptions;
const undecided = await testStream(clicks.window(m.fixed('1m'), declared).combine(m.count()));
(await undecided.end()).panes[0]?.value.toFixed();
declare const withdrawals: boolean;
const flagged = await testStream(clicks.window(m.fixed('1m'), { withdrawals }).combine(m.count()));
// @ts-expect-error the flag may be set
(await flagged.end()).panes[0]?.value.toFixed();

// A value whose type is only known to be some list can be combined.
export const countItems = <List extends number[]>(lists: m.Pipeline<unknown, string, List>) =>
  lists.combine(m.count());

// A calendar's functions are given the key.
const zones: Record<string, string> = {};
clicks.window(
  m.calendar('quarter', { timeZone: (user) => zones[user] ?? 'UTC', startDay: (user) => user.length }),
  { fill: '1d' },
);
clicks.combine(m.count()).window(m.calendar('day', { timeZone: (user) => user.trim() }));
m.coGroupByKey({ clicks }, m.calendar('day', { timeZone: (user) => user.trim() }));
const days: m.Windows = m.calendar('day', { timeZone: 'Asia/Tokyo' });
clicks.window(days).window(m.calendar('day'));
// @ts-expect-error the key is text
clicks.window(m.calendar('month', { startDay: (user) => user.day }));
// @ts-expect-error the key is no number
clicks.window(m.calendar('month', { startDay: (user: number) => user }));

type Batch = { batch: Click[]; sentAt: string };
const wrapped = m.events({ unwrap: (body: Batch) => body.batch, time: 'at' });
gives<string | null>()(wrapped.combine(m.latest((click) => click.user)));
gives<number | null>()(
  m.events<Click>({ unwrap: (body) => body.batch }).combine(m.latest((click) => click.price)),
);
gives<number | null>()(
  m
    .events({
      unwrap: (body) => body.batch,
      schema: z.object({ at: z.string(), n: z.coerce.number() }),
      time: (use) => use.at,
    })
    .combine(m.latest((use) => use.n)),
);
m.events({ unwrap: (body) => body.Records ?? [], time: 'eventTime', envelopes: false }).keyBy(
  (record) => record.anything,
);
const batches = await testStream(wrapped.combine(m.count()));
(await batches.send([{ batch: [], sentAt: '' }])).late[0]?.event.price satisfies number | undefined;
// @ts-expect-error: producers send wrappers
batches.send([{ at: '', user: '', price: 1, tags: [] }]);
// @ts-expect-error: the items have no such field
m.events({ unwrap: (body: Batch) => body.batch, time: 'sentAt' });

// A spread of the context has no `period`, so it leaves a value's own field of that name alone.
const monthly = clicks.window(m.calendar('month')).combine({ period: m.count() });
gives<string>()(monthly.map((_, { period }) => period));
gives<number>()(monthly.map((value, context) => ({ ...value, ...context }).period));
// @ts-expect-error: the copy has no such field
monthly.map((_, context) => ({ ...context }).period);
