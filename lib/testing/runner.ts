import type { Delivery } from '../engine/digest.ts';
import { MemoryStream } from '../engine/memory.ts';
import type { Output } from '../engine/output.ts';
import { parseMessage } from '../input/message.ts';
import type { Plan } from '../model/plan.ts';

export type Sent = Pick<Output, 'queue' | 'body'>;

/** Runs a pipeline one step at a time. Each step gives all that it caused. */
export interface Runner {
  send(deliveries: readonly Delivery[], clock: number): Promise<Sent[]>;
  advance(watermark: number, clock: number): Promise<Sent[]>;
  close(): Promise<void>;
}

export function memoryRunner(plan: Plan): Runner {
  const stream = new MemoryStream(plan, parseMessage);
  return {
    send: async (deliveries, clock) => stream.send(deliveries, clock),
    advance: async (watermark, clock) => stream.advance(watermark, clock),
    close: async () => undefined,
  };
}
