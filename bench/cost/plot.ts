import { estimateBill, suggestedKeyGroups } from '../../lib/cost/estimate.ts';
import { flinkMonthly } from '../../lib/cost/prices.ts';
import { DEFAULT_WORKLOAD } from '../../lib/cost/workload.ts';
import { apartFromStream } from './targets.ts';
import { CLICKS, KEY_GROUPS, STREAMED } from './workloads.ts';

const clicks = { ...DEFAULT_WORKLOAD, ...CLICKS, ids: true };
const grouped = { ...clicks, keyGroups: KEY_GROUPS };

/** Each line, with the runs whose results are drawn on it. The colours suit a light page and a dark one. */
export const SERIES = [
  [
    'keyGroups, ids, 1 event a message',
    '#b565c9',
    { ...grouped, eventsPerMessage: 1, keyGroups: 1 },
    ['fewer clicks, one a message'],
  ],
  [
    'the same by stream, Kinesis apart',
    '#c9a227',
    { ...clicks, ...STREAMED },
    ['fewer clicks, stream', 'stream, 1,000, ids'],
  ],
  ['default layout, ids', '#d9702b', clicks, ['fewer clicks, default', 'clicks, default, ids']],
  ['keyGroups, ids', '#3b8be0', grouped, ['fewer clicks, groups', 'clicks, groups, ids']],
  ['keyGroups, no ids', '#26a06a', { ...grouped, ids: false }, ['clicks, groups, no ids']],
];

const [WIDTH, HEIGHT] = [760, 440];
const [LEFT, RIGHT, TOP, BOTTOM] = [76, 730, 40, 390];
const RATES = [10, 100, 1000, 10_000, 100_000];
const COSTS = [10, 100, 1000, 10_000];

const scale = (ticks, from, to) => (value) =>
  Number((from + ((to - from) * Math.log(value / ticks[0])) / Math.log(ticks.at(-1) / ticks[0])).toFixed(1));
const x = scale(RATES, LEFT, RIGHT);
const y = scale(COSTS, BOTTOM, TOP);
const text = (left, top, words, anchor = 'start') =>
  `<text x="${left}" y="${top}" text-anchor="${anchor}">${words}</text>`;

function curve(costAt, attributes) {
  const rates = Array.from({ length: 121 }, (_, step) => RATES[0] * 10 ** (step / 30));
  const points = rates.map((rate) => `${x(rate)},${y(costAt(rate))}`).join(' ');
  return `<polyline points="${points}" ${attributes} clip-path="url(#frame)"/>`;
}

function costOf(workload, rate) {
  const atRate = { ...workload, rate };
  const keyGroups = workload.keyGroups && Math.max(workload.keyGroups, suggestedKeyGroups(atRate));
  return apartFromStream({ bill: estimateBill({ ...atRate, keyGroups }) });
}

/** The monthly bill for the clicks against their rate, as SVG. */
export function plot(results) {
  const flink = 'class="flink" stroke-dasharray="7 4"';
  const lines = SERIES.flatMap(([name, colour, workload, runs], place) => [
    curve((rate) => costOf(workload, rate), `stroke="${colour}"`),
    ...runs.map((run) => {
      const [{ events, bill }] = results[run];
      return `<circle cx="${x(events)}" cy="${y(apartFromStream({ bill }))}" r="4.5" fill="${colour}"/>`;
    }),
    `<path d="M456 ${279 + 19 * place}h26" stroke="${colour}" stroke-width="2.5"/>`,
    text(490, 283 + 19 * place, name),
  ]);
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" width="${WIDTH}" height="${HEIGHT}" role="img">
<title>The monthly bill against events a second, for Mullion and for Managed Flink</title>
<style>
svg { --page: #fff; --ink: #1f2328; --grid: #d8dee4; font: 13px system-ui, sans-serif }
@media (prefers-color-scheme: dark) { svg { --page: #0d1117; --ink: #e6edf3; --grid: #30363d } }
.page { fill: var(--page) } text { fill: var(--ink) } .grid { stroke: var(--grid) }
polyline { fill: none; stroke-width: 2.5 } .flink { stroke: var(--ink); stroke-width: 2 }
</style>
<clipPath id="frame"><rect x="${LEFT}" y="${TOP}" width="${RIGHT - LEFT}" height="${BOTTOM - TOP}"/></clipPath>
<rect class="page" width="${WIDTH}" height="${HEIGHT}"/>
${[
  ...RATES.map((rate) => `<path class="grid" d="M${x(rate)} ${TOP}V${BOTTOM}"/>`),
  ...COSTS.map((cost) => `<path class="grid" d="M${LEFT} ${y(cost)}H${RIGHT}"/>`),
  ...RATES.map((rate) => text(x(rate), BOTTOM + 19, rate.toLocaleString('en-US'), 'middle')),
  ...COSTS.map((cost) => text(LEFT - 8, y(cost) + 4, `$${cost.toLocaleString('en-US')}`, 'end')),
  text(LEFT, 24, 'A month of clicks. Lines are estimated, and dots are from the benchmark.'),
  text((LEFT + RIGHT) / 2, HEIGHT - 10, 'events a second', 'middle'),
  '<rect class="page" x="448" y="267" width="281" height="119"/>',
  curve((rate) => flinkMonthly(rate, clicks.eventBytes), flink),
  ...lines,
  `<path d="M456 374h26" ${flink}/>`,
  text(490, 378, 'Managed Flink and Kinesis'),
].join('\n')}
</svg>
`;
}
