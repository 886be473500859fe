export type { Combiner } from './model/combiner.ts';
export * from './model/combiners/index.ts';
export type { Duration } from './model/duration.ts';
export { ConfigError } from './model/errors.ts';
export type { EventStream, Pipeline, SourceOptions, Timestamp, WindowOptions } from './model/pipeline.ts';
export { coGroupByKey, events } from './model/pipeline.ts';
export type {
  LateRecord,
  Pane,
  PaneContext,
  PaneInfo,
  RejectedRecord,
  StepContext,
  Timing,
  WindowBounds,
  Withdrawal,
} from './model/records.ts';
export { parseTime } from './model/time/parse.ts';
export type { OnceTrigger, Trigger } from './model/triggers.ts';
export {
  afterAll,
  afterCount,
  afterDelay,
  afterFirst,
  afterWatermark,
  repeatedly,
} from './model/triggers.ts';
export type { WatermarkPolicy } from './model/watermarks.ts';
export { arrivalTime, eventTime, manual } from './model/watermarks.ts';
export type { Windows } from './model/windows.ts';
export { calendar, fixed, globalWindow, sessions, sliding } from './model/windows.ts';
