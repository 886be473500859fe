// The first records of each output queue, in the terminal.
import type { Output } from '../engine/output.ts';
import { parseSpelled, spelledJson } from '../model/json-numbers.ts';
import type { LateRecord, Pane, RejectedRecord, Withdrawal } from '../model/records.ts';
import { LONGEST, shortened } from './labels.ts';
import type { DevSystem } from './system.ts';

const SHOWN_RECORDS = 20;

const THE_REST: Readonly<Record<Output['queue'], string>> = {
  results: 'Further panes are not shown here. Follow them with mullion tail, or on the live page.',
  late: 'Further late events are not shown here. Follow them with mullion tail --late.',
  rejected: 'Further rejections are not shown here. Follow them with mullion tail --rejected.',
};

function brief(value: unknown, most: number): string {
  return shortened(spelledJson(value ?? null), most);
}

function paneLine(body: string): string {
  const { key, window, pane, value, withdrawn } = parseSpelled(body) as Pane | Withdrawal;
  const bounds = window.start === null ? 'all time' : `${window.start} to ${window.end}`;
  const result = withdrawn ? 'withdrawn' : brief(value, LONGEST.value);
  return `Pane: ${brief(key, LONGEST.key)}  ${bounds.replaceAll('.000Z', 'Z')}  ${pane.timing}  ${result}`;
}

function strayLine(title: string, body: string): string {
  const { event, reason } = parseSpelled(body) as LateRecord | RejectedRecord;
  return `${title}: ${brief(event, LONGEST.value)}  ${shortened(reason, LONGEST.reason)}`;
}

const LINES: Readonly<Record<Output['queue'], (body: string) => string>> = {
  results: paneLine,
  late: (body) => strayLine('Late', body),
  rejected: (body) => strayLine('Rejected', body),
};

/** Starts again at each reload, so that a change to the pipeline shows its effect. */
export function echoRecords(system: DevSystem, say: (line: string) => void): void {
  const seen = new Map<Output['queue'], number>();
  system.on('deployed', () => seen.clear());
  system.on('delivered', (queue, bodies) => {
    const before = seen.get(queue) ?? 0;
    seen.set(queue, before + bodies.length);
    if (before > SHOWN_RECORDS) return;
    for (const body of bodies.slice(0, SHOWN_RECORDS - before)) say(LINES[queue](body));
    if (before + bodies.length > SHOWN_RECORDS) say(THE_REST[queue]);
  });
}
