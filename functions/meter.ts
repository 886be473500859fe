import { Metrics } from '@aws-lambda-powertools/metrics';
import { METRIC_NAMESPACE, type MetricName } from '../lib/aws/environment.ts';

type Unit = 'Seconds' | 'Percent' | 'Count';

/** Each of these is a reading, of which the last stands. The rest are counts, which add up. */
const GAUGES: Partial<Record<MetricName, Unit>> = {
  WatermarkLag: 'Seconds',
  WatermarkHeld: 'Seconds',
  StageWatermarkLag: 'Seconds',
  StreamRetentionUsed: 'Percent',
  EventsNotCounted: 'Percent',
  StuckKeys: 'Count',
};

/** Gathers an invocation's metrics, and prints them in the form that CloudWatch takes from a log. */
export class Meter {
  readonly #metrics: Metrics;
  readonly #byStage = new Map<number | undefined, Map<MetricName, number>>();

  constructor(service: string) {
    this.#metrics = new Metrics({ namespace: METRIC_NAMESPACE, serviceName: service });
  }

  add(name: MetricName, value: number, stage?: number): void {
    const values = this.#byStage.get(stage) ?? new Map<MetricName, number>();
    this.#byStage.set(stage, values.set(name, name in GAUGES ? value : (values.get(name) ?? 0) + value));
  }

  publish(): void {
    const metrics = this.#metrics;
    for (const [stage, values] of this.#byStage) {
      for (const [name, value] of values) {
        const unit = GAUGES[name] ?? 'Count';
        if (unit !== 'Count' || value > 0) metrics.addMetric(name, unit, value);
      }
      if (!metrics.hasStoredMetrics()) continue;
      if (stage !== undefined) metrics.addDimension('stage', String(stage));
      metrics.publishStoredMetrics();
    }
    this.#byStage.clear();
  }
}
