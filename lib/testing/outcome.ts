import { parseRecord } from '../model/json-numbers.ts';
import type { LateRecord, Pane, RejectedRecord, Result } from '../model/records.ts';
import type { Unwrapped } from '../model/source.ts';
import type { Sent } from './runner.ts';

/** What one step put on the three output queues. */
export interface Outcome<Event = unknown, Key = unknown, Value = unknown, Withdraws = boolean> {
  /** By key, start, end and index. Withdrawals are among them, if the pipeline sends any. */
  readonly panes: Result<Key, Value, Withdraws>[];
  /** In the order in which the events were given. */
  readonly late: LateRecord<Unwrapped<Event>, Key>[];
  /** In the order in which the events were given. */
  readonly rejected: RejectedRecord[];
}

const compare = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/** Queues promise no order across keys, so both runners' messages are given the same one. */
export function outcomeOf(sent: readonly Sent[], eventTexts: () => readonly string[]): Outcome {
  const from = <Record>(queue: Sent['queue']): Record[] =>
    sent.filter((each) => each.queue === queue).map(({ body }) => parseRecord(body) as Record);
  const inOrderGiven = <Record extends { id: string; event: unknown }>(records: Record[]): Record[] => {
    if (records.length < 2) return records;
    const places = new Map(eventTexts().map((text, place) => [JSON.stringify(parseRecord(text)), place]));
    const placed = records.map((record) => ({
      record,
      place: places.get(JSON.stringify(record.event)) ?? places.size,
    }));
    return placed
      .sort((a, b) => a.place - b.place || compare(a.record.id, b.record.id))
      .map(({ record }) => record);
  };
  const panes = from<Pane>('results').map((pane) => {
    const [start, end] = [pane.window.start, pane.window.end].map((bound) => (bound ? Date.parse(bound) : 0));
    return { pane, key: JSON.stringify(pane.key), start: start as number, end: end as number };
  });
  panes.sort(
    (a, b) =>
      compare(a.key, b.key) || a.start - b.start || a.end - b.end || a.pane.pane.index - b.pane.pane.index,
  );
  return {
    panes: panes.map(({ pane }) => pane),
    late: inOrderGiven(from<LateRecord>('late')),
    rejected: inOrderGiven(from<RejectedRecord>('rejected')),
  };
}
