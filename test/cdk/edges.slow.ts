// Where the construct meets the rest of an app: consumers, services, browsers, and regions with no HTTP API.
import { CfnParameter, Duration, Stack } from 'aws-cdk-lib';
import { Annotations, Match } from 'aws-cdk-lib/assertions';
import { AccountRootPrincipal, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Code, Function as Lambda, Runtime } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import { expect, test } from 'vitest';
import { add, fileWith, flat, newStack, synth } from './synth.ts';

const newFunction = (stack: Stack, id: string, timeout?: Duration) =>
  new Lambda(stack, id, {
    runtime: Runtime.NODEJS_24_X,
    handler: 'index.handler',
    code: Code.fromInline('//'),
    timeout,
  });

const newRole = (stack: Stack, id: string) => new Role(stack, id, { assumedBy: new AccountRootPrincipal() });

function visibilitiesOf({ properties }: ReturnType<typeof synth>) {
  const queues = properties('SQS::Queue');
  return ['Results', 'Late', 'Rejected'].map((name) => queues[name].VisibilityTimeout);
}

test('a consumer with any timeout attaches in one line, and its queue makes room for it', () => {
  const stack = newStack();
  const clicks = add({}, stack);
  clicks.addConsumer(newFunction(stack, 'Billing', Duration.minutes(15)));
  clicks.addConsumer(newFunction(stack, 'Quick'), { records: 'late' });
  const made = synth(clicks);
  expect(visibilitiesOf(made)).toEqual([5400, 30, undefined]);
  expect(Object.keys(made.rightsOf('BillingServiceRole')).sort()).toEqual([
    '<Bucket>/records/*',
    '<Results>',
  ]);
  const mapping = Object.values(made.properties('Lambda::EventSourceMapping')).find(
    ({ FunctionName }) => flat(FunctionName) === '<Billing>',
  );
  expect(mapping.FunctionResponseTypes).toEqual(['ReportBatchItemFailures']);
  expect(mapping.ScalingConfig.MaximumConcurrency['Fn::GetAtt'][1]).toBe('consumer');
});

test("so does one that is attached in the CDK's own way, from another stack or with an unknown timeout", () => {
  const stack = newStack();
  const clicks = add({}, stack);
  const elsewhere = newFunction(new Stack(stack.node.root, 'Other'), 'Billing', Duration.minutes(2));
  elsewhere.addEventSource(new SqsEventSource(clicks.resultsQueue));
  const seconds = new CfnParameter(stack, 'Seconds', { type: 'Number' }).valueAsNumber;
  newFunction(stack, 'Unknown', Duration.seconds(seconds)).addEventSource(
    new SqsEventSource(clicks.lateQueue),
  );
  newFunction(stack, 'Aliased').addAlias('live').addEventSource(new SqsEventSource(clicks.rejectedQueue));
  expect(visibilitiesOf(synth(clicks))).toEqual([720, 5400, 5400]);
});

test('a consumer outside the app gets its time from a prop', () => {
  expect(visibilitiesOf(synth(add({ visibilityTimeout: Duration.minutes(20) })))).toEqual([1200, 1200, 1200]);
});

test('a service may send only for this account, unless it names its own source', () => {
  const clicks = add();
  const named = { ArnEquals: { 'aws:SourceArn': 'arn:aws:events:us-east-1:111111111111:rule/partner' } };
  clicks.grantSendEvents(new ServicePrincipal('sns.amazonaws.com'));
  clicks.grantSendEvents(new ServicePrincipal('events.amazonaws.com', { conditions: named }));
  const { Statement } = synth(clicks).properties('SQS::QueuePolicy').InputPolicy.PolicyDocument;
  const allowed = Statement.filter(({ Effect }) => Effect === 'Allow');
  expect(allowed.map(({ Principal, Condition }) => [Principal.Service, Condition])).toEqual([
    ['sns.amazonaws.com', { StringEquals: { 'aws:SourceAccount': { Ref: 'AWS::AccountId' } } }],
    ['events.amazonaws.com', named],
  ]);
});

test('the HTTP API can be left out, and all that holds data keeps its id', () => {
  const stack = newStack();
  const clicks = add({ api: false }, stack);
  clicks.grantSendEvents(newRole(stack, 'Producer'));
  expect(() => clicks.url).toThrow('there is no HTTP API');
  expect(() => clicks.grantRead(newRole(stack, 'Reader'))).toThrow('there is no HTTP API');
  const [made, usual] = [synth(clicks), synth(add())];
  expect(JSON.stringify(made.template)).not.toMatch(/ApiGateway|execute-api/i);
  expect(made.rightsOf('Producer')).toEqual({ '<Input>': ['sqs:SendMessage'] });
  for (const type of ['AWS::DynamoDB::Table', 'AWS::S3::Bucket', 'AWS::SQS::Queue'])
    expect(made.template.findResources(type)).toEqual(usual.template.findResources(type));
});

test('browsers can send events while the other routes stay shut', () => {
  const stack = newStack();
  const clicks = add({ auth: 'openEvents', cors: { allowOrigins: ['https://shop.example'] } }, stack);
  clicks.grantRead(newRole(stack, 'Reader'));
  const made = synth(clicks);
  expect(made.properties('ApiGatewayV2::Api').Api.CorsConfiguration).toMatchObject({
    AllowOrigins: ['https://shop.example'],
    AllowMethods: ['GET', 'POST'],
    AllowHeaders: expect.arrayContaining(['content-type', 'idempotency-key', 'authorization']),
    ExposeHeaders: ['retry-after'],
  });
  const open = Object.values(made.properties('ApiGatewayV2::Route')).filter(
    ({ AuthorizationType }) => AuthorizationType !== 'AWS_IAM',
  );
  expect(open.map(({ RouteKey }) => RouteKey)).toEqual(['POST /events']);
});

test('each stack of a pipeline with an id and no time is warned that repeats can count twice', () => {
  const entry = fileWith(
    'untimed.ts',
    `import { calendar, count, events } from 'mullion';
     export default events({ id: 'id' }).window(calendar('month')).combine(count());`,
  );
  const warningsFor = (props) =>
    Annotations.fromStack(Stack.of(add(props))).findWarning(
      '/Shop/Clicks',
      Match.stringLikeRegexp('count twice'),
    );
  expect([{ entry }, { entry }, {}].map((props) => warningsFor(props).length)).toEqual([1, 1, 0]);
});
