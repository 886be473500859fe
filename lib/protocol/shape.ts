import { Unavailable } from '../aws/calls.ts';
import type { Deployment } from './deployment.ts';
import type { Epoch } from './stored/control.ts';

/** The running code cannot follow the stored state. Like an outage, it blames no message and loses none. */
export class ShapeMismatch extends Unavailable {
  constructor(stored: string, running: string) {
    super(
      `The pipeline has changed while windows are open: the stored state is for ${stored}, but this code is ` +
        `for ${running}. Nothing has been misread, and new events wait in the input queue. Deploy the earlier ` +
        'pipeline again and let its windows close first, or give the new one a construct of its own.',
    );
  }
}

export function requireShape({ shape }: Deployment, epoch: Epoch): void {
  if (epoch.shape !== shape) throw new ShapeMismatch(epoch.shape, shape);
  if (epoch.frozen)
    throw new Unavailable('A changed pipeline is taking over the table. This passes within a tick.');
}
