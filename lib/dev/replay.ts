import { setTimeout as sleep } from 'node:timers/promises';
import type { RowBlock } from '../input/files/index.ts';
import { InputError } from '../input/files/rows.ts';
import { MIB } from '../input/limits.ts';
import { SECOND } from '../model/duration.ts';
import { messageOf, Rejection } from '../model/errors.ts';
import { counted, say } from '../terminal/index.ts';
import { Rereader } from './rereader.ts';
import type { DevSystem } from './system.ts';

export interface ReplayFlags {
  /** Events a second. */
  readonly rate?: number;
  /** Seconds of event time to a second. */
  readonly speed?: number;
  readonly end?: boolean;
}

interface Row {
  readonly place: string;
  readonly json: string;
  /** By `performance.now`. */
  readonly dueAt: number;
}

const REQUEST = { events: 1000, characters: MIB / 4 } as const;
/** Events that are due this close together share a request. */
const GRAIN_MS = 50;
/** The file is read no faster than ingest works, or it would pile up in the queue's memory. */
const MOST_WAITING_MESSAGES = 10;
const SHOWN_REFUSALS = 20;

/** Makes a function that gives each event in turn the milliseconds after the start at which it is due. */
export function paceOf(reader: Rereader, { rate = Infinity, speed }: ReplayFlags): (json: string) => number {
  let [sent, first] = [0, undefined as number | undefined];
  if (speed === undefined) return () => (sent++ * SECOND) / rate;
  return (json) => {
    // An event that will be rejected, as one from the future is, is not waited for.
    if (reader.tryRead(JSON.parse(json), Date.now()) !== undefined || reader.newest === undefined) return 0;
    first ??= reader.newest;
    return (reader.newest - first) / speed;
  };
}

/** A doubtful CSV cell throws when it is read. As in `run`, it costs its row only if the pipeline reads it. */
function jsonOf(event: unknown, reader: Rereader): string | Rejection {
  try {
    return JSON.stringify(event);
  } catch (error) {
    const fields = Object.entries(Object.getOwnPropertyDescriptors(event)).filter(([, { get }]) => !get);
    if (fields.length === Object.keys(event as object).length) return new Rejection(messageOf(error));
    const json = JSON.stringify(Object.fromEntries(fields.map(([name, { value }]) => [name, value])));
    return reader.tryRead(event, Date.now()) ?? json;
  }
}

/** The first rows that are due and fit one request. A big one goes alone, so that it is refused alone. */
function takeRequest(rows: Row[]): Row[] {
  const now = performance.now();
  let characters = 0;
  const stop = rows.findIndex(({ json, dueAt }, index) => {
    characters += json.length;
    return index > 0 && (dueAt > now || characters > REQUEST.characters || index === REQUEST.events);
  });
  return rows.splice(0, stop < 0 ? rows.length : stop);
}

/** Sends the rows of files to `POST /events`, as a producer would. */
export async function replay(
  system: DevSystem,
  url: string,
  blocks: AsyncIterable<RowBlock>,
  flags: ReplayFlags,
): Promise<void> {
  const { plan, runtime } = system.deployment;
  const reader = new Rereader(plan);
  const pace = paceOf(reader, flags);
  const startedAt = performance.now();
  let [sent, refused] = [0, 0];

  function refuse(place: string, reason: string): void {
    if (refused++ < SHOWN_REFUSALS) say(`${place}: ${reason}`);
  }

  /** Resolves to the reason if the request is too big. */
  async function post(path: string, body: string): Promise<string | undefined> {
    const response = await fetch(url + path, { method: 'POST', body });
    const { error } = (await response.json()) as { error?: string };
    if (response.ok || response.status === 413) return error;
    throw new InputError(`The replay stopped after ${counted(sent, 'event')}. ${error}`);
  }

  async function send(rows: Row[]): Promise<void> {
    for (let [next] = rows; next !== undefined; [next] = rows) {
      while (performance.now() < next.dueAt) await sleep(GRAIN_MS);
      while ((await runtime.aws.countMessages('input')) > MOST_WAITING_MESSAGES) await sleep(GRAIN_MS);
      const request = takeRequest(rows);
      const reason = await post('/events', `[${request.map(({ json }) => json).join(',')}]`);
      if (reason === undefined) sent += request.length;
      else for (const { place } of request) refuse(place, reason);
    }
  }

  for await (const { file, events, lines, bad } of blocks) {
    for (const { line, reason } of bad) refuse(`${file}:${line}`, reason);
    const rows: Row[] = [];
    events.forEach((event, index) => {
      const [place, json] = [`${file}:${lines[index]}`, jsonOf(event, reader)];
      if (json instanceof Rejection) refuse(place, json.message);
      else rows.push({ place, json, dueAt: startedAt + pace(json) });
    });
    await send(rows);
  }
  if (flags.end) await post('/watermark', '{"end":true}');
  const skipped = refused === 0 ? '' : ` ${counted(refused, 'row')} could not be sent.`;
  say(`Replayed ${counted(sent, 'event')}${flags.end ? ' and ended the stream' : ''}.${skipped}`);
}
