import type { DailyPane, Outcome } from './replay.ts';

const figure = (count: number): string => count.toLocaleString('en-US');

/** The panes that no other has replaced: what a consumer would be holding. */
function standing(panes: readonly DailyPane[]): DailyPane[] {
  const replaced = new Set(panes.flatMap(({ replaces }) => replaces));
  return panes.filter(({ id }) => !replaced.has(id));
}

function row(
  day: string,
  index: string,
  timing: string,
  quakes: string,
  strongest: string,
  note = '',
): string {
  const cells = [
    day.padEnd(10),
    index.padStart(4),
    timing.padEnd(7),
    quakes.padStart(6),
    strongest.padStart(9),
    note,
  ];
  return cells.join('  ').trimEnd();
}

/** Each day's panes, in the order in which they fired. */
export function table(panes: readonly DailyPane[]): string {
  const final = new Set(standing(panes));
  const dayOf = ({ window }: DailyPane): string => window.start?.slice(0, 10) ?? '';
  const rows = panes
    .toSorted((a, b) => dayOf(a).localeCompare(dayOf(b)))
    .map((each) => {
      const { pane, value } = each;
      const [timing, strongest] = [pane.timing.replace('_', ' '), value.strongest?.toFixed(1) ?? ''];
      const [day, note] = [pane.first ? dayOf(each) : '', final.has(each) ? 'final' : ''];
      return row(day, String(pane.index), timing, figure(value.quakes), strongest, note);
    });
  const heading = row('day (UTC)', 'pane', 'timing', 'quakes', 'strongest');
  return [heading, '─'.repeat(heading.length), ...rows].join('\n');
}

/** Compares what came out of the three queues with what went in. */
export function account(sent: number, { panes, late, rejected }: Outcome): { line: string; addsUp: boolean } {
  const counted = standing(panes).reduce((total, { value }) => total + value.quakes, 0);
  const found = counted + late.length + rejected.length;
  const parts = `${figure(counted)} counted + ${figure(late.length)} late + ${figure(rejected.length)} rejected`;
  return found === sent
    ? { line: `All ${figure(sent)} events are accounted for: ${parts}.`, addsUp: true }
    : { line: `${figure(sent)} events were sent, but ${parts} make ${figure(found)}.`, addsUp: false };
}
