import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { CfnParameter, Duration, RemovalPolicy, type Stack, Stage } from 'aws-cdk-lib';
import { Match } from 'aws-cdk-lib/assertions';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { AccountRootPrincipal, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { AwsSolutionsChecks } from 'cdk-nag';
import { WindowedAggregation } from 'mullion/cdk';
import { beforeAll, describe, expect, test } from 'vitest';
import { ROUTES } from '../../functions/http.ts';
import { add, fileWith, flat, newStack, synth } from './synth.ts';

const JWT = { issuer: 'https://issuer.example', audience: ['shop'] };
const CONSUME = [
  'ChangeMessageVisibility',
  'DeleteMessage',
  'GetQueueAttributes',
  'GetQueueUrl',
  'ReceiveMessage',
].map((call) => `sqs:${call}`);
const RETRY = [...CONSUME, 'sqs:ChangeMessageVisibilityBatch'].sort();
const SEND = ['sqs:SendMessage', 'sqs:SendMessageBatch'];

const newRole = (stack: Stack, id: string) => new Role(stack, id, { assumedBy: new AccountRootPrincipal() });

function environmentsOf({ properties }: ReturnType<typeof synth>) {
  return Object.values(properties('Lambda::Function')).map(({ Environment }) =>
    flat(Environment.Variables.MULLION_ENVIRONMENT),
  );
}

function routesOf({ properties }: ReturnType<typeof synth>) {
  const routes = Object.values(properties('ApiGatewayV2::Route'));
  return Object.fromEntries(
    routes.map((route) => [
      route.RouteKey,
      [route.AuthorizationType, ...(route.AuthorizationScopes ?? [])].join(' '),
    ]),
  );
}

describe('by default', () => {
  let clicks: WindowedAggregation;
  let made: ReturnType<typeof synth>;
  beforeAll(() => {
    const stack = newStack();
    clicks = add({}, stack);
    clicks.grantSendEvents(newRole(stack, 'Producer'));
    clicks.grantSendEvents(new ServicePrincipal('events.amazonaws.com'));
    clicks.grantMoveWatermark(newRole(stack, 'Operator'));
    clicks.grantRead(newRole(stack, 'Reader'));
    clicks.grantConsumeResults(newRole(stack, 'Consumer'));
    clicks.grantConsumeLateAndRejected(newRole(stack, 'Auditor'));
    made = synth(clicks);
  });

  test('whatever holds data keeps its logical id, since a new one would replace it', () => {
    const types = ['AWS::DynamoDB::Table', 'AWS::S3::Bucket', 'AWS::SQS::Queue', 'AWS::ApiGatewayV2::Api'];
    expect(types.flatMap((type) => Object.keys(made.template.findResources(type)))).toEqual([
      'ClicksTable0661CCFB',
      'ClicksBucketEC8518D9',
      'ClicksQueuesDeadLetter913D2201',
      'ClicksQueuesFailedTasks8467B2A9',
      'ClicksQueuesInputA8E62A9E',
      'ClicksQueuesTick8F148C58',
      'ClicksQueuesWorkB110270F',
      'ClicksQueuesResults9CCF337F',
      'ClicksQueuesLate5E7B4AD1',
      'ClicksQueuesRejected7C11AED8',
      'ClicksApi917C74E9',
    ]);
  });

  test('the table is on demand, expires rows, and with the bucket outlives the stack, but not a failed first deploy', () => {
    expect(made.resources('DynamoDB::Table').Table).toMatchObject({
      DeletionPolicy: 'RetainExceptOnCreate',
      UpdateReplacePolicy: 'Retain',
      Properties: {
        BillingMode: 'PAY_PER_REQUEST',
        TimeToLiveSpecification: { AttributeName: 'expires', Enabled: true },
      },
    });
    expect(made.resources('S3::Bucket').Bucket).toMatchObject({
      DeletionPolicy: 'RetainExceptOnCreate',
      Properties: { LifecycleConfiguration: { Rules: [{ Prefix: 'records/', ExpirationInDays: 15 }] } },
    });
  });

  test('queues outlast an outage, and those for output are FIFO', () => {
    const kept = { MessageRetentionPeriod: 14 * 86_400, MaximumMessageSize: 2 ** 20 };
    const fifo = {
      ...kept,
      FifoQueue: true,
      DeduplicationScope: 'messageGroup',
      FifoThroughputLimit: 'perMessageGroupId',
    };
    expect(made.properties('SQS::Queue')).toMatchObject({
      Input: { ...kept, VisibilityTimeout: 30, RedrivePolicy: { maxReceiveCount: 1000 } },
      Work: { ...kept, VisibilityTimeout: 65, RedrivePolicy: { maxReceiveCount: 1000 } },
      Tick: { MessageRetentionPeriod: 180 },
      DeadLetter: kept,
      FailedTasks: kept,
      Results: fifo,
      Late: fifo,
      Rejected: fifo,
    });
  });

  test('there are five functions, which nothing throttles', () => {
    const functions = Object.values(made.properties('Lambda::Function'));
    expect(functions).toHaveLength(5);
    for (const each of functions) {
      expect(each).toMatchObject({ Runtime: 'nodejs24.x', Architectures: ['arm64'] });
    }
    expect(JSON.stringify(made.template)).not.toMatch(/ReservedConcurrent/);
    const caps = Object.values(made.properties('Lambda::EventSourceMapping')).map(
      ({ ScalingConfig }) => ScalingConfig?.MaximumConcurrency['Fn::GetAtt'][1],
    );
    expect(caps).toEqual(['ingest', undefined, 'fire']);
  });

  test('the functions are replaced after the check of a change, and before a drain is ended', () => {
    const [[check, before]] = Object.entries(made.template.findResources('Custom::MullionCheck')) as never;
    const [after] = Object.values(made.template.findResources('Custom::MullionResume'));
    const ids = Object.keys(
      made.template.findResources('AWS::Lambda::Function', { DependsOn: Match.arrayWith([check]) }),
    );
    expect([ids.length, after?.DependsOn]).toEqual([4, ids.sort()]);
    expect(before).toMatchObject({
      Properties: { Shape: expect.stringContaining('count'), DrainCommand: 'mullion drain --stack Shop' },
    });
  });

  test('a deploy that changes only a prop ends a drain too', () => {
    const versionOf = ({ template }) =>
      Object.values(template.findResources('Custom::MullionResume'))[0].Properties.Version;
    expect(versionOf(synth(add()))).toBe(versionOf(made));
    expect(versionOf(synth(add({ fifo: false })))).not.toBe(versionOf(made));
  });

  test('queues and the schedule invoke the right functions', () => {
    const sources = Object.values(made.properties('Lambda::EventSourceMapping')).map((each) =>
      [flat(each.EventSourceArn), flat(each.FunctionName), each.BatchSize, each.FunctionResponseTypes].join(
        ' ',
      ),
    );
    expect(sources).toEqual([
      '<Input> <IngestFunction> 10000 ReportBatchItemFailures',
      '<Tick> <WatermarkFunction> 1 ReportBatchItemFailures',
      '<Work> <FireFunction> 1 ReportBatchItemFailures',
    ]);
    const { ScheduleExpression, Target } = made.properties('Scheduler::Schedule').Schedule;
    expect([ScheduleExpression, flat(Target.Arn)]).toEqual(['rate(1 minute)', '<WatermarkFunction>']);
    expect(Target.RetryPolicy.MaximumRetryAttempts).toBe(0);
  });

  test('each function is told of the resources and the settings', () => {
    const queues = {
      input: '<Input>',
      tick: '<Tick>',
      work: '<Work>',
      results: '<Results>',
      late: '<Late>',
      rejected: '<Rejected>',
      deadLetter: '<DeadLetter>',
      failedTasks: '<FailedTasks>',
    };
    const environment = {
      service: clicks.metricPanes().dimensions?.service,
      resources: { table: '<Table>', bucket: '<Bucket>', queues },
      settings: { tickMs: 10_000, maxHoldMs: 900_000, depthLagMs: 60_000 },
    };
    expect(environmentsOf(made).map((text) => JSON.parse(text))).toEqual(Array(5).fill(environment));
  });

  test('each bundle is one file under 1 MB that loads with nothing beside it', () => {
    const { outdir } = Stage.of(clicks) as Stage;
    const assets = readdirSync(outdir).filter((name) => name.startsWith('asset.'));
    const files = assets.flatMap((asset) =>
      readdirSync(join(outdir, asset)).map((name) => join(outdir, asset, name)),
    );
    expect(files).toHaveLength(5);
    for (const file of files) expect(statSync(file).size).toBeLessThan(1_000_000);
    const load = 'for (const file of process.argv.slice(1)) console.log(typeof (await import(file)).handler)';
    const printed = execFileSync(
      process.execPath,
      ['--no-warnings', '--input-type=module', '-e', load, ...files],
      {
        env: { ...process.env, MULLION_ENVIRONMENT: environmentsOf(made)[0] },
      },
    );
    expect(String(printed)).toBe('function\n'.repeat(5));
  });

  test('each function may do only what it does', () => {
    const logs = ['logs:CreateLogStream', 'logs:PutLogEvents'];
    const table = ['dynamodb:BatchGetItem', 'dynamodb:BatchWriteItem', 'dynamodb:PutItem', 'dynamodb:Query'];
    const records = { '<Bucket>/records/*': ['s3:PutObject'] };
    const sendAndCount = ['sqs:GetQueueAttributes', ...SEND];
    expect(['Http', 'Ingest', 'Watermark', 'Fire'].map((name) => made.rightsOf(`${name}Role`))).toEqual([
      { '<HttpLogs>': logs, '<Table>': table.filter((call) => !call.includes('Write')), '<Input>': SEND },
      {
        '<IngestLogs>': logs,
        '<Table>': table.slice(0, 3),
        '<Input>': RETRY,
        '<Rejected>': SEND,
        '<DeadLetter>': SEND,
        ...records,
      },
      {
        '<WatermarkLogs>': logs,
        '<Table>': table,
        '<Tick>': [...CONSUME, ...SEND],
        '<Input>': sendAndCount,
        '<Work>': sendAndCount,
        '<FailedTasks>': ['sqs:GetQueueAttributes'],
      },
      {
        '<FireLogs>': logs,
        '<Table>': table,
        '<Work>': [...RETRY, ...SEND].sort(),
        '<Results>': SEND,
        '<Late>': SEND,
        '<Rejected>': SEND,
        ...records,
      },
    ]);
    expect(JSON.stringify(made.template)).not.toContain('ManagedPolicyArns');
  });

  test('every route that the handler has needs IAM', () => {
    expect(routesOf(made)).toEqual(
      Object.fromEntries(Object.keys(ROUTES).map((route) => [route, 'AWS_IAM'])),
    );
  });

  test('no grant includes another', () => {
    const route = (name: string) => ({
      [`arn:<AWS::Partition>:execute-api:<AWS::Region>:<AWS::AccountId>:<Api>/$default/${name}`]: [
        'execute-api:Invoke',
      ],
    });
    const records = { '<Bucket>/records/*': ['s3:GetObject'] };
    expect(made.rightsOf('Producer')).toEqual({ '<Input>': ['sqs:SendMessage'], ...route('POST/events') });
    expect(made.rightsOf('Operator')).toEqual(
      Object.assign({}, ...['watermark', 'drain', 'resume', 'restart'].map((path) => route(`POST/${path}`))),
    );
    expect(made.rightsOf('Reader')).toEqual({ ...route('GET/windows'), ...route('GET/status') });
    expect(made.rightsOf('Consumer')).toEqual({ '<Results>': CONSUME, ...records });
    expect(made.rightsOf('Auditor')).toEqual({ '<Late>': CONSUME, '<Rejected>': CONSUME, ...records });
    expect(made.properties('SQS::QueuePolicy').InputPolicy.PolicyDocument.Statement).toContainEqual(
      expect.objectContaining({ Action: 'sqs:SendMessage', Principal: { Service: 'events.amazonaws.com' } }),
    );
  });

  test('alarms watch every step on the way from an event to its consumer', () => {
    const nameOf = ({ MetricName, Dimensions }) => `${MetricName} ${flat(Dimensions[0].Value)}`;
    const service = clicks.serviceName;
    const alarms = Object.values(made.properties('CloudWatch::Alarm')).map((each) =>
      [nameOf(each), each.Threshold, each.TreatMissingData].join(' '),
    );
    expect(alarms).toEqual([
      `WatermarkHeld ${clicks.serviceName} 300 breaching`,
      'ApproximateNumberOfMessagesVisible <DeadLetter> 0 notBreaching',
      'Errors <FireFunction> 0 notBreaching',
      'ApproximateAgeOfOldestMessage <Work> 300 notBreaching',
      'Throttles <FireFunction> 0 notBreaching',
      `StuckKeys ${clicks.serviceName} 0 notBreaching`,
      'ApproximateNumberOfMessagesVisible <FailedTasks> 0 notBreaching',
      `EventsNotCounted ${service} 90 notBreaching`,
      `PanesRejected ${service} 0 notBreaching`,
      'ApproximateAgeOfOldestMessage <Results> 3600 notBreaching',
    ]);
    expect(made.resources('CloudWatch::Dashboard')).toEqual({});
  });

  test('outputs name the API and the queues', () => {
    const outputs = Object.entries(made.template.findOutputs('*')).map(
      ([key, { Value }]) => `${key.slice(0, -8)} ${flat(Value)}`,
    );
    const queues = ['Input', 'Results', 'Late', 'Rejected', 'DeadLetter', 'FailedTasks'];
    expect(outputs).toEqual(['ClicksUrl <Api>', ...queues.map((name) => `Clicks${name}Queue <${name}>`)]);
  });
});

test('options reach the template', () => {
  const stack = newStack();
  const clicks = add(
    {
      tick: Duration.minutes(1),
      keyGroups: 64,
      maxHold: Duration.hours(1),
      depthLag: Duration.seconds(0),
      redeliveryWait: Duration.seconds(0),
      auth: { ...JWT, readScope: 'shop/read' },
      fifo: false,
      removalPolicy: RemovalPolicy.DESTROY,
      pointInTimeRecovery: true,
      memorySize: { fire: 4096 },
      maxConcurrency: 7,
      logRetention: 7,
      stalledAfter: Duration.minutes(20),
      alarmAction: new SnsAction(new Topic(stack, 'Pages')),
      dashboard: true,
    },
    stack,
  );
  expect(() => clicks.grantRead(newRole(stack, 'Reader'))).toThrow('the API does not use IAM');
  const made = synth(clicks);
  const each = (type: string) => Object.values(made.properties(type));

  const { settings } = JSON.parse(environmentsOf(made)[0] as string);
  expect(settings).toEqual({
    tickMs: 60_000,
    keyGroups: 64,
    maxHoldMs: 3_600_000,
    depthLagMs: 0,
    redeliveryWaitMs: 0,
  });
  expect(routesOf(made)).toEqual({
    'POST /events': 'JWT mullion/send',
    'POST /watermark': 'JWT mullion/watermark',
    'POST /drain': 'JWT mullion/watermark',
    'POST /resume': 'JWT mullion/watermark',
    'POST /restart': 'JWT mullion/watermark',
    'GET /windows': 'JWT shop/read',
    'GET /status': 'JWT shop/read',
  });
  expect(made.properties('SQS::Queue').Results.FifoQueue).toBeUndefined();
  expect(JSON.stringify(made.template)).not.toContain('Retain');
  expect(each('DynamoDB::Table')[0].PointInTimeRecoverySpecification.PointInTimeRecoveryEnabled).toBe(true);
  expect(each('Lambda::Function').map(({ MemorySize }) => MemorySize)).toEqual([1024, 1024, 1769, 4096, 512]);
  expect(
    each('Lambda::EventSourceMapping').map((source) => source.ScalingConfig?.MaximumConcurrency),
  ).toEqual([7, undefined, 7]);
  expect(each('Logs::LogGroup').map(({ RetentionInDays }) => RetentionInDays)).toEqual([7, 7, 7, 7, 7]);
  expect(each('CloudWatch::Alarm').map(({ AlarmActions }) => flat(AlarmActions[0]))).toEqual(
    Array(Object.keys(clicks.alarms).length).fill('<Pages>'),
  );
  expect(each('CloudWatch::Alarm')[0].Threshold).toBe(1200);
  expect(flat(each('CloudWatch::Dashboard')[0].DashboardBody)).toContain('WatermarkLag');
});

test('values that are unknown until the deploy pass through', () => {
  const stack = newStack();
  const number = new CfnParameter(stack, 'Number', { type: 'Number' }).valueAsNumber;
  const made = synth(
    add({ tick: Duration.seconds(number), keyGroups: number, memorySize: number, auth: 'open' }, stack),
  );
  const { settings } = JSON.parse(environmentsOf(made)[0]?.replaceAll('<Number>', '30') as string);
  expect(settings).toMatchObject({ tickMs: 30_000, keyGroups: 30 });
  expect(Object.values(routesOf(made))).toEqual(Array(7).fill('NONE'));
});

test("cdk-nag finds nothing in the construct, whatever its auth, and still finds what is the user's", () => {
  const stack = newStack();
  const ids = (['iam', 'open', 'openEvents', JWT] as const).map(
    (auth, index) =>
      new WindowedAggregation(stack, `Clicks${index}`, { entry: 'examples/clicks.ts', auth }).serviceName,
  );
  expect(new Set(ids).size).toBe(4);
  new Queue(stack, 'Careless');
  const { violations } = new AwsSolutionsChecks().validateScope(stack);
  const paths = violations.flatMap(({ violatingResources }) =>
    violatingResources.map((each) => each.constructPath),
  );
  expect(new Set(paths)).toEqual(new Set(['Shop/Careless/Resource']));
});

describe('synthesis refuses', () => {
  test.each<[object, string]>([
    [{ entry: undefined }, 'Shop/Clicks: entry is undefined'],
    [{ tick: 10 }, 'tick is 10. Give a Duration of 1 to 60 whole seconds'],
    [{ tick: Duration.millis(1500) }, 'tick is 1 second 500 millis'],
    [{ tick: Duration.seconds(61) }, 'tick is 1 minute 1 second'],
    [{ tick: Duration.seconds(0) }, 'tick is 0 seconds'],
    [{ keyGroups: 0 }, 'keyGroups is 0. Give a whole number from 1'],
    [{ keyGroups: 1.5 }, 'keyGroups is 1.5'],
    [{ keygroups: 8 }, 'has no option "keygroups"'],
    [{ memorySize: { fire: 64 } }, 'memorySize.fire is 64'],
    [{ fifo: 'false' }, 'fifo is "false". Give true or false'],
    [{ auth: 'none' }, "Give 'iam', 'open', 'openEvents' or { issuer, audience }"],
    [{ auth: { ...JWT, issuer: 'http://issuer.example' } }, 'auth.issuer is'],
    [{ auth: { ...JWT, audience: [] } }, 'auth.audience is []'],
    [{ auth: { ...JWT, sendScope: 'all', watermarkScope: 'all' } }, 'a scope of its own'],
    [{ api: false, auth: 'open' }, 'auth is for the HTTP API, which api: false leaves out'],
    [{ cors: ['https://shop.example'] }, 'cors has no option'],
    [{ cors: { allowOrigins: ['https://shop.example/'] } }, 'origins with no slash at the end'],
    [{ environment: { MULLION_ENVIRONMENT: '' } }, 'cannot set "MULLION_ENVIRONMENT"'],
    [{ environment: { RATES: 'x'.repeat(3000) } }, 'environment is 3012 bytes'],
  ])('bad props %#', (props, message) => expect(() => add(props)).toThrow(message));

  test('a pipeline that would never fire', () => {
    const entry = fileWith(
      'endless.ts',
      "import { count, events } from 'mullion';\nexport default events().combine(count());",
    );
    expect(() => add({ entry })).toThrow('Shop/Clicks: The global window never ends on a stream');
  });

  test("a mistake in the pipeline, at its line, given the functions' environment", () => {
    const entry = fileWith("it's sized.ts", "import { fixed } from 'mullion';\nfixed(process.env.SIZE);");
    expect(() => add({ entry, environment: { SIZE: 'soon' } })).toThrow(/sized\.ts:2:1: .*"soon"/);
  });
});
