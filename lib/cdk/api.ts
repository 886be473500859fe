import { Duration } from 'aws-cdk-lib';
import {
  CorsHttpMethod,
  type CorsPreflightOptions,
  HttpApi,
  HttpMethod,
  HttpNoneAuthorizer,
  type IHttpRouteAuthorizer,
  PayloadFormatVersion,
} from 'aws-cdk-lib/aws-apigatewayv2';
import { HttpIamAuthorizer, HttpJwtAuthorizer } from 'aws-cdk-lib/aws-apigatewayv2-authorizers';
import { HttpLambdaIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { exempt } from './exemptions.ts';
import type { JwtAuth, WindowedAggregationProps } from './props.ts';

export type Right = 'send' | 'watermark' | 'read';

type Auth = NonNullable<WindowedAggregationProps['auth']>;

const ROUTES: readonly { method: HttpMethod; path: string; right: Right }[] = [
  { method: HttpMethod.POST, path: '/events', right: 'send' },
  { method: HttpMethod.POST, path: '/watermark', right: 'watermark' },
  { method: HttpMethod.POST, path: '/drain', right: 'watermark' },
  { method: HttpMethod.POST, path: '/resume', right: 'watermark' },
  { method: HttpMethod.POST, path: '/restart', right: 'watermark' },
  { method: HttpMethod.GET, path: '/windows', right: 'read' },
  { method: HttpMethod.GET, path: '/status', right: 'read' },
];

const CORS_DEFAULTS: CorsPreflightOptions = {
  allowMethods: [CorsHttpMethod.GET, CorsHttpMethod.POST],
  allowHeaders: [
    ...['content-type', 'content-encoding', 'idempotency-key', 'authorization'],
    ...['x-amz-date', 'x-amz-security-token', 'x-amz-content-sha256'],
  ],
  exposeHeaders: ['retry-after'],
  // Each preflight is a billed request. This is the longest that Chromium keeps its answer.
  maxAge: Duration.hours(2),
};

/** Whether callers of a right's routes must be granted them. */
export function needsIam(auth: Auth, right: Right): boolean {
  return auth === 'iam' || (auth === 'openEvents' && right !== 'send');
}

export function scopesOf(jwt: JwtAuth): Record<Right, string> {
  return {
    send: jwt.sendScope ?? 'mullion/send',
    watermark: jwt.watermarkScope ?? 'mullion/watermark',
    read: jwt.readScope ?? 'mullion/read',
  };
}

function authorizerFor(auth: Auth): IHttpRouteAuthorizer | undefined {
  if (auth === 'open') return undefined;
  if (typeof auth === 'string') return new HttpIamAuthorizer();
  return new HttpJwtAuthorizer('Jwt', auth.issuer, { jwtAudience: [...auth.audience] });
}

export function createApi(
  scope: Construct,
  apiName: string,
  handler: IFunction,
  { auth = 'iam', cors }: WindowedAggregationProps,
): HttpApi {
  // As the default, it also closes any route that the user adds.
  const api = new HttpApi(scope, 'Api', {
    apiName,
    defaultAuthorizer: authorizerFor(auth),
    corsPreflight: cors && { ...CORS_DEFAULTS, ...cors },
  });
  const integration = new HttpLambdaIntegration('Http', handler, {
    payloadFormatVersion: PayloadFormatVersion.VERSION_2_0,
  });
  for (const { method, path, right } of ROUTES) {
    const authorizationScopes = typeof auth === 'object' ? [scopesOf(auth)[right]] : undefined;
    const authorizer = auth === 'openEvents' && right === 'send' ? new HttpNoneAuthorizer() : undefined;
    api.addRoutes({ path, methods: [method], integration, authorizer, authorizationScopes });
  }
  exempt(
    api,
    'APIG1',
    "An access log would add a billed line to every request. Failures are in the function's log.",
  );
  if (auth === 'open' || auth === 'openEvents')
    exempt(api, 'APIG4', `The API is open because the app asks for it, with auth: '${auth}'.`);
  return api;
}

/** The routes that a right covers, as IAM names them. */
export function routeArns(api: HttpApi, right: Right): string[] {
  return ROUTES.filter((route) => route.right === right).map(({ method, path }) =>
    api.arnForExecuteApi(method, path, '$default'),
  );
}
