export type { Alarms } from './monitoring.ts';
export type { ConsumerOptions, FunctionName, JwtAuth, WindowedAggregationProps } from './props.ts';
export { WindowedAggregation } from './windowed-aggregation.ts';
