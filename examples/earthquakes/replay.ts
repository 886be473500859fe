// Plays the week through HTTP, the queues and the table, on a clock that follows the times of the reports.
import { readFileSync } from 'node:fs';
import { serve } from '../../lib/dev/server.ts';
import { DevSystem } from '../../lib/dev/system.ts';
import type { LateRecord, Pane, RejectedRecord } from '../../lib/index.ts';
import { HOUR } from '../../lib/model/duration.ts';
import { floorTo } from '../../lib/model/instant.ts';
import { planOf } from '../../lib/model/plan.ts';
import pipeline, { type Quake } from './pipeline.ts';

export type DailyPane = Pane<null, { quakes: number; strongest: number | null }>;

export interface Outcome {
  readonly panes: readonly DailyPane[];
  readonly late: readonly LateRecord<Quake>[];
  readonly rejected: readonly RejectedRecord[];
}

/** Each tick of the replay stands for this much of the week. */
const STEP_MS = 6 * HOUR;

export function readWeek(): Quake[] {
  const lines = readFileSync(new URL('week.jsonl', import.meta.url), 'utf8')
    .trim()
    .split('\n');
  return lines.map((line) => JSON.parse(line) as Quake).sort((a, b) => a.updated - b.updated);
}

export async function replayWeek(quakes: readonly Quake[]): Promise<Outcome> {
  let now = floorTo(quakes[0]?.updated ?? 0, STEP_MS);
  const system = await DevSystem.create(planOf(pipeline), {
    now: () => now,
    log: (_level, message) => console.error(message),
  });
  const server = await serve(system, 0);

  async function call<Answer>(path: string, body?: unknown): Promise<Answer> {
    const request = body === undefined ? {} : { method: 'POST', body: JSON.stringify(body) };
    const response = await fetch(server.url + path, request);
    if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
    return (await response.json()) as Answer;
  }

  try {
    for (let rest = quakes; rest.length > 0; ) {
      now += STEP_MS;
      const reported = rest.filter(({ updated }) => updated < now);
      rest = rest.slice(reported.length);
      if (reported.length > 0) await call('/events', reported);
      await system.step();
    }
    await call('/watermark', { end: true });
    await system.step();
    return { panes: await call('/panes'), late: await call('/late'), rejected: await call('/rejected') };
  } finally {
    await server.close();
    await system.close();
  }
}
