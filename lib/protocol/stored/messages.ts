// What Mullion puts on its own queues, and how it reads the input queue.
import type { SQSRecord } from 'aws-lambda';
import { FORMAT_VERSION, isReadableFormat, type Message, STAMP_ATTRIBUTE } from '../../aws/calls.ts';
import { TIMEOUT_SECONDS } from '../../aws/environment.ts';
import { receiveCount } from '../../aws/queues.ts';
import type { Delivery } from '../../engine/digest.ts';
import type { MessageMark } from '../../engine/doubts.ts';
import { SECOND } from '../../model/duration.ts';
import type { Address } from '../deployment.ts';

/** Travels with an input message as an attribute. Unlike the message's id and send time, it survives a redrive. */
interface Stamp {
  readonly v: number;
  readonly origin?: string;
  readonly sentAt?: number;
  readonly beat?: number;
}

/** A message that joins the queue longer than this after it was stamped has been redriven. */
const LONGEST_SEND_MS = 2 * TIMEOUT_SECONDS.http * SECOND;

const MAX_ORIGIN_CHARACTERS = 128;

/** Whether an origin that a producer gave is fit to keep. */
export function isOrigin(origin: unknown): origin is string {
  return typeof origin === 'string' && /^[!#-[\]-~]+$/.test(origin) && origin.length <= MAX_ORIGIN_CHARACTERS;
}

export function stamped({ origin, sentAt, body }: Delivery): Message {
  return { body, stamp: JSON.stringify({ v: FORMAT_VERSION, origin, sentAt } satisfies Stamp) };
}

export function heartbeat(at: number): Message {
  return { body: '[]', stamp: JSON.stringify({ v: FORMAT_VERSION, beat: at } satisfies Stamp) };
}

/** A producer can set the attribute to anything, so nothing in it is taken on trust. */
function readStamp(text: string | undefined): Partial<Stamp> {
  if (text === undefined) return {};
  try {
    const { origin, sentAt, beat } = JSON.parse(text) as Stamp;
    if (Number.isSafeInteger(beat)) return { beat: beat as number };
    return isOrigin(origin) && Number.isSafeInteger(sentAt) && (sentAt as number) >= 0
      ? { origin, sentAt: sentAt as number }
      : {};
  } catch {
    return {};
  }
}

export interface InputMessage extends Delivery {
  /** SQS's own, which a redrive changes. */
  readonly id: string;
  readonly mark: MessageMark;
}

export function readInput(record: SQSRecord): InputMessage {
  const stamp = readStamp(record.messageAttributes?.[STAMP_ATTRIBUTE]?.stringValue);
  const queuedAt = Number(record.attributes.SentTimestamp);
  const redriven = stamp.sentAt !== undefined && queuedAt - stamp.sentAt > LONGEST_SEND_MS;
  return {
    origin: stamp.origin ?? record.messageId,
    sentAt: redriven ? (stamp.sentAt as number) : queuedAt,
    body: record.body,
    id: record.messageId,
    mark: { sentAt: queuedAt, deliveries: receiveCount(record), beat: stamp.beat },
  };
}

/** A message on the work queue: some addresses to bring up to a sealed epoch. */
export interface Task {
  readonly v: number;
  /** Every batch of this epoch and those before it has ended. */
  readonly epoch: number;
  /** The watermark that every later batch has seen, or passed. */
  readonly watermark: number;
  readonly clock: number;
  /** Each with the last epoch in which it asked to be woken, and its own hold if that is lower than the task's. */
  readonly addresses: readonly (readonly [address: Address, wokenIn: number, hold?: number])[];
  /** Left out for the first. */
  readonly stage?: number;
  /** If another stage follows: the highest watermark at which that one can take these panes. */
  readonly hold?: number | undefined;
  /** Set if the task has a pending row. */
  readonly id?: string;
  /** The id of a key that is stuck in the stage before, and is to be set aside in this one. */
  readonly follow?: string;
  /** Either of these makes it a task of another kind. */
  readonly probe?: Probe;
  readonly revive?: Revival;
}

/** Asks for a trial run of the keys whose hashes lie between these, to see whether one of them kills it. */
export interface Probe {
  readonly from?: string | undefined;
  readonly to?: string | undefined;
}

/** Asks for a try of one key that is set aside. */
export interface Revival {
  readonly id: string;
  readonly pace: 'quick' | 'patient';
}

export function readTask(body: string): Task {
  const task = JSON.parse(body) as Task;
  if (!isReadableFormat(task.v)) {
    throw new Error(
      `The work queue holds a task of format ${task.v}. Deploy the version that wrote it, or a later one.`,
    );
  }
  return task;
}
