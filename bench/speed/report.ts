import type { Usage } from './measure.ts';
import { FLINKS, MULLION, type Program, RELEASE } from './programs.ts';
import type { Trial } from './trial.ts';

/** A piece of docs/speed.md, and a line for each bound that its figures were held to. */
export interface Section {
  readonly text: string;
  readonly checks?: readonly string[];
}

export interface Scaling {
  readonly name: string;
  readonly tenth: Trial;
  readonly whole: Trial;
}

/** The same work, done by this code and by the last release's. */
export interface Pairing {
  readonly name: string;
  readonly trial: Trial;
  readonly now: Program;
  readonly released: Program;
}

function table(heading: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string => `| ${cells.join(' | ')} |`;
  return [line(heading), `|${'---|'.repeat(heading.length)}`, ...rows.map(line)].join('\n');
}

const times = (ratio: number): string => `${ratio.toFixed(2)}×`;

const check = (isMet: boolean, what: string): string => `${isMet ? 'met   ' : 'MISSED'} ${what}`;

function showUsage({ seconds, cpuSeconds, megabytes }: Usage): string {
  const memory = Math.round(megabytes).toLocaleString('en-US');
  return `${seconds.toFixed(1)} s (${cpuSeconds.toFixed(1)} CPU), ${memory} MB`;
}

export function usageTable(trials: readonly Trial[], programs: readonly Program[]): Section {
  const rows = programs.map((program) => [
    program.name,
    ...trials.map((trial) => showUsage(trial.usageOf(program))),
  ]);
  return { text: table(['Program', ...trials.map(({ query }) => query)], rows) };
}

export function flinkTable(trials: readonly Trial[]): Section {
  const cells = <Cell>(cell: (ours: Usage, flink: Usage, query: string) => Cell): Cell[] =>
    trials.map((trial) => cell(trial.usageOf(MULLION), trial.usageOf(trial.fastestOf(FLINKS)), trial.query));
  const text = table(
    ['Against the faster Flink', ...trials.map(({ query }) => query)],
    [
      ["Flink's time, with start-up", ...cells((_, flink) => `${flink.seconds.toFixed(1)} s`)],
      ['`mullion run` is as fast as that', ...cells((ours, flink) => times(flink.seconds / ours.seconds))],
      ["Flink's time, without start-up", ...cells((_, flink) => `${flink.jobSeconds.toFixed(1)} s`)],
      [
        '`mullion run`, with its own, is as fast as that',
        ...cells((ours, flink) => times(flink.jobSeconds / ours.seconds)),
      ],
      [
        "Share of Flink's memory",
        ...cells((ours, flink) => `${Math.round((100 * ours.megabytes) / flink.megabytes)}%`),
      ],
    ],
  );
  const checks = cells((ours, flink, query) => [
    check(flink.seconds >= 2 * ours.seconds, `${query}: twice as fast as Flink`),
    check(flink.seconds >= 4 * ours.seconds, `${query}: four times as fast as Flink`),
    check(2 * ours.megabytes <= flink.megabytes, `${query}: half of Flink's memory`),
  ]);
  return { text, checks: checks.flat() };
}

/** Start-up flatters the ratio of a long run to a short one, so the ratio is also given without it. */
export function scalingTable(scalings: readonly Scaling[], startSeconds: number): Section {
  const checks: string[] = [];
  const rows = scalings.map(({ name, tenth, whole }) => {
    const [few, all] = [tenth.usageOf(MULLION), whole.usageOf(MULLION)];
    const net = (all.seconds - startSeconds) / (few.seconds - startSeconds);
    checks.push(check(all.seconds <= 11 * few.seconds, `${name}: ten times the events in 11 times as long`));
    return [name, showUsage(few), showUsage(all), times(all.seconds / few.seconds), times(net)];
  });
  return {
    text: table(['Ten times the events', 'A tenth', 'All', 'As long', 'Without start-up'], rows),
    checks,
  };
}

export function releaseTable(pairings: readonly Pairing[]): Section {
  const checks: string[] = [];
  const rows = pairings.map(({ name, trial, now, released }) => {
    const [ours, theirs] = [trial.usageOf(now), trial.usageOf(released)];
    checks.push(check(ours.seconds <= 1.1 * theirs.seconds, `${name}: at most 10% slower than ${RELEASE}`));
    const ratios = [ours.seconds / theirs.seconds, ours.cpuSeconds / theirs.cpuSeconds];
    return [name, showUsage(theirs), showUsage(ours), ...ratios.map(times)];
  });
  return {
    text: table(['Clicks', `Commit ${RELEASE}`, 'This code', 'As long', 'As much CPU'], rows),
    checks,
  };
}
