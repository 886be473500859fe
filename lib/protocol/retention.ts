import { DAY } from '../model/duration.ts';

/** How long a row is kept once it is written for the last time. SQS keeps nothing longer either. */
export const RETENTION_MS = 14 * DAY;

/** Keeps a row past the last moment at which anyone may look for it, whatever the clocks' skew. */
export const GRACE_MS = DAY;
