import * as m from '../../lib/index.ts';

export const DAY = 86_400;
export const MARCH = Date.UTC(2026, 2, 1) / 1000;

export const uses = m
  .events({ time: 'at', timeUnit: 's', id: 'id', watermark: m.manual() })
  .keyBy((use) => use.key ?? 'a');
/** More than a head holds, so that they go to chunks. */
export const lot = (name, at, length = 70, key = 'a') =>
  Array.from({ length }, (_, n) => ({ id: `${name}-${n}`, at, key }));
export const totals = (panes) => panes.map(({ value }) => value);
