import { setTimeout as sleep } from 'node:timers/promises';
import { SendMessageCommand, type SQSClient } from '@aws-sdk/client-sqs';
import type { Api } from '../../client/api.ts';
import { createReader } from '../../client/reader.ts';
import { MINUTE, SECOND } from '../../model/duration.ts';
import type { Status } from '../../protocol/api/status.ts';
import { counted } from '../../terminal/index.ts';
import { openApi } from '../remote/session.ts';
import { delaysOf, faultsOf, type Received, type TrialEvent } from './judge.ts';

export interface Traffic {
  readonly forMs: number;
  readonly perSecond: number;
}

export interface Outcome {
  readonly events: number;
  readonly panes: number;
  /** In ascending order. */
  readonly delaysMs: readonly number[];
  readonly faults: readonly string[];
}

const USERS = ['ada', 'grace', 'émile', '東京', 'a "quoted" key'];
const PATIENCE_MS = 10 * MINUTE;
const UNUSABLE = { id: 'unusable', at: 'soon', user: 'ada', units: 1 };

/** Sends known events to one deployed aggregation, ends its stream, and judges all that comes out. */
export async function trial(
  sqs: SQSClient,
  urls: string,
  traffic: Traffic,
  signal: AbortSignal,
): Promise<Outcome> {
  const [url, input, results, late, rejected] = urls.split(' ') as [string, string, string, string, string];
  const api = await openApi({ url, sign: true });
  const status = async (): Promise<Status> => (await api.get('status')) as Status;
  const until = async (isDone: () => Promise<boolean>): Promise<void> => {
    const giveUpAt = Date.now() + PATIENCE_MS;
    while (!(await isDone()) && Date.now() < giveUpAt) await sleep(SECOND, null, { signal });
  };
  await until(async () => (await status()).lastTick !== null);

  const reader = createReader({ sqs });
  const received: Received[] = [];
  const keep = (pane: unknown): unknown => received.push({ pane: pane as Received['pane'], at: Date.now() });
  const finished = new AbortController();
  const feed = async (): Promise<TrialEvent[]> => {
    const sent = await send(sqs, input, api, traffic, signal);
    await api.post('watermark', Buffer.from('{"end":true}'));
    await until(async () => faultsOf(sent, received).length === 0 && (await status()).ended);
    return sent;
  };
  const [sent] = await Promise.all([
    feed().finally(() => finished.abort()),
    reader.poll(results, keep, { signal: finished.signal }),
  ]);

  const idsOn = async (queue: string): Promise<Set<string>> => {
    const ids = new Set<string>();
    await reader.poll(queue, ({ id }) => ids.add(id), { signal, untilEmpty: true });
    return ids;
  };
  const [lateIds, rejectedIds] = await Promise.all([idsOn(late), idsOn(rejected)]);
  await reader.poll(results, keep, { signal, untilEmpty: true });
  const faults = faultsOf(sent, received);
  if (lateIds.size > 0) faults.unshift(`The late queue has ${counted(lateIds.size, 'event')}, sent on time.`);
  if (rejectedIds.size !== 1)
    faults.unshift(`The rejected queue has ${counted(rejectedIds.size, 'record')}, not 1.`);
  if (faults.length > 0) faults.unshift(`The status says: ${(await status()).reason}`);
  const panes = new Set(received.map(({ pane }) => pane.id)).size;
  return { events: sent.length, panes, delaysMs: delaysOf(sent, received), faults };
}

/** One event a message. A tenth go by HTTP, a seventh go a second time, and one more cannot be used. */
async function send(
  sqs: SQSClient,
  QueueUrl: string,
  api: Api,
  { forMs, perSecond }: Traffic,
  signal: AbortSignal,
): Promise<TrialEvent[]> {
  const enqueue = (event: object): Promise<unknown> =>
    sqs.send(new SendMessageCommand({ QueueUrl, MessageBody: JSON.stringify(event) }));
  await enqueue(UNUSABLE);
  const sent: TrialEvent[] = [];
  const sending: Promise<unknown>[] = [];
  const failures: unknown[] = [];
  const startedAt = Date.now();
  for (let nth = 0; nth < (forMs * perSecond) / SECOND && failures.length === 0; nth++) {
    await sleep(Math.max(0, startedAt + (nth * SECOND) / perSecond - Date.now()), null, { signal });
    const event = { id: `e${nth}`, at: Date.now(), user: USERS[nth % USERS.length] as string, units: nth };
    sent.push(event);
    const first = nth % 10 === 0 ? api.post('events', Buffer.from(JSON.stringify(event))) : enqueue(event);
    const both = nth % 7 === 0 ? first.then(() => enqueue(event)) : first;
    sending.push(both.catch((error: unknown) => failures.push(error)));
  }
  await Promise.all(sending);
  if (failures.length > 0) throw failures[0];
  return sent;
}
