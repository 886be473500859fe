import type { AwsCalls } from './calls.ts';
import type { MetricName, Settings } from './environment.ts';

/** All that a handler knows of the world. Lambda, `dev`, `testStream` and the simulation each give their own. */
export interface Runtime {
  readonly aws: AwsCalls;
  readonly settings: Settings;
  now(): number;
  sleep(ms: number): Promise<void>;
  /** Unique, short, and of one length. */
  newId(): string;
  /** `stage` counts from 1, and goes with the metrics whose names start with Stage. */
  metric(name: MetricName, value: number, stage?: number): void;
  /** Details must never hold an event or a key. */
  log(level: 'info' | 'warn' | 'error', message: string, details?: Record<string, unknown>): void;
}
