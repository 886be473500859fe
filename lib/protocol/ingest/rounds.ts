import { inGroupsOf } from '../../aws/bulk.ts';
import { Unavailable } from '../../aws/calls.ts';
import { type Rounds, TIMEOUT_SECONDS } from '../../aws/environment.ts';
import type { Runtime } from '../../aws/runtime.ts';
import type { Contribution } from '../../engine/digest.ts';
import type { Due } from '../../engine/due.ts';
import { SECOND } from '../../model/duration.ts';
import type { Address, Deployment } from '../deployment.ts';
import { groupsOf, writePartials } from '../stored/partials.ts';
import type { Batch } from './batch.ts';

const ROUNDS: Rounds = { rows: 1200, startWithinMs: (TIMEOUT_SECONDS.ingest * SECOND) / 2 };

export function roundsOf({ settings }: Runtime): Rounds {
  return settings.rounds ?? ROUNDS;
}

export interface Written {
  /** How many contributions, from the first on, are surely in the table. */
  readonly count: number;
  readonly due: ReadonlyMap<Address, Due>;
}

/**
 * Writes a batch's partials a round at a time. A backlog's batch may hold more rows than the table takes in
 * one invocation, and would then fail on every delivery. So once `enough` contributions are written, it stops
 * if time runs short or AWS refuses more.
 */
export async function writeInRounds(
  deployment: Deployment,
  batch: Batch,
  contributions: readonly Contribution[],
  enough: number,
): Promise<Written> {
  const { runtime } = deployment;
  const { rows, startWithinMs } = roundsOf(runtime);
  const due = new Map<Address, Due>();
  for (const round of inGroupsOf(rows, groupsOf(deployment, contributions))) {
    const count = round[0]?.members[0]?.place as number;
    if (count >= enough && runtime.now() - batch.startedAt > startWithinMs) return { count, due };
    try {
      await writePartials(deployment, batch, round, due);
    } catch (error) {
      if (count >= enough && error instanceof Unavailable) return { count, due };
      throw error;
    }
  }
  return { count: contributions.length, due };
}
