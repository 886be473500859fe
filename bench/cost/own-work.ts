import assert from 'node:assert';
import { ingest } from '../../functions/ingest.ts';
import { DEFAULT_SETTINGS } from '../../lib/aws/environment.ts';
import { REAL_TIME } from '../../lib/aws/real-time.ts';
import { DEFAULT_WORKLOAD } from '../../lib/cost/workload.ts';
import { planOf } from '../../lib/model/plan.ts';
import { deploy } from '../../lib/protocol/deployment.ts';
import { recordOf } from '../../simulator/queue.ts';
import { Table } from '../../simulator/table.ts';
import { clicks } from '../clicks.mjs';
import { cpuMs } from './account.ts';
import { pipelineFor } from './measure.ts';
import { FIRST_SEND } from './traffic.ts';

/** What each of two pollers gathers in its five seconds: every other message. */
const BATCH = { messages: 25, eventsPerMessage: 100, pollers: 2 };
const BATCHES_PER_ROUND = 24;
const ROUNDS = { warmUp: 4, measured: 12 };

function batches(arrays) {
  const stream = clicks();
  const all = Array.from({ length: BATCHES_PER_ROUND }, () => []);
  for (let i = 0; i < BATCHES_PER_ROUND * BATCH.messages; i++) {
    const lines = Array.from({ length: BATCH.eventsPerMessage }, () => JSON.stringify(stream.next().value));
    const sentAt = FIRST_SEND + (i + 1) * BATCH.eventsPerMessage;
    const turn = Math.floor(i / (BATCH.pollers * BATCH.messages));
    const body = arrays ? `[${lines.join()}]` : lines.join('\n');
    const message = { id: REAL_TIME.newId(), handle: '', body, sentAt, receives: 1 };
    all[turn * BATCH.pollers + (i % BATCH.pollers)].push(recordOf(message));
  }
  return all;
}

function parseAll(records) {
  let events = 0;
  for (const { body } of records) {
    if (body.startsWith('[')) events += JSON.parse(body).length;
    else for (const line of body.split('\n')) if (JSON.parse(line)) events++;
  }
  return events;
}

/** The CPU time of the ingest handler and of `JSON.parse`, in turns on the same clicks, garbage collection included. */
export async function run({ keyGroups, ids, arrays }) {
  const table = new Table();
  let accepted = 0;
  const handler = ingest(
    deploy(planOf(pipelineFor({ ...DEFAULT_WORKLOAD, ids })), {
      ...REAL_TIME,
      aws: {
        getRows: async (keys) => table.getRows(keys),
        swapRow: async (row, expected) => table.swapRow(row, expected),
        writeRows: async () => [],
      },
      settings: { ...DEFAULT_SETTINGS, keyGroups },
      metric(name, value) {
        if (name === 'EventsAccepted') accepted += value;
      },
    }),
  );
  const all = batches(arrays);
  const totals = { handlerMs: 0, parseMs: 0, events: 0 };
  for (let round = -ROUNDS.warmUp; round < ROUNDS.measured; round++) {
    accepted = 0;
    const start = cpuMs();
    for (const Records of all) await handler({ Records });
    const middle = cpuMs();
    const events = all.reduce((total, records) => total + parseAll(records), 0);
    const end = cpuMs();
    assert.equal(accepted, events);
    if (round < 0) continue;
    totals.handlerMs += middle - start;
    totals.parseMs += end - middle;
    totals.events += events;
  }
  return totals;
}
