// The flags of the commands that talk to a running pipeline.
import { type Command, Option } from 'commander';

/** Where `mullion dev` listens unless it is told otherwise. */
export const DEV_URL = 'http://127.0.0.1:8080';

/** For the SDK's clients, which have none of their own. */
export const REQUEST_TIMEOUTS = {
  connectionTimeout: 5000,
  requestTimeout: 30_000,
  throwOnRequestTimeout: true,
};

export interface StackFlags {
  readonly stack?: string;
  readonly outputs?: string;
  readonly name?: string;
  readonly region?: string;
  readonly profile?: string;
}

export interface ApiFlags extends StackFlags {
  readonly url?: string;
  readonly token?: string;
  readonly sign?: boolean;
  readonly retryFor?: string;
}

export function addStackOptions(command: Command): Command {
  return command
    .optionsGroup('Finding a deployed stack:')
    .option('--stack <name>', "read the stack's outputs from CloudFormation")
    .option('--outputs <file>', 'read them from a file made by cdk deploy --outputs-file')
    .option('--name <id>', 'the construct id, if the stack has several aggregations')
    .option('--region <region>', 'the AWS region, if not the usual one')
    .option('--profile <name>', 'the AWS profile, if not the usual one');
}

export function urlOption(description: string): Option {
  return new Option('--url <url>', `${description} (default: ${DEV_URL})`).conflicts(['stack', 'outputs']);
}

export function addApiOptions(command: Command, retryFor: string): Command {
  return addStackOptions(command)
    .optionsGroup('Reaching the API:')
    .addOption(urlOption('the URL of mullion dev or of a deployed API'))
    .addOption(new Option('--token <token>', 'a bearer token, for an API with JWT auth').env('MULLION_TOKEN'))
    .option('--sign', 'sign with AWS credentials, even for a URL on this machine')
    .option('--no-sign', 'send no signature, for an open API')
    .option('--retry-for <duration>', 'for how long to try a request again', retryFor);
}
