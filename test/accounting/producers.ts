// Small bodies in the shapes that real producers send. Each holds the uses e1 and e2 of `ada`, and e3 of `bob`.
const AT = '2026-03-01T12:00:00Z';
const USES = [
  ['e1', 'ada'],
  ['e2', 'ada'],
  ['e3', 'bob'],
];

const sns = (body) => ({ Type: 'Notification', TopicArn: 'arn:aws:sns:::t', Message: JSON.stringify(body) });
const s3 = (uses) => ({
  Records: uses.map(([id, user]) => ({
    eventTime: AT,
    eventName: 'ObjectCreated:Put',
    s3: { bucket: { name: user }, object: { key: 'a.txt', size: 1, sequencer: id } },
  })),
});
const s3Options = {
  unwrap: (body) => body.Records ?? [],
  time: 'eventTime',
  id: (e) => e.s3.object.sequencer,
};

const SHAPES = {
  Segment: {
    wrap: (uses) => [
      {
        batch: uses.map(([messageId, userId]) => ({ type: 'track', messageId, userId, timestamp: AT })),
        sentAt: AT,
      },
    ],
    options: { unwrap: (body) => body.batch ?? [body], time: 'timestamp', id: 'messageId' },
    key: (event) => event.userId,
  },
  PostHog: {
    wrap: (uses) => [
      {
        api_key: 'k',
        batch: uses.map(([uuid, user]) => ({
          event: 'use',
          uuid,
          properties: { distinct_id: user },
          timestamp: AT,
        })),
      },
    ],
    options: {
      unwrap: (body) => body.batch.map((event) => ({ ...event, project: body.api_key })),
      time: 'timestamp',
      id: 'uuid',
    },
    key: (event) => event.properties.distinct_id,
  },
  'a CloudEvents batch': {
    wrap: (uses) =>
      uses.map(([id, subject]) => ({
        specversion: '1.0',
        type: 'use',
        source: '/api',
        id,
        time: AT,
        subject,
        data: {},
      })),
    options: { time: 'time', id: (event) => `${event.source} ${event.id}` },
    key: (event) => event.subject,
  },
  CloudTrail: {
    wrap: (uses) => [
      {
        Records: uses.map(([eventID, userName]) => ({
          eventVersion: '1.08',
          eventID,
          eventTime: AT,
          userIdentity: { userName },
        })),
      },
    ],
    options: { unwrap: (body) => body.Records, time: 'eventTime', id: 'eventID' },
    key: (event) => event.userIdentity.userName,
  },
  'S3 notifications, after their test event': {
    wrap: (uses) => [{ Service: 'Amazon S3', Event: 's3:TestEvent' }, s3(uses)],
    options: s3Options,
    key: (event) => event.s3.bucket.name,
  },
  'S3 notifications through SNS': {
    wrap: (uses) => [sns(s3(uses))],
    options: s3Options,
    key: (event) => event.s3.bucket.name,
  },
  "EventBridge's own events": {
    wrap: (uses) =>
      uses.map(([id, user]) => ({
        version: '0',
        id,
        'detail-type': 'Use',
        source: 'aws.x',
        time: AT,
        detail: { user },
      })),
    options: { envelopes: false, time: 'time', id: 'id' },
    key: (event) => event.detail.user,
  },
};

/** Two sends that overlap in e2. Each is a list of top-level values. */
export const PRODUCERS = Object.entries(SHAPES).map(([name, { wrap, ...rest }]) => ({
  name,
  sends: [wrap(USES.slice(0, 2)), wrap(USES.slice(1))],
  ...rest,
}));
