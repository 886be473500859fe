// Partial batch responses turn off Lambda's back-off, so in a backfill an event source would take every
// invocation that the account allows. Each is given a share, which leaves the rest to the ticks and the API.

/** What a new account may be held to. It is assumed when Lambda will not say. */
export const NEW_ACCOUNT_CONCURRENCY = 10;

const SHARES = { ingest: 0.3, fire: 0.25, consumer: 0.2 } as const;

export type Caps = Readonly<Record<keyof typeof SHARES, number>>;

/** The `maxConcurrency` of each event source, which Lambda takes from 2 to 1,000. */
export function capsWithin(quota: number): Caps {
  const cap = (share: number): number => Math.min(Math.max(Math.floor(quota * share), 2), 1000);
  return { ingest: cap(SHARES.ingest), fire: cap(SHARES.fire), consumer: cap(SHARES.consumer) };
}
