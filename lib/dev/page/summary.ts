// The parts of the page that are plain text: the header, the counts, and the late and rejected events.
import { KEPT, type StageUpdate, type Stray, type Update } from '../feed.ts';
import { byId, element, prependRows, setText } from './dom.ts';
import { showCount, showTime } from './format.ts';

function strayRow({ event, reason, at }: Stray): HTMLElement {
  const row = element('li', '', element('code', '', event), element('span', '', reason));
  row.title = `${event}\nReported at ${showTime(at)}`;
  return row;
}

/** The header, the counts and the watermark, which are all those of one stage. */
export function showStage({ view, totals, watermark, reason }: StageUpdate, index: number): void {
  document.body.classList.toggle('unkeyed', !view.keyed);
  if (byId('traits').textContent !== view.traits.join('')) {
    byId('traits').replaceChildren(...view.traits.map((trait) => element('li', '', trait)));
  }
  showTotals(totals);
  setText('intake', index === 0 ? 'events' : `values from stage ${index}`);
  byId('withdrawals').hidden = totals.withdrawn === 0;
  byId('filled').hidden = !view.fills;
  setText('watermark', showTime(watermark));
  setText('reason', reason);
  document.body.classList.toggle('later', index > 0);
}

function showTotals(totals: Readonly<Record<string, number>>): void {
  for (const [name, total] of Object.entries(totals)) setText(`total-${name}`, showCount(total));
}

export function showSummary(update: Update): void {
  const { file, notice, totals, reset } = update;
  document.title = `${file} · Mullion`;
  setText('file', file);

  byId('notice').hidden = notice === null;
  byId('notice').className = notice?.kind ?? '';
  setText('notice-title', notice?.title ?? '');
  setText('notice-detail', notice?.detail ?? '');

  showTotals(totals);
  document.body.classList.toggle('rejecting', totals.rejected > 0);
  for (const queue of ['late', 'rejected'] as const) {
    if (reset) byId(queue).replaceChildren();
    prependRows(byId(queue), update[queue].map(strayRow), KEPT.strays);
  }
}

export function showConnection(live: boolean): void {
  byId('connection').classList.toggle('live', live);
  setText('connection', live ? 'Live' : 'Not connected');
}
