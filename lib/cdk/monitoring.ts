import { Duration } from 'aws-cdk-lib';
import {
  Alarm,
  type AlarmProps,
  AlarmStatusWidget,
  ComparisonOperator,
  Dashboard,
  GraphWidget,
  type IMetric,
  Metric,
  type MetricOptions,
  Stats,
  TreatMissingData,
} from 'aws-cdk-lib/aws-cloudwatch';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { type AlarmName, METRIC_NAMESPACE, type MetricName } from '../aws/environment.ts';
import type { Functions } from './functions.ts';
import type { WindowedAggregationProps } from './props.ts';
import type { Storage } from './storage.ts';

/** The runbook has a section for each. */
export interface Alarms {
  /** Unhandled input has held the watermark for longer than `stalledAfter`, or no tick is finishing. */
  readonly watermarkStalled: Alarm;
  /** Input messages were set aside, and their events have not been counted. */
  readonly deadLetters: Alarm;
  /** The fire function keeps failing, so some panes are overdue. */
  readonly fireFailing: Alarm;
  /** Tasks wait for the fire function, which is switched off or behind. */
  readonly fireStalled: Alarm;
  /** Lambda keeps refusing to run the fire function. */
  readonly fireThrottled: Alarm;
  /** The fire function fails on some keys, whose panes wait. `GET /status` names them. */
  readonly stuckKeys: Alarm;
  /** Tasks of the fire function were set aside. */
  readonly failedTasks: Alarm;
  /** Events are coming, but nearly all of them are late or rejected. */
  readonly eventsNotCounted: Alarm;
  /** A step after the aggregation threw, so a pane went to the rejected queue. */
  readonly panesRejected: Alarm;
  /** A pane has waited on the results queue for longer than `unreadAfter`. */
  readonly resultsUnread: Alarm;
  /** Only with a stream: its oldest unread record has used up half of its retention. */
  readonly streamExpiring?: Alarm;
}

/** With the shortest retention, a day, that leaves twelve hours. */
const RETENTION_ALARM_PERCENT = 50;

interface Watched {
  readonly service: string;
  readonly storage: Storage;
  readonly functions: Functions;
}

export function metricOf(
  scope: Construct,
  service: string,
  name: MetricName,
  options?: MetricOptions,
): Metric {
  return new Metric({
    namespace: METRIC_NAMESPACE,
    metricName: name,
    dimensionsMap: { service },
    statistic: name.includes('Watermark') || name === 'StuckKeys' ? Stats.MAXIMUM : Stats.SUM,
    ...options,
  }).attachTo(scope);
}

/** A metric of one stage of a chain, which counts from 1. */
export function stageMetricOf(
  scope: Construct,
  service: string,
  name: MetricName,
  stage: number,
  options?: MetricOptions,
): Metric {
  return metricOf(scope, service, name, { dimensionsMap: { service, stage: String(stage) }, ...options });
}

export function createAlarms(parent: Construct, watched: Watched, props: WindowedAggregationProps): Alarms {
  const { service, storage, functions } = watched;
  const scope = new Construct(parent, 'Alarms');
  const alarm = (
    id: string,
    meaning: string,
    condition: Pick<AlarmProps, 'metric'> & Partial<AlarmProps>,
  ): Alarm => {
    const created = new Alarm(scope, id, {
      alarmDescription: `${service}: ${meaning} See ${id} in Mullion's docs/runbook.md.`,
      comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
      threshold: 0,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
      ...condition,
    });
    if (props.alarmAction) created.addAlarmAction(props.alarmAction);
    return created;
  };
  const waitingIn = (queue: IQueue): Metric => queue.metricApproximateNumberOfMessagesVisible();
  const { work, results } = storage.queues;
  const stalledSeconds = (props.stalledAfter ?? Duration.minutes(5)).toSeconds();

  return {
    watermarkStalled: alarm('WatermarkStalled', 'windows are not closing. GET /status says why.', {
      // The least over a period, since the reading rises and falls with the gaps between ticks.
      metric: metricOf(scope, service, 'WatermarkHeld', { statistic: Stats.MINIMUM }),
      threshold: stalledSeconds,
      treatMissingData: TreatMissingData.BREACHING,
    }),
    deadLetters: alarm(
      'DeadLetters',
      'input went to the dead-letter queue, and its events are not counted.',
      {
        metric: waitingIn(storage.queues.deadLetter),
      },
    ),
    fireFailing: alarm('FireFailing', 'the fire function keeps failing, so panes are overdue.', {
      // A task that fails comes again within a period or two. One bad moment fixes itself.
      metric: functions.fire.metricErrors(),
      evaluationPeriods: 4,
      datapointsToAlarm: 3,
    }),
    fireStalled: alarm('FireStalled', 'the fire function is switched off or behind.', {
      metric: work.metricApproximateAgeOfOldestMessage(),
      threshold: stalledSeconds,
    }),
    // The age above leaves out a task from its third delivery, which a throttled one soon reaches.
    fireThrottled: alarm('FireThrottled', 'Lambda keeps throttling the fire function.', {
      metric: functions.fire.metricThrottles(),
      evaluationPeriods: 3,
      datapointsToAlarm: 2,
    }),
    stuckKeys: alarm('StuckKeys', 'the fire function fails on some keys. GET /status names them.', {
      // A key that was only slow is back within a minute or two.
      metric: metricOf(scope, service, 'StuckKeys', { period: Duration.minutes(2) }),
      evaluationPeriods: 3,
      datapointsToAlarm: 2,
    }),
    failedTasks: alarm(
      'FailedTasks',
      'tasks went to the failed tasks queue, and their panes wait for a redrive.',
      {
        metric: waitingIn(storage.queues.failedTasks),
      },
    ),
    eventsNotCounted: alarm('EventsNotCounted', 'nearly all events are late or rejected.', {
      metric: metricOf(scope, service, 'EventsNotCounted', { statistic: Stats.AVERAGE }),
      threshold: 90,
      evaluationPeriods: 3,
    }),
    panesRejected: alarm('PanesRejected', 'panes went to the rejected queue, not to their consumer.', {
      metric: metricOf(scope, service, 'PanesRejected'),
    }),
    resultsUnread: alarm('ResultsUnread', 'panes are waiting for their consumer.', {
      metric: results.metricApproximateAgeOfOldestMessage(),
      threshold: (props.unreadAfter ?? Duration.hours(1)).toSeconds(),
    }),
    ...(props.stream && {
      streamExpiring: alarm('StreamExpiring', 'the stream will drop records that have not been read.', {
        metric: metricOf(scope, service, 'StreamRetentionUsed', { statistic: Stats.MAXIMUM }),
        threshold: RETENTION_ALARM_PERCENT,
      }),
    }),
  } satisfies Record<AlarmName, Alarm>;
}

export function createDashboard(
  scope: Construct,
  { service, storage, functions }: Watched,
  alarms: Alarms,
): Dashboard {
  const graph = (title: string, left: IMetric[]): GraphWidget =>
    new GraphWidget({ title, left, width: 8, leftYAxis: { min: 0 } });
  const own = (...names: MetricName[]): Metric[] => names.map((name) => metricOf(scope, service, name));
  const ofFunctions = (metricName: string, statistic: string): Metric[] =>
    Object.entries(functions).map(([label, each]) => each.metric(metricName, { label, statistic }));
  const ages = (['input', 'work', 'results'] as const).map((label) =>
    storage.queues[label].metricApproximateAgeOfOldestMessage({ label }),
  );
  const throttles = ['ReadThrottleEvents', 'WriteThrottleEvents'].map((name) =>
    storage.table.metric(name, { statistic: Stats.SUM }),
  );
  return new Dashboard(scope, 'Dashboard', {
    widgets: [
      [new AlarmStatusWidget({ title: service, alarms: Object.values(alarms), width: 24, height: 2 })],
      [
        graph('Events and panes', own('EventsAccepted', 'EventsWithoutId', 'EventsRounded', 'Panes')),
        graph('Events not counted', own('EventsRepeated', 'EventsLate', 'EventsRejected')),
        graph('Watermark, in seconds behind', own('WatermarkLag', 'WatermarkHeld')),
      ],
      [
        graph('Oldest message, in seconds', ages),
        graph('Errors', ofFunctions('Errors', Stats.SUM)),
        graph('Longest invocation, in ms', ofFunctions('Duration', Stats.MAXIMUM)),
      ],
      [
        graph('Function throttles', ofFunctions('Throttles', Stats.SUM)),
        graph('Table throttles', throttles),
        graph('Table units', [
          storage.table.metricConsumedReadCapacityUnits(),
          storage.table.metricConsumedWriteCapacityUnits(),
        ]),
      ],
    ],
  });
}
