// How events reach ingest, and what that costs. Rates are for a second.
import { QUOTAS } from '../aws/calls.ts';
import { INGEST_BATCH, STREAM_BATCH } from '../aws/environment.ts';
import { SECOND } from '../model/duration.ts';
import { LATENCY_MS, OVERHEAD_CPU_MS, POLLING } from './assumptions.ts';
import { blocks, CPU_MS, running } from './fitted.ts';
import { BLOCK_BYTES, type Usage } from './prices.ts';
import { chanceOfAny } from './spread.ts';
import { shardsOf, type Workload } from './workload.ts';

/** A body grows by this much in Lambda's payload, where it is quoted or in base64. */
const IN_PAYLOAD = { queue: 1.2, stream: 4 / 3 };
/** With no event for this long and no timer near, only the scheduled ticks run. */
const WAKEFUL_SECONDS = 60;

export const SCHEDULED_RUNS = 1 / 60;

/** The rates that the parts of the bill share. */
export interface Flow {
  /** Or records, with a stream. */
  readonly messages: number;
  readonly ticks: number;
  readonly batches: number;
  readonly shards: number;
}

export function flowOf(workload: Workload): Flow {
  const { rate, eventsPerMessage, eventBytes, tickMs, pollers } = workload;
  const shards = shardsOf(workload);
  const messages = rate / eventsPerMessage;
  const ticks = SCHEDULED_RUNS + (chanceOfAny(messages * WAKEFUL_SECONDS) * SECOND) / tickMs;
  const payload =
    rate * eventBytes * IN_PAYLOAD[shards > 0 ? 'stream' : 'queue'] + messages * POLLING.recordBytes;
  // A poller's window opens at its first message, of which each tick sends one. A shard's are back to back.
  const gathered =
    shards > 0
      ? (shards * chanceOfAny((messages * STREAM_BATCH.windowSeconds) / shards)) / STREAM_BATCH.windowSeconds
      : (messages + ticks) / (1 + ((messages + ticks) * INGEST_BATCH.windowSeconds) / pollers);
  const batches = Math.max(gathered, messages / INGEST_BATCH.size, payload / POLLING.payloadBytes);
  return { messages, ticks, batches, shards };
}

function throughQueue(bytes: number, { messages, batches, ticks }: Flow): Partial<Usage> {
  const perCall = QUOTAS.messagesPerCall;
  const perPoll = Math.min(perCall, Math.max(1, 0.5 + (messages * POLLING.roundTripMs) / SECOND));
  const sends = messages * Math.ceil(bytes / BLOCK_BYTES.queue);
  const receives = (messages / perPoll) * Math.ceil((perPoll * bytes) / BLOCK_BYTES.queue);
  const deletes = batches * blocks(messages / batches, perCall);
  // Each tick's heartbeat is sent and received too.
  return { queueRequests: sends + receives + deletes + 2 * ticks };
}

function throughStream(bytes: number, { messages, batches, ticks, shards }: Flow): Partial<Usage> {
  return {
    shards,
    putUnits: messages * Math.ceil(bytes / BLOCK_BYTES.put),
    // A batch moves its shard's cursor. A tick reads each cursor and its note, writes a survey and counts the queue.
    writeUnits: batches + ticks,
    readUnits: 2 * batches + ticks * (3 + 2 * shards),
    queueRequests: ticks,
  };
}

export function sending({ rate, eventsPerMessage, eventBytes, via }: Workload, flow: Flow): Partial<Usage>[] {
  const { messages, shards } = flow;
  const bytes = eventsPerMessage * eventBytes;
  const carried = (shards > 0 ? throughStream : throughQueue)(bytes, flow);
  if (via !== 'http') return [carried];
  const cpuMs = rate * CPU_MS.posted + (OVERHEAD_CPU_MS.perKb * rate * eventBytes) / 1024;
  const apiRequests = messages * Math.ceil(bytes / BLOCK_BYTES.api);
  const waitMs = shards > 0 ? LATENCY_MS.putRecords : LATENCY_MS.sendMessages;
  return [carried, { apiRequests }, running('http', messages, waitMs, messages, cpuMs)];
}
