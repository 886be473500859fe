import { requireFunction, requireKnownOptions } from '../model/errors.ts';
import { parseRecord } from '../model/json-numbers.ts';
import { type Clients, Connection } from './connection.ts';
import type { Take } from './consume.ts';
import type { RecordsOf, Typed } from './types.ts';
import { parseUrl } from './url.ts';

export interface ReaderOptions extends Clients {
  /**
   * Is told of each message that could not be read or handled, which stays on the queue. Without it,
   * `poll` stops and rejects with the error, and `handler` logs it.
   */
  readonly onError?: ((error: unknown, messageId: string) => unknown) | undefined;
}

export interface PollOptions {
  /** Ends the loop once the record in hand is done. */
  readonly signal?: AbortSignal | undefined;
  /** Ends the loop when the queue has nothing to give. */
  readonly untilEmpty?: boolean | undefined;
}

// The parts of Lambda's types that are used, so that users need not install them.
interface QueueMessage {
  readonly messageId: string;
  readonly body: string;
  readonly attributes?: { readonly MessageGroupId?: string | undefined };
}
type QueueHandler = (event: {
  readonly Records: readonly QueueMessage[];
}) => Promise<{ batchItemFailures: { itemIdentifier: string }[] }>;

/** Gives `handle` whole records, one at a time and in the queue's order. It may be given one again. */
export interface Reader<Item> {
  /** Reads a queue, and deletes each record that `handle` has finished with. */
  poll(queueUrl: string, handle: (record: Item) => unknown, options?: PollOptions): Promise<void>;
  /** Makes a Lambda handler. Its event source must have `reportBatchItemFailures: true`. */
  handler(handle: (record: Item) => unknown): QueueHandler;
}

/** Makes a reader of panes, `createReader<typeof pipeline>()`, or of `'late'` or `'rejected'` records. */
export function createReader<
  Pipeline extends Typed = Typed,
  Queue extends 'results' | 'late' | 'rejected' = 'results',
>(options: ReaderOptions = {}): Reader<RecordsOf<Pipeline>[Queue]> {
  requireKnownOptions('createReader', options, ['sqs', 's3', 'onError']);
  return {
    poll: (queueUrl, handle, until = {}) => poll(queueUrl, handle as Handle, until, options),
    handler: (handle) => handler(handle as Handle, options),
  };
}

type Handle = (record: unknown) => unknown;

async function poll(url: string, handle: Handle, until: PollOptions, options: ReaderOptions): Promise<void> {
  requireFunction('poll', handle, '(pane) => console.log(pane)');
  requireKnownOptions('poll', until, ['signal', 'untilEmpty']);
  const connection = new Connection(parseUrl('poll: the queue URL', url), options);
  const { consume } = await import('./consume.ts');
  const take: Take = async (messages, done) => {
    const stalled = new Set<string>();
    for (const message of messages) {
      if (until.signal?.aborted) return;
      const group = message.attributes.MessageGroupId ?? message.messageId;
      if (stalled.has(group)) continue;
      try {
        await handle(parseRecord(await connection.resolve(message.body)));
        done.add(message);
      } catch (error) {
        if (options.onError === undefined) throw error;
        stalled.add(group);
        await options.onError(error, message.messageId);
      }
    }
  };
  try {
    await consume(await connection.sqs(), url, take, until);
  } finally {
    await connection.close();
  }
}

function logFailure(error: unknown, messageId: string): void {
  console.error(`Message ${messageId} failed, and will come again.`, error);
}

function handler(handle: Handle, options: ReaderOptions): QueueHandler {
  requireFunction('handler', handle, '(pane) => console.log(pane)');
  const { onError = logFailure } = options;
  const connection = new Connection(undefined, options);
  return async ({ Records: messages }) => {
    const failed: QueueMessage[] = [];
    for (const [index, message] of messages.entries()) {
      try {
        await handle(parseRecord(await connection.resolve(message.body)));
      } catch (error) {
        await onError(error, message.messageId);
        // On a FIFO queue all that follows comes again too, or it would overtake this message.
        const isFifo = message.attributes?.MessageGroupId !== undefined;
        failed.push(...(isFifo ? messages.slice(index) : [message]));
        if (isFifo) break;
      }
    }
    return { batchItemFailures: failed.map(({ messageId }) => ({ itemIdentifier: messageId })) };
  };
}
