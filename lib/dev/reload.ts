import { messageOf } from '../model/errors.ts';
import type { Plan } from '../model/plan.ts';
import { conflicts, type Shape, showShape } from '../model/shape.ts';
import type { Notice } from './feed.ts';
import type { DevSystem } from './system.ts';

export interface Reloadable {
  changed(signal: AbortSignal): Promise<boolean>;
  load(): Promise<Plan>;
}

function refusal(running: Shape, changed: Shape): Notice {
  return {
    kind: 'waiting',
    title: 'The change is refused while windows are open, because their state would be misread.',
    detail:
      `Open windows: ${showShape(running)}\nYour change:  ${showShape(changed)}\n` +
      'The earlier pipeline keeps running, so that its windows end the old way. Yours takes over once none is open. ' +
      'To close them now, run mullion drain. To start afresh, restart mullion dev.',
  };
}

/** Redeploys each time that the source changes, until `signal`, and tells how it went. */
export async function keepReloading(
  system: DevSystem,
  source: Reloadable,
  tell: (notice: Notice) => void,
  signal: AbortSignal,
): Promise<void> {
  system.on('refused', ({ shape }) => tell(refusal(system.deployment.shape, shape)));
  system.on('deployed', (before) => {
    const { shape } = system.deployment;
    const title =
      conflicts(before.shape, shape).length === 0
        ? 'Reloaded. Open windows carry on with the new code.'
        : `Reloaded. No window was open, so the new pipeline has taken over: ${showShape(shape)}.`;
    tell({ kind: 'reloaded', title, detail: '' });
  });

  let failure: string | undefined;
  while (await source.changed(signal)) {
    try {
      await system.redeploy(await source.load());
      failure = undefined;
    } catch (error) {
      system.cancelRedeploy();
      if (failure === messageOf(error) || signal.aborted) continue;
      failure = messageOf(error);
      tell({
        kind: 'broken',
        title: 'Could not reload, so the earlier pipeline keeps running.',
        detail: failure,
      });
    }
  }
}
