import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CustomResource, Duration, FileSystem, Lazy, RemovalPolicy, Stack, Token } from 'aws-cdk-lib';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Architecture, Code, Function as LambdaFunction, Runtime } from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';
import type { Caps } from '../aws/concurrency.ts';
import { ENVIRONMENT_VARIABLE } from '../aws/environment.ts';
import type { GateProperties } from '../aws/gate.ts';
import { exempt, exemptFromLint } from './exemptions.ts';
import { environmentJson, type Functions, type Parts } from './functions.ts';
import { SHAPE_FILE } from './order.ts';

/** A rollback may wait ten minutes for windows to close. */
const TIMEOUT = Duration.minutes(14);

/**
 * Puts the four functions between two custom resources. The first fails a deploy that open windows cannot
 * follow, before any function is replaced. The second ends a drain once all have been. Neither runs in between
 * deploys, and neither costs anything then. The first also finds the caps that suit the account.
 */
export function createGate(scope: Construct, parts: Parts, functions: Functions): Caps {
  const gate = new Construct(scope, 'Gate');
  const { functionArn: serviceToken } = createGateFunction(gate, parts);
  const { props, codeFolder } = parts;
  const version = Lazy.string({ produce: () => versionOf(scope, parts) });
  const resource = (id: string, Step: GateProperties['Step']): CustomResource =>
    new CustomResource(gate, id, {
      serviceToken,
      serviceTimeout: TIMEOUT.plus(Duration.minutes(1)),
      resourceType: `Custom::Mullion${id}`,
      properties: {
        Step,
        Shape: readFileSync(join(codeFolder, SHAPE_FILE), 'utf8'),
        KeyGroups: props.keyGroups,
        DrainCommand: `mullion drain --stack ${Stack.of(scope).stackName}`,
        Version: version,
      } satisfies Record<keyof GateProperties, unknown>,
    });
  const [check, resume] = [resource('Check', 'before'), resource('Resume', 'after')];
  for (const lambda of Object.values(functions)) {
    const own = lambda.node.defaultChild as Construct;
    own.node.addDependency(check);
    resume.node.addDependency(own);
  }
  const cap = (name: keyof Caps): number => Token.asNumber(check.getAtt(name));
  return { ingest: cap('ingest'), fire: cap('fire'), consumer: cap('consumer') };
}

/** CloudFormation calls a custom resource only when its properties change. This changes with the code and the props. */
function versionOf(scope: Construct, parts: Parts): string {
  // The path differs between machines, and the other two are constructs.
  const { entry, stream, alarmAction, ...plain } = parts.props;
  const settings = Stack.of(scope).resolve([environmentJson(parts), plain]);
  return FileSystem.fingerprint(parts.codeFolder, { extraHash: JSON.stringify(settings) });
}

function createGateFunction(scope: Construct, parts: Parts): LambdaFunction {
  const { table, queues } = parts.storage;
  const logGroup = new LogGroup(scope, 'Logs', {
    retention: parts.props.logRetention ?? RetentionDays.ONE_MONTH,
    removalPolicy: RemovalPolicy.DESTROY,
  });
  const role = new Role(scope, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
  logGroup.grantWrite(role);
  const allow = (actions: string[], resources: string[]): unknown =>
    role.addToPrincipalPolicy(new PolicyStatement({ actions, resources }));
  allow(['dynamodb:BatchGetItem', 'dynamodb:Query', 'dynamodb:PutItem'], [table.tableArn]);
  allow(['sqs:GetQueueAttributes'], [queues.work.queueArn, queues.failedTasks.queueArn]);
  allow(['cloudformation:DescribeStacks'], [Stack.of(scope).stackId]);
  allow(['lambda:GetAccountSettings'], ['*']);
  exempt(role, 'IAM5', "The account's quotas are no resource, so the right to read them can name none.");

  const lambda = new LambdaFunction(scope, 'Function', {
    description: `Checks each deploy of ${parts.service} against its open windows`,
    runtime: Runtime.NODEJS_24_X,
    architecture: Architecture.ARM_64,
    code: Code.fromAsset(join(parts.codeFolder, 'gate')),
    handler: 'index.handler',
    timeout: TIMEOUT,
    memorySize: 512,
    environment: { [ENVIRONMENT_VARIABLE]: environmentJson(parts) },
    role,
    logGroup,
  });
  exemptFromLint(lambda, 'W3005');
  exempt(lambda, 'L1', 'The runtime is pinned to the one that this version of Mullion is written for.');
  return lambda;
}
