// The small inputs of the API: the body of `POST /watermark` and the query of `GET /windows`.
import { messageOf, show } from '../../model/errors.ts';
import { END_OF_TIME, START_OF_TIME } from '../../model/instant.ts';
import { GLOBAL_KEY, type KeyId, keyIdOf } from '../../model/key.ts';
import { type TimeFormat, timeParser } from '../../model/time/timestamp.ts';
import { RequestError } from './request.ts';

const MAX_WATERMARK_BODY_BYTES = 1024;
const WATERMARK_FORMS = 'Send either {"time": "2026-03-01T12:00:00Z"} or {"end": true}.';
const WINDOWS_PER_PAGE = { usual: 100, most: 1000 } as const;

function parsedOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The watermark that a body asks for. Its time is read as the pipeline reads events' times. */
export function readWatermarkRequest(bytes: Uint8Array, format: TimeFormat): number {
  if (bytes.length > MAX_WATERMARK_BODY_BYTES) {
    throw new RequestError(
      413,
      `The body is over the limit of ${MAX_WATERMARK_BODY_BYTES} bytes. ${WATERMARK_FORMS}`,
    );
  }
  const text = new TextDecoder().decode(bytes);
  const { time, end } = (parsedOrUndefined(text) ?? {}) as { time?: unknown; end?: unknown };
  if (end === true && time === undefined) return END_OF_TIME;
  if (time === undefined || (end !== undefined && end !== false)) {
    throw new RequestError(400, WATERMARK_FORMS);
  }
  try {
    return timeParser(format)(time);
  } catch (error) {
    throw new RequestError(400, `time: ${messageOf(error)}`);
  }
}

export interface WindowsQuery {
  /** What `key` may mean, likeliest first: `key=7` is the number if that has windows, and else the string. */
  readonly keys: readonly KeyId[];
  readonly after: number;
  readonly limit: number;
}

/** The place of the stage that a query names, from 0. Users count from 1, and by default mean the last. */
export function readStage({ stage }: Record<string, string | undefined>, stages: number): number {
  if (stage === undefined) return stages - 1;
  if (/^[1-9]\d*$/.test(stage) && Number(stage) <= stages) return Number(stage) - 1;
  const choice = stages === 1 ? 'The pipeline has only stage 1.' : `Give a whole number from 1 to ${stages}.`;
  throw new RequestError(400, `stage is ${show(stage)}. ${choice}`);
}

export function readWindowsQuery(query: Record<string, string | undefined>, keyed: boolean): WindowsQuery {
  const { key, cursor, limit = String(WINDOWS_PER_PAGE.usual) } = query;
  if (key === undefined && keyed) {
    throw new RequestError(400, 'Name a key, as text or as JSON: /windows?key=ada or /windows?key={"id":7}.');
  }
  if (cursor !== undefined && !/^-?\d{1,16}$/.test(cursor)) {
    throw new RequestError(400, `cursor is ${show(cursor)}. Give the "next" of the page before.`);
  }
  if (!/^[1-9]\d*$/.test(limit) || Number(limit) > WINDOWS_PER_PAGE.most) {
    throw new RequestError(
      400,
      `limit is ${show(limit)}. Give a whole number from 1 to ${WINDOWS_PER_PAGE.most}.`,
    );
  }
  return {
    keys: key === undefined ? [GLOBAL_KEY] : readingsOf(key),
    after: cursor === undefined ? START_OF_TIME : Number(cursor),
    limit: Number(limit),
  };
}

function readingsOf(text: string): KeyId[] {
  try {
    return [keyIdOf(JSON.parse(text)), keyIdOf(text)];
  } catch {
    return [keyIdOf(text)];
  }
}
