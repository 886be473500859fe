import { Rejection } from '../model/errors.ts';
import type { Plan } from '../model/plan.ts';
import { EventReader } from '../model/reader.ts';
import { silently } from '../report/silently.ts';

/** Reads an event as ingest will, for a replay to learn its time. */
export class Rereader extends EventReader {
  constructor(plan: Plan) {
    const policy = plan.source.watermark;
    super(plan, policy.kind === 'eventTime' ? policy.maxAheadMs : undefined);
  }

  /** Returns the rejection, if there is one. */
  tryRead(event: unknown, sentAt: number): Rejection | undefined {
    try {
      silently(() => this.read(event, sentAt));
      return undefined;
    } catch (error) {
      if (error instanceof Rejection) return error;
      throw error;
    }
  }
}
