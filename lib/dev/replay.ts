import { setTimeout as sleep } from 'node:timers/promises';
import type { RowBlock } from '../input/files/index.ts';
import { OpenedBlock } from '../input/files/opened.ts';
import { InputError } from '../input/files/rows.ts';
import { MIB } from '../input/limits.ts';
import { SECOND } from '../model/duration.ts';
import { messageOf, Rejection } from '../model/errors.ts';
import { parseExact } from '../model/json-numbers.ts';
import { withLongNumbers } from '../model/long-numbers.ts';
import { pastUnwrap } from '../model/wrappers.ts';
import { emptyWrappersWarning } from '../report/summary.ts';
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
    const event = withLongNumbers(parseExact(json, []));
    if (reader.tryRead(event, Date.now()) !== undefined || reader.newest === undefined) return 0;
    first ??= reader.newest;
    return (reader.newest - first) / speed;
  };
}

/** As in `run`, a doubtful CSV cell costs its row only if the pipeline reads it. */
function jsonOf(block: OpenedBlock, index: number, reader: Rereader): string | Rejection {
  try {
    return block.toSend(index, false);
  } catch {
    try {
      const json = block.toSend(index, true);
      return reader.tryRead(block.events[index], Date.now()) ?? json;
    } catch (error) {
      return new Rejection(messageOf(error));
    }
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
  let [sent, refused, emptyWrappers] = [0, 0, 0];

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

  for await (const read of blocks) {
    const { file } = read;
    const block = new OpenedBlock(read, plan.source);
    for (const { line, reason } of block.rejected) refuse(`${file}:${line}`, reason);
    emptyWrappers += block.emptyWrappers;
    const rows: Row[] = [];
    for (const index of block.events.keys()) {
      const [place, json] = [`${file}:${block.lineOf(index)}`, jsonOf(block, index, reader)];
      if (json instanceof Rejection) refuse(place, json.message);
      else
        rows.push({
          place,
          json: plan.source.unwrap ? pastUnwrap(json) : json,
          dueAt: startedAt + pace(json),
        });
    }
    await send(rows);
  }
  if (flags.end) await post('/watermark', '{"end":true}');
  const warning = emptyWrappersWarning(emptyWrappers);
  if (warning !== undefined) say(warning);
  const skipped = refused === 0 ? '' : ` ${counted(refused, 'row')} could not be sent.`;
  say(`Replayed ${counted(sent, 'event')}${flags.end ? ' and ended the stream' : ''}.${skipped}`);
}
