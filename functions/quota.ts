import { GetAccountSettingsCommand, LambdaClient } from '@aws-sdk/client-lambda';
import { type Caps, capsWithin, NEW_ACCOUNT_CONCURRENCY } from '../lib/aws/concurrency.ts';
import type { Runtime } from '../lib/aws/runtime.ts';
import { SECOND } from '../lib/model/duration.ts';
import { messageOf } from '../lib/model/errors.ts';
import { CLIENT_OPTIONS } from './lambda.ts';

/** The right to ask may have been granted only moments ago, and IAM is slow to spread it. */
const DENIED_ATTEMPTS = 4;

/** The event sources' shares of what this account may run at once. It never fails a deploy. */
export async function readCaps(runtime: Pick<Runtime, 'sleep' | 'log'>): Promise<Caps> {
  for (let attempt = 1; ; attempt++) {
    try {
      const { AccountLimit } = await new LambdaClient(CLIENT_OPTIONS).send(new GetAccountSettingsCommand());
      return capsWithin(AccountLimit?.UnreservedConcurrentExecutions ?? NEW_ACCOUNT_CONCURRENCY);
    } catch (error) {
      if ((error as Error).name !== 'AccessDeniedException' || attempt === DENIED_ATTEMPTS) {
        const message = "The account's concurrency could not be read, so that of a new account is assumed";
        runtime.log('warn', message, { cause: messageOf(error) });
        return capsWithin(NEW_ACCOUNT_CONCURRENCY);
      }
      await runtime.sleep(3 * SECOND);
    }
  }
}
