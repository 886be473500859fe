// The way to a stack that has no HTTP API: its http function is given what API Gateway would give it.
import { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
import type { APIGatewayProxyStructuredResultV2 } from 'aws-lambda';
import { Api, type Transport } from '../../client/api.ts';
import { REQUEST_TIMEOUTS } from './options.ts';

/** Needs `lambda:InvokeFunction`, which opens every route. */
export function apiByInvoking(functionArn: string, retryFor: number): Api {
  const region = functionArn.split(':')[3];
  const transport = invoking(new LambdaClient({ region, requestHandler: REQUEST_TIMEOUTS }), functionArn);
  // The URL is only for messages, and the SDK does the signing.
  return new Api({ url: `https://lambda.${region}`, sign: false, retryFor }, { transport, failFast: true });
}

function invoking(lambda: LambdaClient, functionArn: string): Transport {
  return async ({ method, url, headers, body }, abortSignal) => {
    const request = {
      routeKey: `${method} ${url.pathname}`,
      queryStringParameters: Object.fromEntries(url.searchParams),
      headers,
      body: Buffer.from(body ?? []).toString('base64'),
      isBase64Encoded: true,
    };
    const invoke = new InvokeCommand({ FunctionName: functionArn, Payload: JSON.stringify(request) });
    try {
      const { Payload, FunctionError } = await lambda.send(invoke, { abortSignal });
      if (FunctionError !== undefined) return new Response(null, { status: 500, statusText: FunctionError });
      const reply = JSON.parse(Payload?.transformToString() as string) as APIGatewayProxyStructuredResultV2;
      return new Response(reply.body, {
        status: reply.statusCode,
        headers: reply.headers as Record<string, string>,
      });
    } catch (error) {
      const { $metadata, message } = error as Error & { $metadata?: { httpStatusCode?: number } };
      if ($metadata?.httpStatusCode === undefined) throw error;
      return Response.json({ error: message }, { status: $metadata.httpStatusCode });
    }
  };
}
