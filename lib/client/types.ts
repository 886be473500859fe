import type { AsJson } from '../model/json.ts';
import type { LateRecord, RejectedRecord, Result } from '../model/records.ts';
import type { Unwrapped } from '../model/source.ts';

/** The part of `typeof pipeline` that the client reads. */
export interface Typed {
  readonly types?: {
    readonly sent: unknown;
    readonly key: unknown;
    readonly value: unknown;
    readonly withdraws?: unknown;
  };
}

type Types<Pipeline extends Typed> = NonNullable<Pipeline['types']>;

/** What producers send to a pipeline: `EventOf<typeof pipeline>`. */
export type EventOf<Pipeline extends Typed> = Types<Pipeline>['sent'];

/** What its results queue holds, withdrawals included if it sends them: `PaneOf<typeof pipeline>`. */
export type PaneOf<Pipeline extends Typed> = Result<
  AsJson<Types<Pipeline>['key']>,
  AsJson<Types<Pipeline>['value']>,
  Types<Pipeline>['withdraws']
>;

export interface RecordsOf<Pipeline extends Typed> {
  readonly results: PaneOf<Pipeline>;
  readonly late: LateRecord<AsJson<Unwrapped<EventOf<Pipeline>>>, AsJson<Types<Pipeline>['key']>>;
  readonly rejected: RejectedRecord;
}
