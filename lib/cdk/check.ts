import { type Duration, Token } from 'aws-cdk-lib';
import type { CorsPreflightOptions } from 'aws-cdk-lib/aws-apigatewayv2';
import { ENVIRONMENT_VARIABLE, MEMORY_MB } from '../aws/environment.ts';
import { ConfigError, requireKnownOptions, show } from '../model/errors.ts';
import { scopesOf } from './api.ts';
import type { JwtAuth, WindowedAggregationProps } from './props.ts';

type Check = (name: string, value: unknown) => void;

const HOUR_SECONDS = 3600;

/** Lambda allows 4 KB in all. Ours takes at most the rest, with the longest names that AWS gives. */
const MAX_USER_ENVIRONMENT_BYTES = 2048;

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

function refuse(name: string, shown: string, fix: string): never {
  throw new ConfigError(`${name} is ${shown}. Give ${fix}.`);
}

const integer =
  (least: number, most: number): Check =>
  (name, value) => {
    if (Token.isUnresolved(value)) return;
    if (Number.isInteger(value) && (value as number) >= least && (value as number) <= most) return;
    refuse(name, show(value), `a whole number from ${least} to ${most}`);
  };

const seconds =
  (least: number, most: number): Check =>
  (name, value) => {
    const duration = value as Duration;
    const fix = `a Duration of ${least} to ${most} whole seconds, such as Duration.seconds(${Math.max(least, 30)})`;
    if (typeof duration?.toSeconds !== 'function') refuse(name, show(value), fix);
    if (duration.isUnresolved()) return;
    const given = duration.toSeconds({ integral: false });
    if (!Number.isInteger(given) || given < least || given > most)
      refuse(name, duration.toHumanString(), fix);
  };

const flag: Check = (name, value) => {
  if (typeof value !== 'boolean') refuse(name, show(value), 'true or false');
};

const text: Check = (name, value) => {
  if (typeof value !== 'string' || value === '') refuse(name, show(value), 'a string that is not empty');
};

const leftToCdk: Check = () => undefined;

const memory: Check = (name, value) => {
  const megabytes = integer(128, 10_240);
  if (!isObject(value)) return megabytes(name, value);
  requireKnownOptions(name, value, Object.keys(MEMORY_MB));
  for (const [each, size] of Object.entries(value))
    if (size !== undefined) megabytes(`${name}.${each}`, size);
};

const environment: Check = (name, value) => {
  if (!isObject(value)) refuse(name, show(value), 'an object of strings');
  for (const [variable, setting] of Object.entries(value)) {
    if (variable === ENVIRONMENT_VARIABLE || !/^[a-zA-Z]\w+$/.test(variable)) {
      const fix = `two or more letters, digits or underscores, a letter first, other than ${ENVIRONMENT_VARIABLE}`;
      throw new ConfigError(`${name} cannot set ${show(variable)}. Name it with ${fix}.`);
    }
    if (typeof setting !== 'string') refuse(`${name}.${variable}`, show(setting), 'a string');
  }
  const bytes = Buffer.byteLength(JSON.stringify(value));
  if (bytes > MAX_USER_ENVIRONMENT_BYTES) {
    refuse(
      name,
      `${bytes} bytes`,
      `at most ${MAX_USER_ENVIRONMENT_BYTES}, and import larger data into the pipeline`,
    );
  }
};

const auth: Check = (name, value) => {
  if (value === 'iam' || value === 'open' || value === 'openEvents') return;
  if (!isObject(value)) refuse(name, show(value), "'iam', 'open', 'openEvents' or { issuer, audience }");
  requireKnownOptions(name, value, ['issuer', 'audience', 'sendScope', 'watermarkScope', 'readScope']);
  const { issuer, audience } = value as JwtAuth;
  if (!Token.isUnresolved(issuer) && !/^https:\/\/./.test(issuer)) {
    refuse(`${name}.issuer`, show(issuer), 'an https:// URL');
  }
  if (!Array.isArray(audience) || audience.length === 0) {
    refuse(`${name}.audience`, show(audience), 'a list of one or more client ids');
  }
  const scopes = scopesOf(value as JwtAuth);
  for (const [right, scope] of Object.entries(scopes)) text(`${name}.${right}Scope`, scope);
  if (scopes.send === scopes.watermark || scopes.send === scopes.read) {
    const fix = 'it a scope of its own, or every producer could move the watermark or read windows';
    refuse(`${name}.sendScope`, `${show(scopes.send)}, as is another scope`, fix);
  }
};

const cors: Check = (name, value) => {
  const example = "such as ['https://shop.example.com']";
  if (!isObject(value)) refuse(name, show(value), `{ allowOrigins }, with a list ${example}`);
  const lists = ['allowOrigins', 'allowMethods', 'allowHeaders', 'exposeHeaders'];
  requireKnownOptions(name, value, [...lists, 'allowCredentials', 'maxAge']);
  const { allowOrigins } = value as CorsPreflightOptions;
  if (!Array.isArray(allowOrigins) || allowOrigins.length === 0)
    refuse(`${name}.allowOrigins`, show(allowOrigins), `a list ${example}`);
  for (const origin of allowOrigins) {
    // A browser sends no path, so an origin with one would match nothing.
    if (!Token.isUnresolved(origin) && !/^(?:\*|https?:\/\/[^/\s]+)$/.test(origin))
      refuse(
        `${name}.allowOrigins`,
        show(allowOrigins),
        `'*', or origins with no slash at the end, ${example}`,
      );
  }
};

const stream: Check = (name, value) => {
  if (!isObject(value) || !('streamArn' in value))
    refuse(name, show(value), "a Kinesis IStream, such as Stream.fromStreamArn(this, 'Events', arn)");
};

const start: Check = (name, value) => {
  if (value === 'oldest' || value === 'newest') return;
  if (value instanceof Date && value.getTime() >= 0 && value.getTime() <= Date.now()) return;
  refuse(name, show(value), "'oldest', 'newest' or a Date in the past");
};

const CHECKS: Readonly<Record<keyof WindowedAggregationProps, Check>> = {
  entry: text,
  stream,
  startFrom: start,
  tick: seconds(1, 60),
  keyGroups: integer(1, 1_000_000),
  maxHold: seconds(1, 7 * 24 * HOUR_SECONDS),
  depthLag: seconds(0, HOUR_SECONDS),
  redeliveryWait: seconds(0, HOUR_SECONDS),
  api: flag,
  auth,
  cors,
  fifo: flag,
  visibilityTimeout: seconds(1, 12 * HOUR_SECONDS),
  removalPolicy: leftToCdk,
  pointInTimeRecovery: flag,
  environment,
  memorySize: memory,
  maxConcurrency: integer(2, 1000),
  sourceMap: flag,
  logRetention: leftToCdk,
  stalledAfter: seconds(60, 7 * 24 * HOUR_SECONDS),
  unreadAfter: seconds(60, 13 * 24 * HOUR_SECONDS),
  alarmAction: leftToCdk,
  dashboard: flag,
};

/** Refuses props that would fail at deploy, or be ignored. Values that are not known until then pass. */
export function checkProps(where: string, props: WindowedAggregationProps): void {
  requireKnownOptions(where, props, Object.keys(CHECKS));
  for (const [name, check] of Object.entries(CHECKS)) {
    const value = props[name as keyof WindowedAggregationProps];
    if (value !== undefined || name === 'entry') check(`${where}: ${name}`, value);
  }
  if (props.startFrom !== undefined && props.stream === undefined)
    throw new ConfigError(
      `${where}: startFrom is for a stream, and there is none. Add stream, or remove it.`,
    );
  for (const name of props.api === false ? (['auth', 'cors'] as const) : []) {
    if (props[name] !== undefined)
      throw new ConfigError(
        `${where}: ${name} is for the HTTP API, which api: false leaves out. Remove one of them.`,
      );
  }
}
