import {
  afterCount,
  afterDelay,
  afterWatermark,
  fixed,
  globalWindow,
  repeatedly,
  sessions,
  sliding,
} from '../../lib/index.ts';
import { USERS } from '../clicks.mjs';

export const KEY_GROUPS = 8;
export const DUE_KEYS = 100_000;

export const CLICKS = { rate: 1000, keys: USERS, skew: 'zipf', eventsPerMessage: 100 };

/** Two pollers take `maxConcurrency: 2`. */
const [BY_SQS, BY_HTTP, TWO_POLLERS] = [{ via: 'sqs' }, { via: 'http' }, { via: 'sqs', pollers: 2 }];
const grouped = {
  ...{ ...CLICKS, clicks: true, keyGroups: KEY_GROUPS },
  ...{ warmUp: 10, minutes: 2, phases: [BY_SQS, BY_HTTP, TWO_POLLERS] },
};
/** Receipts are a small part of this layout's bill, so it does without a full horizon of them. */
const ungrouped = { ...CLICKS, clicks: true, warmUp: 3, minutes: 1, phases: [BY_SQS, TWO_POLLERS] };
/** The clicks, one a record. */
export const STREAMED = { ...CLICKS, via: 'stream', eventsPerMessage: 1, keyGroups: 3 };
const hotKey = { rate: 4000, ids: true, eventsPerMessage: 250, warmUp: 1, minutes: 1 };

/** A short horizon reaches its steady state sooner. It changes only how many receipts are read. */
const short = { repeatHorizonMs: 60_000, warmUp: 2, minutes: 2 };
const hot = { rate: 1000, keys: 100, ids: true, eventsPerMessage: 10, batchSize: 100, ...short };
const busy = { rate: 200, keys: 100, ids: true, eventsPerMessage: 20, ...short };
const minutes = { rate: 20, keys: 10, ids: true, eventsPerMessage: 20, warmUp: 11, minutes: 10 };
const hours = {
  rate: 4,
  keys: 5,
  ids: true,
  eventsPerMessage: 40,
  tickMs: 60_000,
  isPunctual: true,
  warmUp: 62,
  minutes: 100,
};
/** A few keys fire in most ticks, among many that wait for the end of the day. Hourly sweeps are included. */
const waiting = {
  ...{ rate: 0.5, keys: 2, eventsPerMessage: 10, tickMs: 60_000, warmUp: 65, minutes: 60 },
  ...{ isPunctual: true, windows: fixed('1d'), trigger: afterWatermark({ early: afterDelay('5s') }) },
};
const crowd = { rate: 10, keys: 1, eventsPerMessage: 10, extraKeys: DUE_KEYS, warmUp: 0, minutes: 2 };

/** The runs that the targets are read from, longest first. */
export const TARGET_RUNS = {
  'stream, 10,000': { ...STREAMED, rate: 10_000, warmUp: 0, minutes: 1 },
  'stream, 1,000, ids': { ...STREAMED, clicks: true, ids: true, keyGroups: 1, warmUp: 10, minutes: 2 },
  'clicks, groups, ids': { ...grouped, ids: true },
  'clicks, groups, no ids': grouped,
  'clicks, default, ids': { ...ungrouped, ids: true },
  'clicks, default, no ids': ungrouped,
  'many due, default': crowd,
  'many due, groups': { ...crowd, keyGroups: KEY_GROUPS },
  'hot key': { ...hotKey, keys: 1 },
  'hot key, spread': { ...hotKey, keys: 16, parts: 16, later: [{ keys: 1 }] },
  'hot keys': hot,
  'each key once': { rate: 20, keys: Infinity, ids: true, ...short },
  'sliding 30s every 5s': { ...busy, windows: sliding('30s', { every: '5s' }) },
  'fixed 5s': { ...busy, windows: fixed('5s') },
  'windows of 1 minute': minutes,
  'windows of 10 minutes': { ...minutes, windows: fixed('10m') },
  'slow, windows of 10 minutes': { ...hours, windows: fixed('10m') },
  'slow, windows of 100 minutes': { ...hours, windows: fixed('100m') },
  'few open keys': { ...waiting, extraKeys: 500 },
  'many open keys': { ...waiting, extraKeys: 5000 },
  'few open keys, groups': { ...waiting, extraKeys: 500, keyGroups: KEY_GROUPS },
  'many open keys, groups': { ...waiting, extraKeys: 5000, keyGroups: KEY_GROUPS },
  idle: { rate: 0, keys: 1, warmUp: 2, minutes: 60 },
  'idle, two stages': { rate: 0, keys: 1, later: [{}], warmUp: 2, minutes: 60 },
  'idle, stream': { rate: 0, keys: 1, via: 'stream', warmUp: 2, minutes: 60 },
};

/** More kinds of work for the estimate. Its constants were set with these and the runs above in view. */
export const FITTED_RUNS = {
  'one event in 20 s': { rate: 0.05, keys: 3, minutes: 30 },
  'single events by HTTP': { rate: 5, keys: 50, via: 'http' },
  'sessions of 30 s': { rate: 10, keys: 500, skew: 'zipf', eventsPerMessage: 10, windows: sessions('30s') },
  'sessions of 2 min, groups': {
    ...{ rate: 30, keys: 5000, eventsPerMessage: 10, ids: true },
    ...{ keyGroups: 4, windows: sessions('2m') },
  },
  'early panes': {
    ...{ rate: 10, keys: 100, eventsPerMessage: 10, warmUp: 11, minutes: 10 },
    ...{ windows: fixed('10m'), trigger: afterWatermark({ early: afterDelay('30s') }) },
  },
  'sliding, groups': { ...busy, keys: 500, keyGroups: 4, windows: sliding('1m', { every: '20s' }) },
  'single events by SQS, groups': { rate: 100, keys: 1000, keyGroups: 2, ...short },
  'stream, default': { rate: 30, keys: 100, via: 'stream', ...short },
  'rolled up': { rate: 20, keys: 200, eventsPerMessage: 20, later: [{ windows: fixed('5m') }], minutes: 5 },
  'into teams, groups': { ...busy, keys: 2000, keyGroups: 4, later: [{ keys: 20 }] },
};

/** Kept out of sight while the estimate's constants were set. */
export const UNSEEN_RUNS = {
  'fewer clicks, groups': { ...CLICKS, rate: 100, ids: true, keyGroups: KEY_GROUPS },
  'fewer clicks, default': { ...CLICKS, rate: 100, ids: true, warmUp: 6, minutes: 2 },
  'hourly, long keys': {
    ...{ rate: 5, keys: 300, keyBytes: 36, ids: true, eventsPerMessage: 50, tickMs: 30_000 },
    ...{ windows: fixed('1h'), warmUp: 62, minutes: 60 },
  },
  'events of 2 KB': { rate: 100, keys: 40, eventBytes: 2000, eventsPerMessage: 50, via: 'http', ...short },
  'new keys, groups': {
    rate: 100,
    keys: Infinity,
    keyBytes: 20,
    keyGroups: 2,
    eventsPerMessage: 25,
    ...short,
  },
  'global window': {
    ...{ rate: 10, keys: 200, skew: 'zipf', eventsPerMessage: 2 },
    ...{ windows: globalWindow(), trigger: repeatedly(afterDelay('1m')) },
  },
  'every 20 events': {
    ...{ rate: 20, keys: 30, eventsPerMessage: 4, ids: true, minutes: 5 },
    ...{ windows: fixed('5m'), trigger: afterWatermark({ early: afterCount(20) }) },
  },
  'sessions of 45 s, groups': {
    ...{ rate: 50, keys: 20_000, skew: 'zipf', eventsPerMessage: 25, ...short },
    ...{ keyGroups: 2, windows: sessions('45s') },
  },
  'tick of 2 s, 3 pollers': { rate: 3, keys: 20, tickMs: 2000, pollers: 3, windows: fixed('10s'), ...short },
  'sliding 5m every 1m': { rate: 8, keys: 800, eventsPerMessage: 8, windows: sliding('5m', { every: '1m' }) },
  'fewer clicks, stream': { ...STREAMED, rate: 100, ids: true, keyGroups: 1 },
  'fewer clicks, one a message': { ...STREAMED, via: 'sqs', rate: 100, ids: true, keyGroups: 1, minutes: 2 },
  'HTTP into 4 shards': { rate: 50, keys: 100, eventsPerMessage: 5, via: 'http', shards: 4, ...short },
  'stream, sessions': {
    rate: 20,
    keys: 1000,
    via: 'stream',
    keyGroups: 2,
    windows: sessions('30s'),
    ...short,
  },
  'sliding, then one key': {
    ...{ rate: 20, keys: 300, skew: 'zipf', eventsPerMessage: 10, ...short },
    ...{ windows: sliding('1m', { every: '20s' }), later: [{ keys: 1 }] },
  },
  'stream, rolled up, groups': {
    ...{ rate: 50, keys: 3000, via: 'stream', keyGroups: 2, warmUp: 6, minutes: 5 },
    ...{ later: [{ windows: fixed('5m') }] },
  },
};

/** What `--short` runs: some of each kind, which take a few seconds each. */
export const SHORT_RUNS = [
  ...['stream, default', 'hot keys', 'each key once', 'sliding 30s every 5s', 'fixed 5s'],
  ...['windows of 1 minute', 'windows of 10 minutes', 'idle', 'idle, two stages', 'idle, stream'],
  ...['single events by HTTP', 'into teams, groups', 'HTTP into 4 shards'],
];
