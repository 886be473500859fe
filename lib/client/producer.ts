import { MAX_BODY_BYTES, MAX_REQUEST_EVENTS, MIB } from '../input/limits.ts';
import { type Duration, durationMs } from '../model/duration.ts';
import { ConfigError, messageOf, requireKnownOptions, show } from '../model/errors.ts';
import type { Timestamp } from '../model/pipeline.ts';
import { Api, type ApiError, type ApiOptions, LONGEST_TIMER_MS } from './api.ts';
import { encodeEvent, Parcel } from './parcel.ts';
import { type StreamOptions, StreamWriter } from './stream-writer.ts';
import type { EventOf, Typed } from './types.ts';

interface BufferOptions {
  /** How long an event waits for others to share its request. Default `'100ms'`. */
  readonly linger?: Duration | undefined;
  /** The most events in a request. Default 10,000. */
  readonly batchEvents?: number | undefined;
  /** The most bytes in a request, before gzip. A bigger event goes alone. Default 1 MiB. */
  readonly batchBytes?: number | undefined;
  /** `send` waits while more bytes than this have yet to be accepted. Default 16 MiB. */
  readonly bufferBytes?: number | undefined;
}

export interface ProducerOptions extends ApiOptions, BufferOptions {}

/** With a stream, `url` is needed only to move the watermark. */
export interface StreamProducerOptions extends Partial<ApiOptions>, StreamOptions, BufferOptions {}

/** Sends events in order, one request at a time. A failure is thrown, once, by the next call of any method. */
export interface Producer<Event = unknown> {
  /** Takes an event or a list of them, and resolves when there is room for more. They are durable after `flush`. */
  send(events: Event | readonly Event[]): Promise<void>;
  /** Resolves once the API, or the stream, has accepted every event sent before the call. */
  flush(): Promise<void>;
  /** Flushes, then asks for the watermark to move. The time is read as the pipeline reads events' times. */
  moveWatermark(time: Timestamp): Promise<void>;
  /** Flushes, then ends the stream for every producer and for good: all windows close, and later events are late. */
  endStream(): Promise<void>;
  /** Flushes, and takes no more events. The stream stays open. */
  close(): Promise<void>;
}

/** The producer has given up on a request. */
export class SendError<Event = unknown> extends Error {
  override readonly name = 'SendError';
  /** Of the last answer, if there was one. */
  readonly status: number | undefined;
  readonly #texts: readonly string[];
  /** Makes the same requests again under their old keys, so that what did arrive still counts once. */
  readonly retry: () => Promise<void>;

  /** @internal */
  constructor(cause: unknown, parcels: readonly Parcel[], retry: () => Promise<void>) {
    const texts = parcels.flatMap((parcel) => parcel.texts);
    const count = texts.length === 1 ? '1 event is' : `${texts.length.toLocaleString('en-US')} events are`;
    super(`${messageOf(cause)}${texts.length > 0 ? ` ${count} not known to have arrived.` : ''}`, { cause });
    this.status = (cause as ApiError).status;
    this.#texts = texts;
    this.retry = retry;
  }

  /** Those that are not known to have arrived, as they were sent. A getter, so that logging the error leaks none. */
  get events(): Event[] {
    return this.#texts.map((text) => JSON.parse(text) as Event);
  }
}

const OPTIONS = [
  ...['url', 'credentials', 'region', 'token', 'sign', 'timeout', 'retryFor', 'stream', 'kinesis'],
  ...['linger', 'batchEvents', 'batchBytes', 'bufferBytes'],
];

/** Makes a producer for `POST /events`, as in `createProducer<typeof pipeline>({ url })`, or for `{ stream }`. */
export function createProducer<Pipeline extends Typed = Typed>(
  options: ProducerOptions | StreamProducerOptions,
): Producer<EventOf<Pipeline>> {
  requireKnownOptions('createProducer', options, OPTIONS);
  const { url, stream, kinesis } = options as Partial<StreamProducerOptions>;
  if (stream === undefined && kinesis === undefined) {
    return new BufferingProducer(new Api(options as ProducerOptions), options);
  }
  const api = url === undefined ? undefined : new Api({ ...options, url });
  return new BufferingProducer(api, options, new StreamWriter(options as StreamOptions));
}

function wholeNumber(name: string, value: number, most = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && value >= 1 && value <= most) return value;
  throw new ConfigError(`createProducer: ${name} is ${show(value)}. Give a whole number from 1 to ${most}.`);
}

export class BufferingProducer implements Producer {
  /** How many events have been answered for. */
  accepted = 0;
  readonly #api: Api | undefined;
  readonly #destination: Api | StreamWriter;
  readonly #lingerMs: number;
  readonly #parcelEvents: number;
  readonly #parcelBytes: number;
  readonly #bufferBytes: number;
  /** Oldest first. The first may be under way, and the last may still be filling. */
  readonly #queue: Parcel[] = [];
  #queuedBytes = 0;
  /** Resolves when the first parcel has left the queue, one way or the other. */
  #posting: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  /** The newest failure. It is `#untold` until some call has thrown it. */
  #failure: SendError | undefined;
  #untold: Parcel[] | undefined;
  #isClosed = false;

  /** Events go to the stream if there is one, and else to the API. */
  constructor(api: Api | undefined, options: BufferOptions = {}, stream?: StreamWriter) {
    const { linger = 100, batchEvents = 10_000, batchBytes = MIB, bufferBytes = 16 * MIB } = options;
    this.#api = api;
    this.#destination = stream ?? (api as Api);
    this.#lingerMs = Math.min(durationMs('createProducer: linger', linger), LONGEST_TIMER_MS);
    this.#parcelEvents = wholeNumber('batchEvents', batchEvents, MAX_REQUEST_EVENTS);
    this.#parcelBytes = wholeNumber('batchBytes', batchBytes, MAX_BODY_BYTES);
    this.#bufferBytes = wholeNumber('bufferBytes', bufferBytes);
  }

  async send(events: unknown): Promise<void> {
    if (this.#isClosed) throw new Error('The producer is closed. Make another with createProducer.');
    return this.sendEncoded(Array.isArray(events) ? Array.from(events, encodeEvent) : [encodeEvent(events)]);
  }

  /** Takes what `encodeEvent` gave. */
  sendEncoded(texts: readonly string[]): Promise<void> {
    for (const text of texts) this.#add(text);
    // The caller is about to be told of a failure, and must find these events in it.
    if (this.#untold !== undefined) this.#giveUp(this.#failure?.cause);
    this.#pump();
    return this.#waitWhile(() => this.#queuedBytes > this.#bufferBytes);
  }

  flush(): Promise<void> {
    const last = this.#queue.at(-1);
    return this.#waitWhile(() => this.#queue.includes(last as Parcel));
  }

  moveWatermark(time: Timestamp): Promise<void> {
    return this.#postWatermark({ time });
  }

  endStream(): Promise<void> {
    return this.#postWatermark({ end: true });
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.flush();
  }

  async #postWatermark(request: object): Promise<void> {
    if (this.#api === undefined) {
      throw new ConfigError(
        "The watermark is moved through the API. Give createProducer the construct's url too.",
      );
    }
    const body = Buffer.from(encodeEvent(request));
    await this.flush();
    await this.#api.post('watermark', body).catch((cause: unknown) => {
      throw new SendError(cause, [], () => this.#postWatermark(request));
    });
  }

  #add(text: string): void {
    const bytes = Buffer.byteLength(text);
    let parcel = this.#queue.at(-1);
    const isFull = (each: Parcel): boolean => each.texts.length >= this.#parcelEvents;
    if (
      parcel === undefined ||
      parcel.isSealed ||
      isFull(parcel) ||
      parcel.bytes + bytes >= this.#parcelBytes
    ) {
      parcel = new Parcel();
      this.#enqueue(parcel);
      this.#timer = setTimeout(() => this.#hurry(), this.#lingerMs);
    }
    parcel.add(text, bytes);
    parcel.isDue ||= isFull(parcel);
    this.#queuedBytes += bytes + 1;
  }

  #enqueue(parcel: Parcel): void {
    this.#stopLingering();
    this.#queue.push(parcel);
    this.#queuedBytes += parcel.bytes;
  }

  #stopLingering(): void {
    clearTimeout(this.#timer);
    const last = this.#queue.at(-1);
    if (last !== undefined) last.isDue = true;
  }

  #hurry(): void {
    this.#stopLingering();
    this.#pump();
  }

  #pump(): void {
    const [parcel] = this.#queue;
    if (this.#posting !== undefined || !parcel?.isDue) return;
    if (this.#queue.length === 1) clearTimeout(this.#timer);
    this.#posting = this.#post(parcel);
  }

  async #post(parcel: Parcel): Promise<void> {
    try {
      await parcel.post(this.#destination);
      this.#queue.shift();
      this.#queuedBytes -= parcel.bytes;
      this.accepted += parcel.texts.length;
    } catch (cause) {
      this.#giveUp(cause);
    }
    this.#posting = undefined;
    this.#pump();
  }

  /** All that waits fails too: it would otherwise overtake what failed, or wait out the same outage in turn. */
  #giveUp(cause: unknown): void {
    this.#stopLingering();
    if (this.#untold === undefined) process.once('beforeExit', this.#throwUntold);
    const parcels = [...(this.#untold ?? []), ...this.#queue.splice(0)];
    this.#queuedBytes = 0;
    this.#untold = parcels;
    this.#failure = new SendError(cause, parcels, () => this.#retry(parcels));
  }

  #retry(parcels: readonly Parcel[]): Promise<void> {
    for (const parcel of parcels) {
      parcel.isSealed = true;
      if (!this.#queue.includes(parcel)) this.#enqueue(parcel);
    }
    if (this.#untold !== undefined) this.#giveUp(this.#failure?.cause);
    return this.flush();
  }

  /** A program that never asks how its events fared must not end as if all were well. */
  readonly #throwUntold = (): never => {
    throw this.#failure;
  };

  /** Throws a failure that is untold, or that comes while waiting. */
  async #waitWhile(isWaiting: () => boolean): Promise<void> {
    const told = this.#untold === undefined ? this.#failure : undefined;
    while (this.#failure === told && isWaiting()) {
      if (this.#posting === undefined) this.#hurry();
      await this.#posting;
    }
    if (this.#failure === told) return;
    this.#untold = undefined;
    process.off('beforeExit', this.#throwUntold);
    throw this.#failure;
  }
}
