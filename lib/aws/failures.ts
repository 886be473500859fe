import { messageOf } from '../model/errors.ts';
import { Unavailable } from './calls.ts';

/** Errors that say the request itself is wrong, so that sending it again cannot help. */
export const OUR_FAULT =
  /^(Validation|InvalidParameter|InvalidMessageContents|InvalidBatchEntryId|BatchRequestTooLong)/;

/** Throws what the SDK threw, as Unavailable unless it is our fault. */
export function classify(error: unknown): never {
  const { name } = error as Error;
  throw OUR_FAULT.test(name) ? error : new Unavailable(`${name}: ${messageOf(error)}`, { cause: error });
}
