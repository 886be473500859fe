export type { LateRecord, Pane, RejectedRecord, Withdrawal } from '../model/records.ts';
export { LivePanes, type PaneChange } from './live-panes.ts';
export {
  createProducer,
  type Producer,
  type ProducerOptions,
  SendError,
  type StreamProducerOptions,
} from './producer.ts';
export { createReader, type PollOptions, type Reader, type ReaderOptions } from './reader.ts';
export type { EventOf, PaneOf } from './types.ts';
